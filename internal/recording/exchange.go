package recording

import "github.com/curb/curb/core"

// Order is a limit order that a Driver sends. Its fields describe the order as it
// should stand once the request has taken effect. It is a plain value, which an
// Exchange may keep.
type Order struct {
	// ID is the Driver's own id, not the file's. It counts from 1 and is never used
	// twice.
	ID         uint64
	Instrument int
	Price      core.Price
	Open       core.Quantity
	// Filled is how much of the order has traded. A protocol that states an order's
	// total quantity, as Pillar does, needs Open plus Filled.
	Filled core.Quantity
	Side   core.Side
	IOC    bool
}

// Fill reports that Size of one of the Driver's orders has traded.
type Fill struct {
	Order uint64 // an Order.ID
	Size  core.Quantity
}

// Exchange is where a Driver sends orders. It must keep a price-time book for each
// instrument, without self-trade prevention, and with a tick fine enough for the
// file's prices. It is called only on the goroutine that calls the Driver.
//
// Requests must take effect in order, but need not be sent or answered before Sync,
// so an Exchange may batch them. It is up to the Exchange to limit how many are in
// flight. A rejected request is not an error, since an error ends the replay.
type Exchange interface {
	// New enters an order.
	New(o Order) error
	// Cancel removes the order with o.ID.
	Cancel(o Order) error
	// Reduce lowers an order's open size to o.Open. The order keeps its ID and its
	// place in the queue.
	Reduce(o Order) error
	// Sync waits until every request has had its whole effect, and appends the
	// fills since the last Sync to fills. The fills of IOCs may be left out.
	Sync(fills []Fill) ([]Fill, error)
}
