package recording

import "github.com/curb/curb/core"

// Order is a limit order of the Driver's, as a request is to leave it.
type Order struct {
	// ID counts from 1 and is never used twice.
	ID         uint64
	Instrument int
	Price      core.Price
	Open       core.Quantity
	// Filled is what it has traded. Pillar's OrderQty is Open plus Filled.
	Filled core.Quantity
	Side   core.Side
	IOC    bool
}

// Fill is a trade of one of the Driver's resting orders, or of one of its IOCs.
type Fill struct {
	Order uint64 // an Order.ID
	Size  core.Quantity
}

// Exchange is where a Driver sends orders: a price-time book for each
// instrument, without self-trade prevention, on a grid that has the file's prices.
//
// Requests take effect in order, but need not be sent or answered before Sync.
// The Exchange bounds how many are in flight. A rejected request is not an
// error; an error ends the replay.
type Exchange interface {
	// New enters an order.
	New(o Order) error
	// Cancel removes one.
	Cancel(o Order) error
	// Reduce lowers an order's open size to o.Open. It keeps its rank and ID.
	Reduce(o Order) error
	// Sync waits until every request has had its whole effect, and appends the
	// fills since the last Sync. Those of IOCs may be left out.
	Sync(fills []Fill) ([]Fill, error)
}
