package perf

import (
	"math/rand/v2"

	"github.com/curb/curb/core"
)

type operation uint8

// The first three have the values of the cross-engine format.
const (
	opSubmit operation = iota
	opCancel
	opReplace
	opAway // price is the bid and offer the offer, each for quantity
	opLastSale
)

// command is one message in 32 bytes, so that reading millions of them takes
// little of the cache. Prices are in $0.0001. The firm is also the owner.
type command struct {
	id           uint32
	symbol       core.SymbolID
	price, offer int32
	quantity     core.Quantity
	firm         core.FirmID
	show         uint16
	op           operation
	side         core.Side
	kind         core.Type
	timeInForce  core.TimeInForce
	selfTrade    core.SelfTrade
	scope        core.Scope
	tag          uint8
	customer     bool
}

const (
	cent        = int32(core.Cent)
	marketPrice = -1
	// benchBatch is how many commands are prefetched and flushed together. It is
	// one bulk quote.
	benchBatch = 20
)

func (c *command) key() core.Key {
	if c.kind.IsQuote() {
		return core.Key{ID: core.QuoteID(c.symbol, c.side), Owner: core.Owner(c.firm)}
	}
	return core.Key{ID: core.OrderID(c.id), Owner: core.Owner(c.firm)}
}

// workload is a venue and the messages to run on it.
type workload struct {
	firms   []core.Firm
	symbols []core.Symbol
	orders  int // the matcher's limit
	setup   []command
	timed   []command
}

// generator writes a workload. Equal seeds give equal workloads.
type generator struct {
	*rand.Rand
	workload
	messages, scale int
	lastID          uint32
	recording       []RecordedMessage
	// mirror has run every command so far, to tell which orders are still open.
	mirror *coreEngine
}

func newGenerator(o CoreOptions) *generator {
	g := &generator{Rand: rand.New(rand.NewPCG(o.Seed, 0)), messages: o.Messages, scale: o.Scale, recording: o.Recorded}
	g.timed = make([]command, 0, o.Messages+benchBatch+1)
	return g
}

func (g *generator) list(count int, settings core.Symbol) {
	for range count {
		g.symbols = append(g.symbols, settings)
	}
}

// startMirror is called once the firms, symbols and limit are set.
func (g *generator) startMirror() {
	var err error
	if g.mirror, err = newCoreEngine(&g.workload, func([]core.Event) {}, nil); err != nil {
		panic(err) // the options' limits keep every workload within the matcher's
	}
}

func (g *generator) emit(c command) {
	g.timed = append(g.timed, c)
	if g.mirror != nil {
		g.mirror.apply(g.timed[len(g.timed)-1:])
	}
}

// endSetup makes the commands so far the untimed ones.
func (g *generator) endSetup() {
	g.setup, g.timed = g.timed, make([]command, 0, g.messages+benchBatch+1)
}

func (g *generator) wantsMore() bool { return len(g.timed) < g.messages }

func (g *generator) chance(percent int) bool { return g.IntN(100) < percent }

func (g *generator) between(least, most int32) int32 { return least + g.Int32N(most-least+1) }

// order starts a new order on a random side, of 1 to 100.
func (g *generator) order(symbol int) command {
	g.lastID++
	return command{
		id: g.lastID, symbol: core.SymbolID(symbol), side: core.Side(g.IntN(2)), quantity: core.Quantity(g.between(1, 100)),
	}
}

// priceBehind returns the price some cents less aggressive than mid, also in cents.
func priceBehind(side core.Side, mid, cents int32) int32 {
	if side == core.Buy {
		return (mid - cents) * cent
	}
	return (mid + cents) * cent
}

// submit emits an order, and adds it to open unless it is an IOC.
func (g *generator) submit(open *[]command, c command) {
	if g.emit(c); c.timeInForce != core.IOC {
		*open = append(*open, c)
	}
}

// cancelAny cancels one of open at random, and forgets any that have traded.
func (g *generator) cancelAny(open *[]command) {
	for list := *open; len(list) > 0; {
		i, last := g.IntN(len(list)), len(list)-1
		c := list[i]
		list[i] = list[last]
		list = list[:last]
		if *open = list; g.mirror.Lookup(c.key()) != 0 {
			c.op = opCancel
			g.emit(c)
			return
		}
	}
}

// crowded reports whether to cancel next. It holds open near target orders.
func (g *generator) crowded(open []command, target int) bool { return g.IntN(2*target) < len(open) }
