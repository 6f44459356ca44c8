// Package demo trades a seeded market against a local venue.
package demo

import (
	"math/rand/v2"

	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/local"
	"github.com/curb/curb/internal/shard"
	"github.com/curb/curb/perf"
	"github.com/curb/curb/wire/client"
	"github.com/curb/curb/wire/pillar"
)

// Symbols are the demo's, with ids from 1.
var Symbols = []string{"ABC", "DEF", "XYZ"}

const (
	// keptOrders is how many orders a symbol has before each new one takes the
	// place of an old one.
	keptOrders = 400
	// spreadTicks is about how far from the middle orders rest.
	spreadTicks = 12
)

// Market makes the requests of many traders around wandering prices. Equal
// seeds give equal requests. One goroutine may call it.
type Market struct {
	local.Batch
	Requests, Trades int

	random   *rand.Rand
	books    []book
	lastDeal uint64
}

type book struct {
	start, middle core.Price
	orders        [keptOrders]uint64 // ClOrdIDs; some have traded since
}

// NewMarket returns a market that trades through c.
func NewMarket(c *client.Client, seed uint64) *Market {
	m := &Market{random: rand.New(rand.NewPCG(seed, 0)), books: make([]book, len(Symbols))}
	m.Batch = local.Batch{Client: c, Latency: perf.NewHistogram(), Observe: m.observe}
	for i := range m.books {
		price := core.Price(100-35*i) * core.Dollar
		m.books[i].start, m.books[i].middle = price, price
	}
	return m
}

// observe counts a trade on its taker's fill, which comes first.
func (m *Market) observe(e *client.Event) {
	if e.Kind == client.KindFill && e.DealID != m.lastDeal {
		m.Trades, m.lastDeal = m.Trades+1, e.DealID
	}
}

// Trade sends n requests at once, and waits for their answers.
func (m *Market) Trade(n int) error {
	for range n {
		if err := m.request(); err != nil {
			return err
		}
	}
	m.Requests += n
	return m.Exchange()
}

func (m *Market) request() error {
	index := m.random.IntN(len(m.books))
	b := &m.books[index]
	m.wander(b)
	o := client.Order{SymbolID: uint32(index + 1), Side: pillar.SideBuy, Qty: 100 * (1 + m.random.Uint32N(9))}
	away := -core.Cent
	if m.random.IntN(2) == 0 {
		o.Side, away = pillar.SideSell, core.Cent
	}
	var err error
	switch slot := &b.orders[m.random.IntN(keptOrders)]; {
	case m.random.IntN(100) < 6:
		o.Price, o.TimeInForce = shard.WirePrice(b.middle-2*away), pillar.TIFIOC
		_, err = m.Add(m.Client.NewOrder(&o))
	case *slot != 0:
		_, err = m.Add(m.Client.Cancel(o.SymbolID, *slot))
		*slot = 0
	default:
		ticks := 1 + min(m.random.IntN(spreadTicks), m.random.IntN(2*spreadTicks))
		o.Price = shard.WirePrice(b.middle + core.Price(ticks)*away)
		*slot, err = m.Add(m.Client.NewOrder(&o))
	}
	return err
}

// wander moves the price now and then, and keeps it within a tenth of its start.
func (m *Market) wander(b *book) {
	if m.random.IntN(300) == 0 {
		step := core.Price(2*m.random.IntN(2)-1) * core.Cent
		b.middle = min(max(b.middle+step, b.start*9/10), b.start*11/10)
	}
}
