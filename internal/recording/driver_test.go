package recording

import (
	"encoding/csv"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/sharedtest"
)

// coreExchange is the matcher behind the Exchange interface.
type coreExchange struct {
	*core.Matcher
	fills          []Fill
	rejects, syncs int
	err            error
}

func newCoreExchange(t *testing.T, orders int) *coreExchange {
	x := &coreExchange{}
	var err error
	x.Matcher, err = core.New(core.Config{Orders: orders, Pages: orders, Symbols: 2, Sink: func(events []core.Event) {
		for _, e := range events {
			switch e.Kind {
			case core.Trade:
				x.fills = append(x.fills, Fill{uint64(e.Contra.ID), e.Quantity}, Fill{uint64(e.Order.ID), e.Quantity})
			case core.Reject:
				x.rejects++
			}
		}
	}})
	settings := core.PriceTime.Defaults()
	settings.Tick = core.TickUnit
	for i := 0; i < 2 && err == nil; i++ {
		_, err = x.AddSymbol(settings)
	}
	if err != nil {
		t.Fatal(err)
	}
	return x
}

func (x *coreExchange) New(o Order) error {
	in := core.Order{ID: core.OrderID(o.ID), Symbol: core.SymbolID(o.Instrument), Side: o.Side, Price: o.Price, Quantity: o.Open}
	if o.IOC {
		in.TimeInForce = core.IOC
	}
	x.Submit(&in)
	x.Flush()
	return x.err
}

func (x *coreExchange) Cancel(o Order) error {
	x.Matcher.Cancel(core.SymbolID(o.Instrument), core.Key{ID: core.OrderID(o.ID)})
	x.Flush()
	return x.err
}

func (x *coreExchange) Reduce(o Order) error {
	x.Modify(core.SymbolID(o.Instrument), core.Key{ID: core.OrderID(o.ID)}, core.OrderID(o.ID), o.Open)
	x.Flush()
	return x.err
}

func (x *coreExchange) Sync(fills []Fill) ([]Fill, error) {
	fills, x.fills = append(fills, x.fills...), nil
	x.syncs++
	return fills, x.err
}

// mustEqual compares the matcher's queues with the file's, order by order.
func (x *coreExchange) mustEqual(t *testing.T, d *Driver) {
	t.Helper()
	for instrument, b := range d.books {
		bids, offers := b.sides[core.Buy].inOrder(), b.sides[core.Sell].inOrder()
		crossed := len(bids) > 0 && len(offers) > 0 && bids[len(bids)-1].crosses(offers[len(offers)-1])
		for side, levels := range [][]*level{core.Buy: bids, core.Sell: offers} {
			var got, want [][3]uint64
			for part := range x.Book(core.SymbolID(instrument), core.Side(side)) {
				got = append(got, [3]uint64{uint64(part.ID), uint64(part.Price), uint64(part.Size)})
			}
			for _, l := range slices.Backward(levels) {
				for place := l.queue.Front(); place != nil && (!l.withheld || !crossed); place = place.Next() {
					e := place.Value.(*entry)
					want = append(want, [3]uint64{e.sent.ID, uint64(l.price), uint64(e.open)})
				}
			}
			if !slices.Equal(got, want) {
				t.Fatalf("the matcher has %v, the file %v", got, want)
			}
		}
	}
}

func play(t *testing.T, d *Driver, steps ...Step) {
	t.Helper()
	for _, s := range steps {
		if err := d.Apply(s); err != nil {
			t.Fatal(err)
		}
	}
}

func TestFixtureScores(t *testing.T) {
	for path, want := range map[string]Score{"testdata/lobster.csv": {2, 1, 15}, "testdata/mbo.csv": {2, 2, 11}} {
		x := newCoreExchange(t, 256)
		d := NewDriver(x)
		play(t, d, mustRead(t, readFile(t, path))...)
		x.mustEqual(t, d)
		if got, err := d.Finish(); got != want || err != nil || x.rejects > 0 || x.syncs != 3 {
			t.Errorf("%s: %+v, %v, %d rejects, %d syncs", path, got, err, x.rejects, x.syncs)
		}
		x.err = errors.New("gone")
		if err := d.Apply(Step{Kind: Clear}); !errors.Is(err, x.err) {
			t.Errorf("got %v", err)
		}
	}
}

// Random rows cross the book and execute out of turn all the time.
func TestRepairsKeepTheBookInStep(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	var text strings.Builder
	for id := 100; id < 3000; id++ {
		side := random.IntN(2)
		fmt.Fprintf(&text, "1,1,%d,%d,%d,%d\n", id, 1+random.IntN(9), 100+4*side+random.IntN(6), 1-2*side)
		fmt.Fprintf(&text, "1,%d,%d,%d,1,1\n", 2+random.IntN(3), id-random.IntN(20), 1+random.IntN(5))
		fmt.Fprintf(&text, "1,3,%d,1,1,1\n", id-20)
	}
	x := newCoreExchange(t, 256)
	d := NewDriver(x)
	for _, s := range mustRead(t, text.String()) {
		play(t, d, s)
		x.mustEqual(t, d)
	}
	if s := d.score; x.rejects > 0 || s.Agreed == 0 || s.Agreed > s.Executions/2 {
		t.Errorf("%+v with %d rejects", s, x.rejects)
	}
}

func TestAAPL(t *testing.T) {
	x := newCoreExchange(t, 1<<16)
	d := NewDriver(x)
	play(t, d, mustRead(t, readFile(t, sharedtest.Path(t, "flow/lobster/AAPL_2012-06-21_34200000_37800000_message_50.csv")))...)
	x.mustEqual(t, d)
	score, err := d.Finish()
	t.Logf("%+v", score)
	if err != nil || score.Executions != 4055 || score.Agreed < 4031 || x.rejects > 0 {
		t.Errorf("%v, %d rejects", err, x.rejects)
	}
}

func TestDatabentoDepth(t *testing.T) {
	steps := mustRead(t, readFile(t, sharedtest.Path(t, "flow/databento/mbo.csv")))
	table, err := csv.NewReader(strings.NewReader(readFile(t, sharedtest.Path(t, "flow/databento/mbp.csv")))).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	x := newCoreExchange(t, 1<<16)
	d, books, at := NewDriver(x), 0, slices.Index(table[0], "sequence")
	for i := 1; i < len(table); i++ {
		row := table[i]
		if i+1 < len(table) && table[i+1][at] == row[at] {
			continue
		}
		sequence, _ := strconv.ParseUint(row[at], 10, 64)
		for ; len(steps) > 0 && steps[0].Sequence <= sequence; steps = steps[1:] {
			play(t, d, steps[0])
		}
		for side := range core.Sell + 1 {
			var want []core.Level
			for c := at + 1 + 3*int(side); len(want) < 10 && row[c] != ""; c += 6 {
				price, _ := core.ParsePrice(row[c])
				size, _ := strconv.ParseUint(row[c+1], 10, 64)
				want = append(want, core.Level{Price: price, Size: size})
			}
			if got := x.Depth(make([]core.Level, 0, 10), 0, side); !slices.Equal(got, want) {
				t.Fatalf("sequence %d: got %v, want %v", sequence, got, want)
			}
		}
		books++
	}
	if books != 3360 || d.score.Executions != 11 || d.score.Agreed != 11 {
		t.Errorf("%d books, %+v", books, d.score)
	}
}
