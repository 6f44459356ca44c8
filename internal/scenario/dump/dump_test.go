package dump

import (
	"bytes"
	"errors"
	"io"
	"strings"
	"syscall"
	"testing"

	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/assembly"
	"github.com/curb/curb/internal/command"
	pillarentry "github.com/curb/curb/internal/entry/pillar"
	"github.com/curb/curb/internal/faultsim"
	"github.com/curb/curb/internal/journal"
	"github.com/curb/curb/internal/journal/fakedisk"
	"github.com/curb/curb/internal/request"
	"github.com/curb/curb/internal/scenario"
	"github.com/curb/curb/internal/shard"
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

// checked returns a dump, after checking that it passes as a scenario.
func checked(t *testing.T, what, text string) string {
	t.Helper()
	var problems bytes.Buffer
	if scenario.Run([]string{"-"}, scenario.Options{Mode: scenario.Check, Stdin: strings.NewReader(text), Stdout: &problems, Stderr: &problems}) != 0 {
		t.Fatalf("the dump of %s fails its check:\n%.2000s", what, &problems)
	}
	return text
}

func dumped(t *testing.T, disk journal.Disk) string {
	t.Helper()
	survey := must(store.Inspect(disk))
	defer survey.Close()
	var out strings.Builder
	must(0, Dump(survey, &out))
	return checked(t, "the directory", out.String())
}

// trade starts a venue on the disk, sends the messages from its first session, and
// stops it.
func trade(disk journal.Disk, file string, messages ...pillar.Message) {
	config := faultsim.Config(must(venue.Parse("venue.toml", []byte(file))), disk, 1, 1)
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

// lateStart is a dumper that sees a shard only from its first snapshot that follows any command, as
// if the history before that were gone.
type lateStart struct{ *dumper }

func (l lateStart) Reach(replayed, loaded *shard.State) bool {
	if l.state == nil {
		return loaded.Commands() == 0 || l.dumper.Reach(nil, loaded)
	}
	return l.dumper.Reach(replayed, loaded)
}

func (l lateStart) Run(state *shard.State, c command.Command) {
	if l.state == nil {
		state.Apply(c)
	} else {
		l.dumper.Run(state, c)
	}
}

func TestDumpOpensWithTheOldestSnapshot(t *testing.T) {
	disk := fakedisk.New(1)
	trade(disk, awkwardVenue, order(1, 0, pillar.SideBuy, 300, 10), order(2, 0, pillar.SideBuy, 200, 10))
	trade(disk, awkwardVenue,
		&pillar.EqOrderModifyRequest{SymbolID: 1, MPID: pillar.NewMPID("A#=@"), ClOrdID: 3, OrigClOrdID: 1, OrderQty: 250},
		order(4, 3, pillar.SideBuy, 100, 10), order(5, 2, pillar.SideBuy, 400, 10), order(1, 0, pillar.SideSell, 150, 10),
		&pillar.EqOrderCancelRequest{SymbolID: 1, MPID: pillar.NewMPID("\n>x"), ClOrdID: 6, OrigClOrdID: 5})
	survey := must(store.Inspect(disk))
	defer survey.Close()
	var out strings.Builder
	d := newDumper(&out)
	must(0, d.dump(survey, lateStart{d}))
	text := checked(t, "the second run", out.String())
	const want = `venue orders=100 special=100 pages=24585 fill-percent=50
firm A%23%3D%40 member=A%23%3D%40
symbol %3EX%23%2CY rules=american-equities tick=equity
saved book state=open entries=2
saved buy o1 300@10.00 firm=A%23%3D%40 entry=1
saved buy o2 200@10.00 firm=A%23%3D%40 entry=2
book
> bid o1 300@10.00
> bid o2 200@10.00
replace o1 250@10.00
> reduce o1 50 user
buy o3 100@10.00 firm=A%23%3D%40 replaces=o1
> rest o3 100@10.00
replace o2 400@10.00
> rest o2 400@10.00
sell o4 150@10.00 firm=A%23%3D%40
> trade 100@10.00 o4 o3
> trade 50@10.00 o4 o2
book
> bid o2 350@10.00
`
	if withoutComments(text) != want || !strings.Contains(text, "al%23ce: request 7 was refused: ClOrdID 6") {
		t.Errorf("got:\n%s", text)
	}
}

func TestDumpShowsWhatTheAwayMarketGaveBack(t *testing.T) {
	disk := fakedisk.New(1)
	trade(disk, awkwardVenue,
		&pillar.AwayQuote{SymbolID: 1, OfferPrice: 10 * pillar.PriceScale, OfferQty: 200}, order(1, 0, pillar.SideBuy, 200, 10))
	if text := dumped(t, disk); !strings.Contains(text, "> route o1 200@10.00 returned=100\n> rest o1 100@10.00\n") {
		t.Errorf("got:\n%s", text)
	}
}

func TestDumpsOfTheFirstReleaseReplay(t *testing.T) {
	for _, name := range []string{"closed", "killed"} {
		must(0, store.Read("../../assembly/testdata/v1/"+name+"/data", func(disk journal.Disk) error {
			if text := dumped(t, disk); !strings.Contains(text, "\nversion 1\n") || !strings.Contains(text, "\n> trade ") {
				t.Errorf("%s has no trades under the first rules", name)
			}
			return nil
		}))
	}
}

// fullDisk takes nothing.
type fullDisk struct{}

func (fullDisk) Write([]byte) (int, error) { return 0, syscall.ENOSPC }

func TestDumpReportsAFailureToWrite(t *testing.T) {
	survey := must(store.Inspect(populated(0, 1500)))
	defer survey.Close()
	if err := Dump(survey, fullDisk{}); !errors.Is(err, syscall.ENOSPC) {
		t.Errorf("got %v", err)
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
	trade(ours, awkwardVenue, order(1, 0, pillar.SideBuy, 300, 10))
	trade(theirs, awkwardVenue, order(1, 0, pillar.SideBuy, 200, 10))
	for _, name := range must(theirs.List()) {
		if strings.HasSuffix(name, ".snapshot") {
			ours.SetContents(name, theirs.Contents(name))
		}
	}
	if err := store.Verify(ours, io.Discard); err == nil || !strings.Contains(err.Error(), ".snapshot is damaged") {
		t.Errorf("got %v", err)
	}
}
