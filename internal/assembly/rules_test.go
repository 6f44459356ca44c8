package assembly_test

import (
	"bytes"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/assembly"
	"github.com/curb/curb/internal/command"
	pillarentry "github.com/curb/curb/internal/entry/pillar"
	"github.com/curb/curb/internal/faultsim"
	"github.com/curb/curb/internal/journal/fakedisk"
	"github.com/curb/curb/internal/request"
	"github.com/curb/curb/internal/scenario/dump"
	"github.com/curb/curb/internal/store"
	"github.com/curb/curb/internal/venue"
	"github.com/curb/curb/wire/pillar"
)

// These tests stand in for releases that differ in one thing: whether they take a PNP order.
var (
	refusing = command.Rules{Version: 1, Types: []core.Type{core.Limit}, TimesInForce: []core.TimeInForce{core.Day}}
	taking   = command.Rules{Version: 2, Types: []core.Type{core.Limit, core.PNP}, TimesInForce: refusing.TimesInForce}
	// careless is a release that changed the rules and kept their number.
	careless = command.Rules{Version: 1, Types: taking.Types, TimesInForce: taking.TimesInForce}
)

// release makes this build the release that knows some versions, until the test ends.
func release(t *testing.T, versions ...command.Rules) {
	known := command.Versions
	t.Cleanup(func() { command.Versions = known })
	command.Versions = versions
}

func onOneShardAndTwo(t *testing.T, test func(t *testing.T, shards int)) {
	for shards := 1; shards <= 2; shards++ {
		t.Run(fmt.Sprint(shards), func(t *testing.T) { test(t, shards) })
	}
}

func start(disk *fakedisk.Disk, shards int) (*assembly.Engine, error) {
	return assembly.Open(faultsim.Config(parse(strings.Replace(loadVenue, "250000", "50", 1)), disk, 1, shards))
}

// enter sends one order of 100 shares at $10 in each of the two symbols.
func enter(e *assembly.Engine, clOrdID uint64, side request.Side, kind core.Type) {
	l := newLoad(e, 0)
	for symbol := range uint32(2) {
		l.send(pillarentry.Encode(&venue.Session{Market: venue.XASE}, &request.Order{
			Header: request.Header{SymbolID: 1 + symbol, MPID: request.NewMPID("AAA"), ClOrdID: clOrdID + uint64(symbol)},
			Side:   side, Type: kind, Price: 10 * pillar.PriceScale, Quantity: 100,
		}))
	}
	l.pipe.Deliver(math.MaxInt)
	must(0, e.Settle())
	l.pipe.HangUp()
	must(0, e.Settle())
}

// killedAfterARefusal returns the directory of a killed venue with an offer in each book, and the
// stream of its client. Its journal has bids that were refused, and that would have taken the offers.
func killedAfterARefusal(t *testing.T, shards int) (files, []byte) {
	release(t, refusing)
	disk := fakedisk.New(1)
	e := must(start(disk, shards))
	enter(e, 10, request.Sell, core.Limit)
	enter(e, 20, request.Buy, core.PNP)
	stream := readGT(e, 1)
	if rejects := countOf(stream, pillar.TypeEqApplicationLayerReject); rejects != 2 || resting(e) != 2 {
		t.Fatalf("%d rejects and %d resting orders", rejects, resting(e))
	}
	disk.Kill()
	return filesOf(disk), stream
}

func countOf(stream []byte, kind pillar.MsgType) (count int) {
	for len(stream) > 0 {
		frame, rest, _ := pillar.Split(stream, pillar.MaxFrameLen)
		if stream = rest; pillar.TypeOf(frame[pillar.LenSeqMsg:]) == kind {
			count++
		}
	}
	return count
}

func resting(e *assembly.Engine) (orders int) {
	for _, w := range e.Workers {
		orders += w.Resting()
	}
	return orders
}

// wantUpgraded checks that the old refusals stand, and that the same bids now trade.
func wantUpgraded(t *testing.T, e *assembly.Engine, stream []byte) {
	t.Helper()
	if !bytes.Equal(readGT(e, 1), stream) || resting(e) != 2 {
		t.Fatalf("the upgrade changed the stream, or left %d orders", resting(e))
	}
	enter(e, 30, request.Buy, core.PNP)
	if fills := countOf(readGT(e, 1), pillar.TypeEqExecutionReport); fills != 4 || resting(e) != 0 {
		t.Fatalf("under the new rules, %d fills and %d resting orders", fills, resting(e))
	}
}

func verified(t *testing.T, disk *fakedisk.Disk) string {
	t.Helper()
	var out strings.Builder
	if err := store.Verify(disk, &out); err != nil {
		t.Fatal(err)
	}
	return out.String()
}

func dumpOf(disk *fakedisk.Disk, out *strings.Builder) error {
	survey := must(store.Inspect(disk))
	defer survey.Close()
	return dump.Dump(survey, out)
}

func TestEachStretchOfAJournalKeepsItsRules(t *testing.T) {
	onOneShardAndTwo(t, func(t *testing.T, shards int) {
		old, stream := killedAfterARefusal(t, shards)
		release(t, refusing, taking)
		disk := old.disk()
		if said := verified(t, disk); !strings.Contains(said, "from version 1 of the rules to version 2") {
			t.Errorf("verify says nothing of the move:\n%s", said)
		}
		wantUpgraded(t, must(start(disk, shards)), stream)
		disk.Kill()

		if said := verified(t, disk); strings.Contains(said, "version") {
			t.Errorf("verify expects another move:\n%s", said)
		}
		var out strings.Builder
		err := dumpOf(disk, &out)
		text := out.String()
		// The offers come from before the move. Only the bids from after it ever reached a book.
		if err != nil || strings.Count(text, "\nsell ") != 2 || strings.Count(text, "type=pnp") != 2 ||
			strings.Count(text, "from version 1 of the rules to version 2") != shards {
			t.Errorf("%v, in:\n%s", err, text)
		}
		if e := must(start(disk, shards)); countOf(readGT(e, 1), pillar.TypeEqExecutionReport) != 4 || resting(e) != 0 {
			t.Error("the second recovery lost the trades")
		}
	})
}

func TestAnUpgradeSurvivesACrashAtEveryWrite(t *testing.T) {
	onOneShardAndTwo(t, func(t *testing.T, shards int) {
		old, stream := killedAfterARefusal(t, shards)
		release(t, refusing, taking)
		crashes := 0
		for write := 1; ; write++ {
			disk := old.disk()
			disk.CrashAt(write)
			if !fakedisk.Run(func() { must(start(disk, shards)) }) {
				break
			}
			crashes++
			disk.PowerLoss()
			verified(t, disk)
			wantUpgraded(t, must(start(disk, shards)), stream)
		}
		if crashes < 3*shards {
			t.Errorf("only %d crashes", crashes)
		}
	})
}

func TestAReplayThatGivesOtherRepliesIsRefused(t *testing.T) {
	onOneShardAndTwo(t, func(t *testing.T, shards int) {
		old, _ := killedAfterARefusal(t, shards)
		release(t, careless)
		disk := old.disk()
		_, starting := start(disk, shards)
		dumping := dumpOf(disk, &strings.Builder{})
		for _, err := range []error{starting, dumping, store.Verify(disk, &strings.Builder{})} {
			if !errors.Is(err, store.ErrReplayDiffers) || !strings.Contains(err.Error(), `user "alice"`) {
				t.Errorf("got %v", err)
			}
		}
		if !maps.EqualFunc(old, filesOf(disk), bytes.Equal) {
			t.Error("the directory was changed")
		}
	})
}

// The careless release may also refuse what the journal accepted, and so make fewer replies.
func TestAReplayThatLosesATradeIsRefused(t *testing.T) {
	onOneShardAndTwo(t, func(t *testing.T, shards int) {
		release(t, careless)
		disk := fakedisk.New(1)
		e := must(start(disk, shards))
		enter(e, 10, request.Sell, core.Limit)
		enter(e, 20, request.Buy, core.PNP)
		disk.Kill()
		release(t, refusing)
		if _, err := start(disk, shards); !errors.Is(err, store.ErrReplayDiffers) {
			t.Errorf("got %v", err)
		}
	})
}

func TestAnOlderReleaseRefusesNewerRules(t *testing.T) {
	old, _ := killedAfterARefusal(t, 1)
	release(t, refusing, taking)
	disk := old.disk()
	must(0, must(start(disk, 1)).Close())
	upgraded := filesOf(disk)

	release(t, refusing)
	if _, err := start(disk, 1); err == nil || !strings.Contains(err.Error(), "version 2 of the rules") {
		t.Errorf("got %v", err)
	}
	if !maps.EqualFunc(upgraded, filesOf(disk), bytes.Equal) {
		t.Error("the directory was changed")
	}
}

func TestTheReleasedRulesNeverChange(t *testing.T) {
	first := command.Versions[0]
	types := []core.Type{core.Limit, core.PNP, core.PNPB, core.RPNP, core.ALO, core.RALO, core.Hidden, core.Quote, core.MMLO, core.MMALO, core.MMRP}
	times := []core.TimeInForce{core.Day, core.IOC, core.GTC, core.AtOpen, core.OnClose, core.GTX}
	if first.Version != 1 || !slices.Equal(first.Types, types) || !slices.Equal(first.TimesInForce, times) {
		t.Errorf("version 1 is now %+v; put the change in a new version", first)
	}
	for i, rules := range command.Versions {
		if rules.Version != i+1 {
			t.Errorf("row %d has version %d", i, rules.Version)
		}
	}
}
