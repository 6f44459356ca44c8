package dump

import (
	"bytes"
	"errors"
	"io"
	"strings"
	"testing"

	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/assembly"
	pillarentry "github.com/curb/curb/internal/entry/pillar"
	"github.com/curb/curb/internal/faultsim"
	"github.com/curb/curb/internal/journal"
	"github.com/curb/curb/internal/journal/fakedisk"
	"github.com/curb/curb/internal/request"
	"github.com/curb/curb/internal/scenario"
	"github.com/curb/curb/internal/store"
	"github.com/curb/curb/internal/transport/inprocess"
	"github.com/curb/curb/internal/venue"
	"github.com/curb/curb/wire/pillar"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func populated(seed uint64, steps int) *fakedisk.Disk {
	disk := fakedisk.New(seed)
	must(faultsim.Populate(disk, seed, 1+int(seed%3), steps, seed%2 == 0))
	return disk
}

// dumped returns the dump of a disk, after checking that it passes as a scenario.
func dumped(t *testing.T, disk journal.Disk) (text string, differences int) {
	t.Helper()
	var out, problems bytes.Buffer
	survey := must(store.Inspect(disk))
	defer survey.Close()
	differences = must(Dump(survey, &out))
	text = out.String()
	if scenario.Run([]string{"-"}, scenario.Options{Mode: scenario.Check, Stdin: &out, Stdout: &problems, Stderr: &problems}) != 0 {
		t.Fatalf("the dump fails its check:\n%s", &problems)
	}
	if marked := strings.Count(text, "# DIFFERS"); marked != differences {
		t.Errorf("%d differences are counted, and %d marked", differences, marked)
	}
	return text, differences
}

func TestDumpsOfRandomTradingPassTheirCheck(t *testing.T) {
	const seeds = 24
	exact, all := 0, ""
	for seed := range uint64(seeds) {
		disk := populated(seed, 1500)
		writes := disk.Writes()
		if err := store.Verify(disk, io.Discard); err != nil {
			t.Fatalf("seed %d: %v", seed, err)
		}
		text, differences := dumped(t, disk)
		if all += text; differences == 0 {
			exact++
		} else {
			at := strings.Index(text, "# DIFFERS")
			t.Logf("seed %d: %d differences, from:\n%s", seed, differences, text[max(at-200, 0):min(at+500, len(text))])
		}
		if disk.Writes() != writes {
			t.Errorf("seed %d: reading wrote to the disk", seed)
		}
	}
	if exact < seeds/2 {
		t.Errorf("only %d of %d dumps have the venue's own events throughout", exact, seeds)
	}
	for _, want := range []string{"\nquote ", "\nreplace ", "\ncancel ", "\naway ", "\nlast ", "\nhalt", "\nopen", "\nclose", "\nnext-day", "\n> auction ",
		"\nqcc ", "\ncube ", "\nwait ", "\nstrategy ", "\n> leg ", "\n# breach ", "\n> trade ", "was refused", "entered afresh"} {
		if !strings.Contains(all, want) {
			t.Errorf("no dump has %q", want)
		}
	}
}

// trade starts a venue on the disk, sends the messages from its first session, and
// stops it.
func trade(disk journal.Disk, file string, history int, messages ...pillar.Message) {
	config := faultsim.Config(must(venue.Parse("venue.toml", []byte(file))), disk, 1, 1)
	config.Sizes.History = history
	e := must(assembly.Open(config))
	pipe := inprocess.Connect(e.Loops, 1)
	e.Loops[0].Step()
	pipe.Next()
	var tg pillar.StreamAvail
	must(0, tg.Decode(pipe.Next()))
	pipe.Send(&pillar.Open{StreamID: tg.StreamID, StartSeq: tg.NextSeq, Access: pillar.AccessWrite})
	for i, m := range messages {
		pipe.Send(&pillar.SeqMsg{StreamID: tg.StreamID, Seq: tg.NextSeq + uint64(i), Payload: m.Append(nil)})
	}
	pipe.Deliver(1 << 20)
	must(0, errors.Join(e.Settle(), e.Close()))
}

const awkwardVenue = `
limits = { orders = 100 }
away = { fill-percent = 50 }
firm = [{ name = "A#=@" }]
symbol = [{ name = ">X#,Y", id = 1, rules = "american-equities" }]
session = [{ user = "al#ce", password = "test", mic = "XASE", role = "feed", firms = ["A#=@"] }]
`

func order(id, replaces uint64, side pillar.Side, quantity uint32, dollars int64) pillar.Message {
	return pillarentry.Encode(&venue.Session{Market: venue.XASE}, &request.Order{
		Header: request.Header{SymbolID: 1, MPID: request.NewMPID("A#=@"), ClOrdID: id, OrigClOrdID: replaces},
		Side:   request.Side(side), Quantity: core.Quantity(quantity), Price: request.Price(dollars * pillar.PriceScale),
	})
}

func withoutComments(text string) (rest string) {
	for line := range strings.Lines(text) {
		if !strings.HasPrefix(line, "#") {
			rest += line
		}
	}
	return rest
}

func TestDumpOpensWithTheOldestSnapshot(t *testing.T) {
	disk := fakedisk.New(1)
	trade(disk, awkwardVenue, 1, order(1, 0, pillar.SideBuy, 300, 10), order(2, 0, pillar.SideBuy, 200, 10))
	trade(disk, awkwardVenue, 0,
		&pillar.EqOrderModifyRequest{SymbolID: 1, MPID: pillar.NewMPID("A#=@"), ClOrdID: 3, OrigClOrdID: 1, OrderQty: 250},
		order(4, 3, pillar.SideBuy, 100, 10), order(5, 2, pillar.SideBuy, 400, 10), order(1, 0, pillar.SideSell, 150, 10),
		&pillar.EqOrderCancelRequest{SymbolID: 1, MPID: pillar.NewMPID("\n>x"), ClOrdID: 6, OrigClOrdID: 5})
	text, differences := dumped(t, disk)
	const want = `firm A%23%3D%40 member=A%23%3D%40
symbol %3EX%23%2CY rules=american-equities tick=equity
buy o1 300@10.00 firm=A%23%3D%40
> rest o1 300@10.00
buy o2 200@10.00 firm=A%23%3D%40
> rest o2 200@10.00
book
> bid o1 300@10.00
> bid o2 200@10.00
replace o1 250@10.00
> reduce o1 50 user
cancel o1
> cancel o1 250 user
buy o3 100@10.00 firm=A%23%3D%40
> rest o3 100@10.00
replace o2 400@10.00
> rest o2 400@10.00
sell o4 150@10.00 firm=A%23%3D%40
> trade 100@10.00 o4 o3
> trade 50@10.00 o4 o2
book
> bid o2 350@10.00
`
	if withoutComments(text) != want || differences != 0 || !strings.Contains(text, "al%23ce: request 7 was refused: ClOrdID 6") {
		t.Errorf("%d differences in:\n%s", differences, text)
	}
}

func TestDumpMarksWhatAScenarioCannotExpress(t *testing.T) {
	disk := fakedisk.New(1)
	trade(disk, awkwardVenue, 0,
		&pillar.AwayQuote{SymbolID: 1, OfferPrice: 10 * pillar.PriceScale, OfferQty: 200}, order(1, 0, pillar.SideBuy, 200, 10))
	if text, differences := dumped(t, disk); differences == 0 || !strings.Contains(text, "#   rest o1 100@10.00") {
		t.Errorf("the size that the away market gave back is not shown:\n%s", text)
	}
}

func TestLongDumpIsPrintedWithoutBeingPlayed(t *testing.T) {
	disk := fakedisk.New(1)
	trade(disk, awkwardVenue, 0, order(1, 0, pillar.SideBuy, 300, 10), order(2, 0, pillar.SideSell, 200, 10))
	var long bytes.Buffer
	survey := must(store.Inspect(disk))
	defer survey.Close()
	must(dump(survey, &long, 200))
	if text, _ := dumped(t, disk); long.String() != "# This is too long to be played. Its events are the venue's own.\n"+text {
		t.Errorf("got:\n%s", &long)
	}
}

func TestVerifyNamesEachDamagedFile(t *testing.T) {
	disk := populated(1, 400)
	for _, name := range must(disk.List()) {
		const offset = 60 // within the first record of a segment, and the first block of a whole file
		sound := disk.Contents(name)
		damaged := bytes.Clone(sound)
		damaged[min(offset, len(sound)-1)] ^= 1
		disk.SetContents(name, damaged)
		var damage *journal.DamageError
		if err := store.Verify(disk, io.Discard); !errors.As(err, &damage) || damage.File != name || damage.Offset > offset {
			t.Errorf("%s: got %v", name, err)
		}
		disk.SetContents(name, sound)
	}
}

func TestVerifyFindsASnapshotOfAnotherHistory(t *testing.T) {
	ours, theirs := fakedisk.New(1), fakedisk.New(1)
	trade(ours, awkwardVenue, 0, order(1, 0, pillar.SideBuy, 300, 10))
	trade(theirs, awkwardVenue, 0, order(1, 0, pillar.SideBuy, 200, 10))
	for _, name := range must(theirs.List()) {
		if strings.HasSuffix(name, ".snapshot") {
			ours.SetContents(name, theirs.Contents(name))
		}
	}
	if err := store.Verify(ours, io.Discard); err == nil || !strings.Contains(err.Error(), ".snapshot is damaged") {
		t.Errorf("got %v", err)
	}
}
