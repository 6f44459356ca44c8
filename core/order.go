package core

// OrderID is the caller's name for an order. It is unique among the open
// orders of one Owner, and free again once the order is gone.
type OrderID uint64

// Owner separates the order ids of different callers. It has no effect on
// matching.
type Owner uint32

// Key identifies an order or one side of a quote.
type Key struct {
	ID    OrderID
	Owner Owner
}

// QuoteID is the id under which one side of a quote rests. An Owner that
// quotes should keep the top bit of its order ids clear.
func QuoteID(symbol SymbolID, side Side) OrderID {
	return 1<<63 | OrderID(symbol)<<1 | OrderID(side&1)
}

// Side is Buy or Sell.
type Side uint8

// The sides.
const (
	Buy Side = iota
	Sell
)

// Opposite returns the other side.
func (s Side) Opposite() Side { return s ^ 1 }

// Type says how an order or quote trades and rests.
type Type uint8

// The order and quote types. Their numbers are stored, so they never change.
const (
	Limit  Type = 0  // routes to a better away price
	PNP    Type = 1  // post no preference: never routes, and goes rather than lock
	PNPB   Type = 2  // PNP-Blind: undisplayed while it locks the away market
	RPNP   Type = 3  // repricing PNP
	ALO    Type = 4  // adds liquidity only, or is rejected
	RALO   Type = 5  // repricing ALO
	Hidden Type = 6  // never displayed
	Quote  Type = 7  // a plain market maker quote
	MMLO   Type = 8  // a quote that arrives against displayed interest only
	MMALO  Type = 9  // a quote that reprices like RALO
	MMRP   Type = 10 // a quote that reprices like RPNP

	// held is a Limit order at the Market price.
	held Type = 11
)

// IsQuote reports whether t is one of the quote types.
func (t Type) IsQuote() bool { return traitsOfType[t]&quoting != 0 }

// TimeInForce says how long an order may rest.
type TimeInForce uint8

// The times in force. Their numbers are stored, so they never change.
const (
	Day     TimeInForce = 0
	IOC     TimeInForce = 1
	GTC     TimeInForce = 2
	AtOpen  TimeInForce = 3 // for the next opening or reopening auction only
	OnClose TimeInForce = 4 // for the closing auction only
	GTX     TimeInForce = 5 // a response to the running CUBE

	// paired is either half of a QCC or a CUBE.
	paired TimeInForce = 6
)

// SelfTrade is a self-trade prevention modifier.
type SelfTrade uint8

// The modifiers. The taker's decides, and both orders must carry one.
const (
	SelfTradeDefault SelfTrade = iota // the firm's, if it has one
	SelfTradeNone
	CancelNewest
	CancelOldest
	CancelBoth
	Decrement
)

// Scope is the kind of identifier by which two orders have one owner.
type Scope uint8

// The scopes.
const (
	ByMPID      Scope = iota // the firm, narrowed by Order.Tag if both orders have one
	ByClient                 // the firm's member and Order.Tag
	ByAffiliate              // the firm's affiliate group
)

// Order is an arriving order or one side of a quote. Only Symbol, ID, Side,
// Price and Quantity are needed; a quote's ID is always its QuoteID.
type Order struct {
	ID       OrderID
	Price    Price // or Market
	Owner    Owner
	Symbol   SymbolID
	Quantity Quantity
	Show     Quantity // the displayed size of a reserve order, or 0
	Tag      uint32   // the sub-identifier or Client ID, or 0
	Firm     FirmID
	Directed FirmID // the market maker it is directed to
	Maker    Maker  // which of its firm's market makers it is from

	Side        Side
	Type        Type
	TimeInForce TimeInForce
	SelfTrade   SelfTrade
	Scope       Scope
	Customer    bool
}

// Key returns the key under which o would rest.
func (o *Order) Key() Key {
	if o.Type.IsQuote() {
		return Key{o.Maker.QuoteID(o.Symbol, o.Side), o.Owner}
	}
	return Key{o.ID, o.Owner}
}
