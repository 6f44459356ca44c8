// Package display holds the changes of a shard's public book. They are all that a
// market data feed may know: hidden size and who owns an order never appear here.
package display

import (
	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/journal"
)

// Kind says what a Change reports.
type Kind uint8

// The kinds of change.
const (
	// Posted says that the order Ref now displays Size at Price under OrderID, at the
	// back of the queue. It may have been displayed before, under any OrderID.
	Posted Kind = iota + 1
	// Shrunk says that Ref, if it was displayed, now displays Size, which may be 0.
	Shrunk
	// Executed says that Size traded at Price with the resting order Ref, which now
	// displays Shown. The size that traded was hidden unless Shown has fallen.
	Executed
	// Status says that the symbol is listed, and in State. Price is its previous close,
	// and Scale says whether its price scale is fixed.
	Status

	// AuctionPrint says that an auction trades Volume at Price, under TradeID. State is
	// the one being left: Open for a closing auction, Halted for a reopening.
	AuctionPrint
	// AuctionFill is Executed for each side of a trade within that Volume: first the
	// buyer, then the seller, with one TradeID.
	AuctionFill
	// CrossPrint says that a qualified contingent cross traded Size at Price, under
	// TradeID. No order in the book changes.
	CrossPrint
	// CubeStarted opens a CUBE, a short auction in which an order on Side seeks Size at
	// Price or better. OrderID is the auction's id, and Customer is the order's.
	CubeStarted
	// CubeEnded has the same fields. The auction's CubeExecuted changes follow it.
	CubeEnded
	// CubeExecuted is Executed in a CUBE. Ref may never have been displayed.
	CubeExecuted
	// LegExecuted is Executed against one leg of a complex order.
	LegExecuted
	// LegPrint says that two complex orders traded Size at Price in this leg, under
	// TradeID. No order in the book changes. Strategies' own books are not displayed.
	LegPrint
	// Collar gives a Price beyond which the coming auction will not trade, or 0: the
	// lower bound for the Side Buy and the upper for Sell. Both precede an Imbalance.
	Collar
	// Reference gives the reference Price of the Imbalance that follows, or 0.
	Reference
	// Imbalance says that the coming auction would trade Volume at Price, or 0 at 0.
	// Side would have Size left over, Shown of it in market orders; both stop at their
	// type's limit. State is the symbol's: Open for a closing auction. One comes each
	// second while orders wait for an auction, and an empty one if they all go.
	Imbalance

	// Restated is Posted for an order that was already resting when the display began, or
	// when its symbol's scale changed. If Ref is displayed, it stays as it is.
	Restated
	// Replaced is Posted for an order that takes the place of the order Former, on the same
	// side. Former leaves the book, and may never have been displayed.
	Replaced
)

// Change is one step of a shard's public book. Fields that its Kind does not name
// are zero.
type Change struct {
	Kind     Kind
	Side     core.Side // of Ref
	State    core.State
	Customer bool
	Symbol   int32 // its index in Venue.Symbols
	Ref      core.Ref
	Size     core.Quantity
	Shown    core.Quantity
	TradeID  uint32
	Price    core.Price
	OrderID  uint64
	Volume   uint64
	// TimeNanos is the time of the command that caused it, since the Unix epoch.
	TimeNanos int64
	// Needs is the position that the shard's journal must have made durable before a
	// power loss can no longer undo this change.
	Needs journal.Position
}

// A Change fills one cache line, so the facts below borrow fields that their kinds do not use.

// Scale is the number of decimal places that a Status fixes for the symbol's prices, or 0 if
// it leaves that to the feed.
func (c *Change) Scale() uint8 { return uint8(c.Shown) }

// SetScale sets what Scale returns.
func (c *Change) SetScale(places uint8) { c.Shown = core.Quantity(places) }

// Former is the order that a Replaced takes the place of.
func (c *Change) Former() core.Ref { return core.Ref(c.TradeID) }

// SetFormer sets what Former returns.
func (c *Change) SetFormer(ref core.Ref) { c.TradeID = uint32(ref) }

// Sink takes a shard's changes. The shard's thread calls it.
type Sink interface {
	// Next returns a Change for the caller to fill in, all but Needs. The change before
	// it is now complete. Next may wait for room.
	Next() *Change
}
