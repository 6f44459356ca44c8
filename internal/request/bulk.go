package request

import "github.com/curb/curb/core"

// MaxQuotes is the most quotes in one BulkQuote.
const MaxQuotes = 20

// BulkQuote is a market maker's update of its quotes in the series of one underlying.
type BulkQuote struct {
	Header
	MarketMaker MMID
	SubID       SubID
	SelfTrade   core.SelfTrade
	// WantsOrderIDs asks to hear of every quote, with its OrderID, and not only of
	// those that are refused.
	WantsOrderIDs bool
	// Group is a number of the market maker's choice, by which it can cancel or block
	// these quotes together.
	Group  uint32
	Count  int // at least 1
	Quotes [MaxQuotes]Quote
}

// Quote is one side in one series. It takes the place of the previous quote there,
// and with a Quantity of 0 only cancels it.
type Quote struct {
	Price    Price
	SymbolID uint32
	Quantity core.Quantity
	Side     Side
	Type     core.Type
	// UnknownType is set if the message named a type that the venue does not take.
	UnknownType bool
}

// Interest is a set of kinds of orders and quotes.
type Interest uint8

// The kinds of interest.
const (
	DayOrders Interest = 1 << iota
	GTCOrders
	OpeningOrders // for the opening auction only
	ClosingOrders // for the closing auction only
	Quotes

	AllOrders = DayOrders | GTCOrders | OpeningOrders | ClosingOrders
)

// BulkCancel cancels many orders or quotes at once. It can also block a firm from
// entering more, or lift such a block.
//
// It is refused for the first of these: its firm, Faults.Fields, its symbol,
// Faults.Instructions, and Owner.
type BulkCancel struct {
	// Header's SymbolID, if set, narrows it to a symbol or to an options underlying.
	Header
	Cancels Interest
	// AllSessions reaches the interest of every session in the sender's market, and
	// not only the sender's own.
	AllSessions bool

	// Each of these that is set narrows it further.
	Owner                   MPID // canonical
	Side                    Side
	Group                   uint32
	SubID                   SubID  // canonical
	MarketMaker             MMID   // canonical
	MakerNumber             uint32 // as in an Order
	OnlyComplex, OnlySingle bool

	Block  Block
	Faults Faults
}

// Block is the part of a BulkCancel that bars the firm's new orders or quotes.
type Block struct {
	Action         BlockAction
	Orders, Quotes bool
}

// BlockAction says whether a block begins or ends.
type BlockAction uint8

// The actions.
const (
	NoBlock BlockAction = iota
	SetBlock
	LiftBlock
)
