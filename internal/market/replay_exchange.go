package market

import (
	"github.com/curb/curb/core"
	pillarentry "github.com/curb/curb/internal/entry/pillar"
	"github.com/curb/curb/internal/recording"
	"github.com/curb/curb/perf"
	"github.com/curb/curb/wire/client"
	"github.com/curb/curb/wire/pillar"
)

// maxReplayBatch is how many requests are buffered before they are sent and their
// answers awaited.
const maxReplayBatch = 16

// sessionExchange is a recording.Exchange that sends the driver's orders to a venue
// over a Pillar session. Only the goroutine that owns the client may call it.
type sessionExchange struct {
	batch
	shards int
	// The driver knows an order by one id for life, while Pillar gives it a new
	// ClOrdID at each modify. clOrdIDs maps the driver's id of an open order to its
	// latest ClOrdID, and driverIDs maps ClOrdIDs back.
	clOrdIDs  map[uint64]uint64
	driverIDs map[uint64]uint64
	// fills holds the fills of resting orders that Sync has yet to return.
	fills []recording.Fill
	// firstFence is the ClOrdID of the first fence that a Sync in progress sent, or
	// 0. It tells the fences' rejects from those worth counting.
	firstFence uint64
	rejects    map[string]int
}

func newSessionExchange(c *client.Client, shards int) *sessionExchange {
	x := &sessionExchange{shards: shards, clOrdIDs: map[uint64]uint64{}, driverIDs: map[uint64]uint64{}, rejects: map[string]int{}}
	x.batch = batch{client: c, latency: perf.NewHistogram(), onReply: x.observe}
	return x
}

// symbolOf returns the venue's symbol id for an order. The file's instruments count
// from 0, and symbols from 1.
func symbolOf(o recording.Order) uint32 { return uint32(o.Instrument + 1) }

// New implements recording.Exchange.
func (x *sessionExchange) New(o recording.Order) error {
	order := client.Order{SymbolID: symbolOf(o), Side: pillar.SideBuy, Price: pillarentry.WirePrice(o.Price), Qty: uint32(o.Open)}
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

// Cancel implements recording.Exchange.
func (x *sessionExchange) Cancel(o recording.Order) error {
	_, err := x.track(x.client.Cancel(symbolOf(o), x.clOrdIDs[o.ID]))
	return x.flushIfFull(err)
}

// Reduce implements recording.Exchange.
func (x *sessionExchange) Reduce(o recording.Order) error {
	id, err := x.track(x.client.Modify(symbolOf(o), x.clOrdIDs[o.ID], uint32(o.Open+o.Filled)))
	x.clOrdIDs[o.ID], x.driverIDs[id] = id, o.ID
	return x.flushIfFull(err)
}

// flushIfFull sends the batch once it is full, unless buffering the latest request
// failed with err.
func (x *sessionExchange) flushIfFull(err error) error {
	if err == nil && x.pending >= maxReplayBatch {
		return x.flushAndWait()
	}
	return err
}

// Sync implements recording.Exchange. An order's fills come after its
// acknowledgement, so having every answer does not mean having every fill. Sync
// therefore sends each shard (a matcher thread) a fence: a cancel of an order that
// does not exist. A shard replies in order, so the fence's reject comes after all
// its earlier fills. Symbols are dealt to shards in turn, so the first few reach
// them all.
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

// observe collects fills, counts rejects, and forgets each ClOrdID that no longer
// names an open order.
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

// forget drops a ClOrdID. If a modify has since given the order a newer one, the
// order stays known under that.
func (x *sessionExchange) forget(clOrdID uint64) {
	if order := x.driverIDs[clOrdID]; x.clOrdIDs[order] == clOrdID {
		delete(x.clOrdIDs, order)
	}
	delete(x.driverIDs, clOrdID)
}
