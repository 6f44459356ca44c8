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

// The order types, then the quote types.
const (
	Limit  Type = iota // routes to a better away price
	PNP                // post no preference: never routes, and goes rather than lock
	PNPB               // PNP-Blind: undisplayed while it locks the away market
	RPNP               // repricing PNP
	ALO                // adds liquidity only, or is rejected
	RALO               // repricing ALO
	Hidden             // never displayed
	Quote              // a plain market maker quote
	MMLO               // a quote that arrives against displayed interest only
	MMALO              // a quote that reprices like RALO
	MMRP               // a quote that reprices like RPNP

	// held is a Limit order at the Market price.
	held
)

// IsQuote reports whether t is one of the quote types.
func (t Type) IsQuote() bool { return t >= Quote && t <= MMRP }

func (t Type) in(set uint32) bool { return set>>(t&31)&1 != 0 }

// Sets of types, for Type.in.
const (
	sliding     = 1<<RPNP | 1<<RALO | 1<<MMALO | 1<<MMRP
	neverTaking = 1<<RALO | 1<<MMALO
	addOnly     = neverTaking | 1<<ALO
	blind       = 1<<PNPB | 1<<Hidden
	routable    = 1<<Limit | 1<<held
	neverLocks  = 1<<PNP | 1<<Quote | 1<<MMLO
	reservable  = 1<<Limit | 1<<PNP | 1<<ALO
	dayOnly     = 1<<held | 1<<ALO | 1<<RALO | 1<<RPNP
)

// TimeInForce says how long an order may rest.
type TimeInForce uint8

// The times in force.
const (
	Day TimeInForce = iota
	IOC
	GTC
	AtOpen  // for the next opening or reopening auction only
	OnClose // for the closing auction only
	GTX     // a response to the running CUBE

	// paired is either half of a QCC or a CUBE.
	paired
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
		return Key{QuoteID(o.Symbol, o.Side), o.Owner}
	}
	return Key{o.ID, o.Owner}
}
