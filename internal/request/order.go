package request

import "github.com/curb/curb/core"

// Order is a new order. With an OrigClOrdID it replaces the open order of that id.
//
// It is refused for the first of these: its firm, its symbol, Faults.Form, Complex,
// Capacity, Faults.Fields, the other options fields, Faults.Instructions, its
// ClOrdID and UserData, the throttle, the risk controls, and the matcher's rules.
type Order struct {
	Header
	// Price is the limit. It is 0 with AtMarket.
	Price Price
	// Quantity is the total. For a replacement it includes what has already traded.
	Quantity core.Quantity
	// Show is the displayed size of a reserve order, or 0.
	Show        core.Quantity
	Side        Side
	AtMarket    bool
	Type        core.Type
	TimeInForce core.TimeInForce

	// SelfTrade is the self-trade prevention modifier. It keeps the order from trading
	// with others of its firm, or only with those of its SubID unless WholeFirm is set.
	SelfTrade core.SelfTrade
	WholeFirm bool
	SubID     SubID // canonical

	// MakerNumber is an equities order's MMID, as the reference data numbers it, or 0.
	MakerNumber uint32

	Faults Faults
	Options
}

// Options are the fields that only an options order has.
type Options struct {
	MarketMaker MMID
	Capacity    Capacity
	Position    Position
	// Complex says that the order's symbol is a strategy. Each bit of ClosingLegs is
	// then one of its legs, in order of SymbolID, and is set if that leg closes a position.
	Complex     bool
	HasAddOn    bool
	ClosingLegs uint64
	// AuctionID names the CUBE auction that a response is for, or is 0 for whichever runs.
	AuctionID uint64
	AddOn     AddOn
}

// AddOn holds the rarer fields of an options order. Its fills repeat them all.
type AddOn struct {
	StopPrice Price
	Show      core.Quantity // the same as Order.Show
	// DirectedTo is the MPID of the market maker that the order is directed to.
	DirectedTo CompID
	Clearing
}

// Clearing says who clears an order. The venue only passes it on.
type Clearing struct {
	ClearingFirm, ClearingAccount [5]byte
	OptionalData                  [16]byte
}

// Cancel cancels the open order that OrigClOrdID names.
type Cancel struct{ Header }

// Modify lowers the size of the open order that OrigClOrdID names. The order keeps
// its place in the queue, and goes by the new ClOrdID from then on.
type Modify struct {
	Header
	// Quantity is the new total, which includes what has already traded.
	Quantity core.Quantity
	// Side, if set, changes one kind of sale into another.
	Side Side
}

// CrossKind says what is done with a cross. Snapshots store these numbers.
type CrossKind uint16

// The kinds of cross.
const (
	// CUBE exposes the order in a short auction, in which others may improve its price.
	CUBE CrossKind = 5
	// QCC, a qualified contingent cross, trades at once with no exposure.
	QCC CrossKind = 10
)

// Cross is an options order that arrives together with its other side.
type Cross struct {
	ID   uint64
	Kind CrossKind
	// Guarantee is how the contra of a CUBE undertakes to fill the order.
	Guarantee core.Guarantee
	// Halves are the order and then its contra. Each is judged as an Order, and the
	// first fault of either refuses both.
	Halves [2]Order
}

// Strategy asks for the SymbolID under which a set of options series trades as
// one complex order. The venue lists the strategy if it is new.
type Strategy struct {
	Header
	Count int // at least 2
	Legs  [core.MaxLegs]Leg
}

// Leg is one series of a strategy.
type Leg struct {
	SymbolID uint32
	Ratio    core.Quantity
	Side     Side
}
