package core

// Kind says what an Event reports.
type Kind uint8

// The kinds of event. An arriving order is accepted unless it gets a Reject.
const (
	// Trade: Order took Quantity at Price from Contra.
	Trade Kind = iota + 1
	// Rest: Order posted, working at Price and displayed at Display.
	Rest
	// Reprice: Order's working Price or its Display changed.
	Reprice
	// Route: Quantity went to the away market at Price, and Returned of it
	// came back unfilled.
	Route
	// Reduce: Quantity was taken off Order, which lives on.
	Reduce
	// Cancel: Order is gone, with Quantity still open.
	Cancel
	// Reject: the command was refused.
	Reject
	// Pull: Order left the book because an arrival replaces it.
	Pull
	// Refill: the displayed part of a reserve order was topped up, and took a
	// new time.
	Refill

	// StateChange: Symbol is now in State.
	StateChange
	// Auction: Volume trades at Price, in the AuctionTrades that follow. State is
	// the one being left: Open for a closing auction.
	Auction
	// AuctionTrade: Order bought Quantity at Price from Contra. Both rest.
	AuctionTrade
	// Requeue: Order arrived again after an auction, and took a new time at the
	// same Price and Display. At other prices it gets a Reprice.
	Requeue
	// Accept: Order, half of a Cross, has its Ref. The first of the two is
	// Cross.Order. Neither is ever displayed.
	Accept
	// CrossTrade: the QCC Order traded Quantity at Price with its Contra.
	CrossTrade
	// CubeStart: the agency Order, guaranteed by Contra, seeks Quantity at Price
	// or better.
	CubeStart
	// CubeEnd: the CUBE of Order ended, early if there is a Reason. Its
	// CubeTrades follow.
	CubeEnd
	// CubeTrade: the agency Order took Quantity at Price from Contra: its own
	// contra, a response or an order in the book.
	CubeTrade
	// LegTrade: the complex Order took Quantity at Price from Contra, which rests
	// in the leg Symbol. Side is Order's in that leg, and Order is as it was
	// before the ComplexFill that follows the legs.
	LegTrade
	// LegFill is LegTrade between two complex orders. The leg's book is untouched.
	LegFill
	// ComplexFill: Order traded Quantity of the strategy at the net Price, in the
	// legs just reported. Contra.Ref is 0 if they were LegTrades.
	ComplexFill
	// Breach: Firm broke the limit that Reason names, and Action follows. For a
	// market maker's limit, Symbol is the series that traded. For gross credit,
	// Price and Display are the firm's open and executed exposure.
	Breach
)

// Reason is the cause of a Reduce, Cancel, Reject, Breach or early CubeEnd.
type Reason uint8

// The reasons.
const (
	NoReason Reason = iota
	ByUser
	UnfilledIOC
	WouldSelfTrade
	WouldLock
	WouldTake
	RepriceLimit
	NoPrice
	NoContra
	PriceProtection
	OppositeSide
	QuoteRejected
	TradingHalt
	NotOpen
	NotAllowed
	BadPrice
	BadQuantity
	DuplicateID
	UnknownOrder
	UnknownSymbol
	Capacity
	Expired          // the day, auction or CUBE that it was for is over
	OutsideNBBO      // a cross
	CustomerPriority // a cross at a resting Customer's price
	NoAuction        // a response with no CUBE to answer
	NewCube          // ends a CUBE early
	TradeThrough     // ends a CUBE early
	TradeLimit       // a market maker's count of trades
	VolumeLimit      // a market maker's count of contracts
	PercentLimit     // a market maker's percentage of quoted size
	MaxQuantity
	MaxNotional
	CreditLimit
	Restricted
	KillSwitch
)

// Ref is a handle from 1 to Config.Orders+1 that stays the same from an
// order's Rest or Accept until it is gone, and is then reused. It lets a caller keep its
// own data about orders in a slice. It is 0 for an order that is still
// arriving, and a restored book hands out different ones.
type Ref uint32

// Party is an order as an event leaves it.
type Party struct {
	ID    OrderID
	Owner Owner
	Ref   Ref
	Open  Quantity // 0 once it is gone
	Shown Quantity // the displayed part of Open
}

// Key returns the order's key.
func (p *Party) Key() Key { return Key{p.ID, p.Owner} }

// Event is one thing that a command caused.
type Event struct {
	Kind   Kind
	Reason Reason
	Side   Side // Order's
	// Undisplayed marks a Trade with size that was not displayed at Price.
	Undisplayed bool
	Symbol      SymbolID
	Quantity    Quantity
	Returned    Quantity
	// Price is as Kind says. For Reduce and Cancel it is the order's limit,
	// except for WouldSelfTrade, where it is the price of the prevented trade.
	Price   Price
	Display Price // 0 for none
	Order   Party
	// Contra is the maker of a Trade, or the other order of a WouldSelfTrade.
	Contra Party

	// These are 0 unless Kind names them.
	Volume uint64
	Firm   FirmID
	State  State
	Action Action
}

// eventBatch is the most events that one call of the sink is given.
const eventBatch = 512

// Flush hands the events so far to the sink.
func (m *Matcher) Flush() {
	if n := m.eventCount; n > 0 {
		m.eventCount = 0
		m.sink(m.events[:n])
	}
}

// next returns a cleared event to fill in.
func (m *Matcher) next() *Event {
	if m.eventCount == eventBatch {
		m.Flush()
	}
	e := &m.events[m.eventCount%eventBatch]
	m.eventCount++
	*e = Event{}
	return e
}

// emit reports on o as it now stands.
func (m *Matcher) emit(kind Kind, reason Reason, o *order, ref Ref, size Quantity, price Price) *Event {
	e := m.next()
	e.Kind, e.Reason, e.Side, e.Symbol, e.Quantity, e.Price = kind, reason, o.side, o.symbol, size, price
	m.describe(&e.Order, o, ref)
	if m.guarded {
		m.meter(kind, o, ref, size)
	}
	return e
}

func (m *Matcher) describe(p *Party, o *order, ref Ref) {
	p.ID, p.Owner, p.Ref, p.Open, p.Shown = o.id, o.owner, ref, o.open, o.open
	if ref == 0 {
		p.Shown = 0
	} else if o.aside != 0 {
		p.Shown = m.shown(o)
	}
}

func (m *Matcher) reject(symbol SymbolID, side Side, key Key, reason Reason) {
	e := m.next()
	e.Kind, e.Reason, e.Side, e.Symbol = Reject, reason, side, symbol
	e.Order.ID, e.Order.Owner = key.ID, key.Owner
}
