package market

import (
	"math/rand/v2"

	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/shard"
	"github.com/curb/curb/perf"
	"github.com/curb/curb/wire/client"
	"github.com/curb/curb/wire/pillar"
)

// CrowdSymbols are the demo's, with ids from 1.
var CrowdSymbols = []string{"ABC", "DEF", "XYZ"}

const (
	// slotsPerSymbol is how many orders a symbol has before each new one takes the
	// place of an old one.
	slotsPerSymbol = 400
	// spreadTicks is about how far from the middle orders rest.
	spreadTicks = 12
)

// Crowd makes the requests of many traders around wandering prices. Equal
// seeds give equal requests. One goroutine may call it.
type Crowd struct {
	batch
	requests, trades int

	random   *rand.Rand
	symbols  []crowdSymbol
	lastDeal uint64
}

type crowdSymbol struct {
	start, middle core.Price
	orders        [slotsPerSymbol]uint64 // ClOrdIDs; some have traded since
}

// NewCrowd returns a market that trades through c.
func NewCrowd(session *client.Client, seed uint64) *Crowd {
	c := &Crowd{random: rand.New(rand.NewPCG(seed, 0)), symbols: make([]crowdSymbol, len(CrowdSymbols))}
	c.batch = batch{client: session, latency: perf.NewHistogram(), onReply: c.observe}
	for i := range c.symbols {
		price := core.Price(100-35*i) * core.Dollar
		c.symbols[i].start, c.symbols[i].middle = price, price
	}
	return c
}

// observe counts a trade on its taker's fill, which comes first.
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
		o.Price, o.TimeInForce = shard.WirePrice(s.middle-2*away), pillar.TIFIOC
		_, err = c.track(c.client.NewOrder(&o))
	case *slot != 0:
		_, err = c.track(c.client.Cancel(o.SymbolID, *slot))
		*slot = 0
	default:
		ticks := 1 + min(c.random.IntN(spreadTicks), c.random.IntN(2*spreadTicks))
		o.Price = shard.WirePrice(s.middle + core.Price(ticks)*away)
		*slot, err = c.track(c.client.NewOrder(&o))
	}
	return err
}

// wander moves the price now and then, and keeps it within a tenth of its start.
func (c *Crowd) wander(s *crowdSymbol) {
	if c.random.IntN(300) == 0 {
		step := core.Price(2*c.random.IntN(2)-1) * core.Cent
		s.middle = min(max(s.middle+step, s.start*9/10), s.start*11/10)
	}
}
