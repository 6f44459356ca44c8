package replay

import (
	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/local"
	"github.com/curb/curb/internal/recording"
	"github.com/curb/curb/internal/shard"
	"github.com/curb/curb/perf"
	"github.com/curb/curb/wire/client"
	"github.com/curb/curb/wire/pillar"
)

// maxBatch is the most requests sent at once.
const maxBatch = 16

// gateway is a flow.Exchange over a Pillar session.
type gateway struct {
	local.Batch
	shards int
	// A Modify renames an order, so open ones are known both ways.
	clOrdIDs map[uint64]uint64 // by the driver's id
	orders   map[uint64]uint64 // the driver's id, by ClOrdID
	fills    []recording.Fill
	fenced   uint64 // the ClOrdID of the first fence of a Sync in progress
	rejects  map[string]int
}

func newGateway(c *client.Client, shards int) *gateway {
	g := &gateway{shards: shards, clOrdIDs: map[uint64]uint64{}, orders: map[uint64]uint64{}, rejects: map[string]int{}}
	g.Batch = local.Batch{Client: c, Latency: perf.NewHistogram(), Observe: g.observe}
	return g
}

func symbolOf(o recording.Order) uint32 { return uint32(o.Instrument + 1) }

// New implements flow.Exchange.
func (g *gateway) New(o recording.Order) error {
	order := client.Order{SymbolID: symbolOf(o), Side: pillar.SideBuy, Price: shard.WirePrice(o.Price), Qty: uint32(o.Open)}
	if o.Side == core.Sell {
		order.Side = pillar.SideSell
	}
	if o.IOC {
		order.TimeInForce = pillar.TIFIOC
	}
	id, err := g.Add(g.Client.NewOrder(&order))
	if !o.IOC {
		g.clOrdIDs[o.ID], g.orders[id] = id, o.ID
	}
	return g.sent(err)
}

// Cancel implements flow.Exchange.
func (g *gateway) Cancel(o recording.Order) error {
	_, err := g.Add(g.Client.Cancel(symbolOf(o), g.clOrdIDs[o.ID]))
	return g.sent(err)
}

// Reduce implements flow.Exchange.
func (g *gateway) Reduce(o recording.Order) error {
	id, err := g.Add(g.Client.Modify(symbolOf(o), g.clOrdIDs[o.ID], uint32(o.Open+o.Filled)))
	g.clOrdIDs[o.ID], g.orders[id] = id, o.ID
	return g.sent(err)
}

func (g *gateway) sent(err error) error {
	if err == nil && g.Pending >= maxBatch {
		return g.Exchange()
	}
	return err
}

// Sync implements flow.Exchange. Fills follow their order's ack, so it sends each
// shard a cancel of nothing, whose reject follows them all.
func (g *gateway) Sync(fills []recording.Fill) ([]recording.Fill, error) {
	g.fenced = g.Client.NextClOrdID()
	for symbol := range g.shards {
		if _, err := g.Add(g.Client.Cancel(uint32(symbol+1), 0)); err != nil {
			return fills, err
		}
	}
	err := g.Exchange()
	fills, g.fills, g.fenced = append(fills, g.fills...), g.fills[:0], 0
	return fills, err
}

func (g *gateway) observe(e *client.Event) {
	switch e.Kind {
	case client.KindFill:
		if order, ok := g.orders[e.ClOrdID]; ok {
			g.fills = append(g.fills, recording.Fill{Order: order, Size: core.Quantity(e.Qty)})
		}
		if e.LeavesQty == 0 {
			g.forget(e.ClOrdID)
		}
	case client.KindModified, client.KindCanceled:
		g.forget(e.OrigClOrdID)
	case client.KindRejected:
		if g.forget(e.ClOrdID); g.fenced == 0 || e.ClOrdID < g.fenced {
			g.rejects[e.Reason.String()]++
		}
	}
}

func (g *gateway) forget(clOrdID uint64) {
	if order := g.orders[clOrdID]; g.clOrdIDs[order] == clOrdID {
		delete(g.clOrdIDs, order)
	}
	delete(g.orders, clOrdID)
}
