package perf

import (
	"errors"
	"fmt"
	"math"

	"github.com/curb/curb/core"
)

// RecordedWorkload is the name of the workload that plays CoreOptions.Recorded.
const RecordedWorkload = "recorded"

// RecordedKind says what a RecordedMessage does.
type RecordedKind uint8

// The kinds.
const (
	// RecordedAdd is a new Day order, and RecordedTake a new IOC order.
	RecordedAdd RecordedKind = iota
	RecordedTake
	// RecordedReduce lowers an order's open quantity to Open, and leaves it its place.
	RecordedReduce
	RecordedCancel
)

// RecordedMessage is one request of a real market's flow. Price and Side are the order's in every kind.
type RecordedMessage struct {
	Price core.Price
	// ID numbers the new orders of all books from 1.
	ID   uint32
	Book core.SymbolID
	Open core.Quantity
	Side core.Side
	Kind RecordedKind
}

const maxRecordedBooks = 1 << 15

// checkRecorded refuses what a command cannot hold.
func checkRecorded(messages []RecordedMessage) error {
	if len(messages) == 0 {
		return errors.New("the workload recorded needs a file of market data")
	}
	for i, m := range messages {
		switch {
		case m.Price <= 0 || m.Price > math.MaxInt32:
			return fmt.Errorf("recorded message %d has the price %v, and the workload takes up to %v", i+1, m.Price, core.Price(math.MaxInt32))
		case m.Book >= maxRecordedBooks:
			return fmt.Errorf("the workload recorded takes up to %d instruments", maxRecordedBooks)
		case m.ID == 0 || int(m.ID) > len(messages) || m.Side > core.Sell || m.Kind > RecordedCancel:
			return fmt.Errorf("recorded message %d has no valid id, side or kind", i+1)
		}
	}
	return nil
}

// recorded plays a recording until there are enough messages. Each play has new ids, and is followed by a
// cancel of every order that it has left.
func (g *generator) recorded() {
	settings, books, open, lastID := core.PriceTime.Defaults(), 0, 0, uint32(0)
	for _, m := range g.recording {
		if m.Price%core.Cent != 0 {
			settings.Tick = core.TickUnit
		}
		open += [...]int{RecordedAdd: 1, RecordedCancel: -1}[m.Kind]
		books, lastID, g.orders = max(books, int(m.Book)+1), max(lastID, m.ID), max(g.orders, open)
	}
	g.list(books, settings)
	g.orders = min(g.orders+1<<10, core.MaxOrders)
	g.startMirror()
	for ; g.wantsMore(); g.lastID += lastID {
		for i := 0; i < len(g.recording) && g.wantsMore(); i++ {
			g.emit(g.recordedCommand(&g.recording[i]))
		}
		for i := 0; i < len(g.recording) && g.wantsMore(); i++ {
			if c := g.recordedCommand(&g.recording[i]); c.op == opSubmit && g.mirror.Lookup(c.key()) != 0 {
				c.op = opCancel
				g.emit(c)
			}
		}
	}
}

func (g *generator) recordedCommand(m *RecordedMessage) command {
	c := command{id: g.lastID + m.ID, symbol: m.Book, price: int32(m.Price), quantity: m.Open, side: m.Side}
	switch m.Kind {
	case RecordedTake:
		c.timeInForce = core.IOC
	case RecordedReduce:
		c.op = opReplace
	case RecordedCancel:
		c.op = opCancel
	}
	return c
}

// fitsCrossEngine reports whether a workload has one book, and prices in whole cents.
func (w *workload) fitsCrossEngine() bool {
	return len(w.symbols) == 1 && w.symbols[0].Tick != core.TickUnit
}
