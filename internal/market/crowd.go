package market

import (
	"math/rand/v2"

	"github.com/curb/curb/core"
	pillarentry "github.com/curb/curb/internal/entry/pillar"
	"github.com/curb/curb/perf"
	"github.com/curb/curb/wire/client"
	"github.com/curb/curb/wire/pillar"
)

// CrowdSymbols are the symbols that a Crowd trades. The venue must number them from
// 1 in this order, as DefineLocalVenue does.
var CrowdSymbols = []string{"ABC", "DEF", "XYZ"}

const (
	// slotsPerSymbol is the most orders that rest in one symbol, which keeps the
	// books bounded however long the crowd trades.
	slotsPerSymbol = 400
	// spreadTicks is the furthest from the middle price, in cents, that an order is
	// placed.
	spreadTicks = 12
)

// Crowd simulates many traders on one session. They enter and cancel limit orders
// around a price that drifts at random, and 6% of their requests are IOCs that
// cross the spread. The requests depend on the seed alone, never on the replies, so
// equal seeds give equal requests. Only the goroutine that owns the client may call
// it.
type Crowd struct {
	batch
	requests, trades int

	random   *rand.Rand
	symbols  []crowdSymbol
	lastDeal uint64
}

// crowdSymbol is the crowd's state in one symbol: where its price began, where it
// is now, and the orders placed in it.
type crowdSymbol struct {
	start, middle core.Price
	// orders holds the ClOrdID of the order in each slot, or 0. Fills do not empty
	// a slot, so some of these orders have traded and their cancels will be
	// rejected.
	orders [slotsPerSymbol]uint64
}

// NewCrowd returns a crowd that trades through a client which is already logged in.
func NewCrowd(session *client.Client, seed uint64) *Crowd {
	c := &Crowd{random: rand.New(rand.NewPCG(seed, 0)), symbols: make([]crowdSymbol, len(CrowdSymbols))}
	c.batch = batch{client: session, latency: perf.NewHistogram(), onReply: c.observe}
	for i := range c.symbols {
		price := core.Price(100-35*i) * core.Dollar
		c.symbols[i].start, c.symbols[i].middle = price, price
	}
	return c
}

// observe counts trades. The crowd is on both sides of each, so it receives two
// fills in a row with the same deal id, and counts the first.
func (c *Crowd) observe(e *client.Event) {
	if e.Kind == client.KindFill && e.DealID != c.lastDeal {
		c.trades, c.lastDeal = c.trades+1, e.DealID
	}
}

// Trade sends n requests at once, and waits for their answers.
func (c *Crowd) Trade(n int) error {
	for range n {
		if err := c.addRequest(); err != nil {
			return err
		}
	}
	c.requests += n
	return c.flushAndWait()
}

// addRequest buffers one random request. Unless that is an IOC, it picks one of a
// symbol's slots, and cancels the order there or fills the empty slot with a new
// one.
func (c *Crowd) addRequest() error {
	index := c.random.IntN(len(c.symbols))
	s := &c.symbols[index]
	c.wander(s)
	o := client.Order{SymbolID: uint32(index + 1), Side: pillar.SideBuy, Qty: 100 * (1 + c.random.Uint32N(9))}
	away := -core.Cent
	if c.random.IntN(2) == 0 {
		o.Side, away = pillar.SideSell, core.Cent
	}
	var err error
	switch slot := &s.orders[c.random.IntN(slotsPerSymbol)]; {
	case c.random.IntN(100) < 6:
		o.Price, o.TimeInForce = pillarentry.WirePrice(s.middle-2*away), pillar.TIFIOC
		_, err = c.track(c.client.NewOrder(&o))
	case *slot != 0:
		_, err = c.track(c.client.Cancel(o.SymbolID, *slot))
		*slot = 0
	default:
		// Taking the lesser of two draws puts more orders near the middle.
		ticks := 1 + min(c.random.IntN(spreadTicks), c.random.IntN(2*spreadTicks))
		o.Price = pillarentry.WirePrice(s.middle + core.Price(ticks)*away)
		*slot, err = c.track(c.client.NewOrder(&o))
	}
	return err
}

// wander moves the middle price by a cent about once in 300 calls, and keeps it
// within a tenth of where it began.
func (c *Crowd) wander(s *crowdSymbol) {
	if c.random.IntN(300) == 0 {
		step := core.Price(2*c.random.IntN(2)-1) * core.Cent
		s.middle = min(max(s.middle+step, s.start*9/10), s.start*11/10)
	}
}
