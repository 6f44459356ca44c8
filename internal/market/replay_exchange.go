package market

import (
	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/recording"
	"github.com/curb/curb/internal/shard"
	"github.com/curb/curb/perf"
	"github.com/curb/curb/wire/client"
	"github.com/curb/curb/wire/pillar"
)

// maxReplayBatch is the most requests sent at once.
const maxReplayBatch = 16

// sessionExchange is a flow.Exchange over a Pillar session.
type sessionExchange struct {
	batch
	shards int
	// A Modify renames an order, so open ones are known both ways.
	clOrdIDs   map[uint64]uint64 // by the driver's id
	driverIDs  map[uint64]uint64 // the driver's id, by ClOrdID
	fills      []recording.Fill
	firstFence uint64 // the ClOrdID of the first fence of a Sync in progress
	rejects    map[string]int
}

func newSessionExchange(c *client.Client, shards int) *sessionExchange {
	x := &sessionExchange{shards: shards, clOrdIDs: map[uint64]uint64{}, driverIDs: map[uint64]uint64{}, rejects: map[string]int{}}
	x.batch = batch{client: c, latency: perf.NewHistogram(), onReply: x.observe}
	return x
}

func symbolOf(o recording.Order) uint32 { return uint32(o.Instrument + 1) }

// New implements flow.Exchange.
func (x *sessionExchange) New(o recording.Order) error {
	order := client.Order{SymbolID: symbolOf(o), Side: pillar.SideBuy, Price: shard.WirePrice(o.Price), Qty: uint32(o.Open)}
	if o.Side == core.Sell {
		order.Side = pillar.SideSell
	}
	if o.IOC {
		order.TimeInForce = pillar.TIFIOC
	}
	id, err := x.track(x.client.NewOrder(&order))
	if !o.IOC {
		x.clOrdIDs[o.ID], x.driverIDs[id] = id, o.ID
	}
	return x.flushIfFull(err)
}

// Cancel implements flow.Exchange.
func (x *sessionExchange) Cancel(o recording.Order) error {
	_, err := x.track(x.client.Cancel(symbolOf(o), x.clOrdIDs[o.ID]))
	return x.flushIfFull(err)
}

// Reduce implements flow.Exchange.
func (x *sessionExchange) Reduce(o recording.Order) error {
	id, err := x.track(x.client.Modify(symbolOf(o), x.clOrdIDs[o.ID], uint32(o.Open+o.Filled)))
	x.clOrdIDs[o.ID], x.driverIDs[id] = id, o.ID
	return x.flushIfFull(err)
}

func (x *sessionExchange) flushIfFull(err error) error {
	if err == nil && x.pending >= maxReplayBatch {
		return x.flushAndWait()
	}
	return err
}

// Sync implements flow.Exchange. Fills follow their order's ack, so it sends each
// shard a cancel of nothing, whose reject follows them all.
func (x *sessionExchange) Sync(fills []recording.Fill) ([]recording.Fill, error) {
	x.firstFence = x.client.NextClOrdID()
	for symbol := range x.shards {
		if _, err := x.track(x.client.Cancel(uint32(symbol+1), 0)); err != nil {
			return fills, err
		}
	}
	err := x.flushAndWait()
	fills, x.fills, x.firstFence = append(fills, x.fills...), x.fills[:0], 0
	return fills, err
}

func (x *sessionExchange) observe(e *client.Event) {
	switch e.Kind {
	case client.KindFill:
		if order, ok := x.driverIDs[e.ClOrdID]; ok {
			x.fills = append(x.fills, recording.Fill{Order: order, Size: core.Quantity(e.Qty)})
		}
		if e.LeavesQty == 0 {
			x.forget(e.ClOrdID)
		}
	case client.KindModified, client.KindCanceled:
		x.forget(e.OrigClOrdID)
	case client.KindRejected:
		if x.forget(e.ClOrdID); x.firstFence == 0 || e.ClOrdID < x.firstFence {
			x.rejects[e.Reason.String()]++
		}
	}
}

func (x *sessionExchange) forget(clOrdID uint64) {
	if order := x.driverIDs[clOrdID]; x.clOrdIDs[order] == clOrdID {
		delete(x.clOrdIDs, order)
	}
	delete(x.driverIDs, clOrdID)
}
