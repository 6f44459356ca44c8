// Package report holds what the venue tells its clients, in no protocol's terms.
// Package orders makes the reports, and a protocol encodes them.
package report

import (
	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/reason"
	"github.com/curb/curb/internal/request"
	"github.com/curb/curb/internal/venue"
)

// Reporter takes a shard's reports, in the order in which each session must read
// them. The shard's thread calls it. What a report points to is good only during
// the call.
type Reporter interface {
	Answers

	// These go to the session that owns the order, whoever caused them.
	Filled(*Fill)
	Cut(*Cut)
	Reranked(Rerank)
	// Restated tells at the start of a day that a GTC order, whose terms are given, is
	// still open.
	Restated(p Party, symbolID uint32, terms core.Resting)

	// Breached warns a session that a firm it watches has broken a risk limit.
	Breached(to venue.SessionID, b Breach)
	// RiskChanged tells a session, unasked, how a control of a firm that it watches stands. action is
	// what was done, if that was not to set a limit.
	RiskChanged(to venue.SessionID, about RiskEntity, action request.RiskCommand, status RiskStatus)
	// Switched warns such a session that the firm has been killed, revived or reinstated.
	Switched(to venue.SessionID, about RiskEntity, action request.RiskCommand, status RiskStatus)
	// Announce gives a session the reference data that it lacks.
	Announce(to venue.SessionID, r Reference)
}

// Answers are the reports that answer the running request. They go to its sender,
// whose protocol has just decoded it and may repeat any part of its message.
type Answers interface {
	Rejected(request.Header, reason.Code)
	// Accepted comes before any other report about the order.
	Accepted(*Acceptance)
	// BulkCancelAccepted comes before the cancels.
	BulkCancelAccepted()
	// BeginQuotes and EndQuotes enclose the running of a bulk quote. The results fill
	// up between the two calls.
	BeginQuotes(*QuoteResults)
	EndQuotes()
	StrategyListed(Strategy)
	// InputTaken answers an away quote, a last sale or a trading action.
	InputTaken(request.Header)
	// Configured gives the preferences in force, and says whether the request was taken.
	Configured(p request.Preferences, taken bool)
	// RiskStated answers a risk request with its control as that now stands.
	RiskStated(RiskStatus)
}

// Acceptance says that an order, a replacement or half of a cross is open.
type Acceptance struct {
	Order *request.Order
	// OrderID is the venue's number for it, which the market data feeds show too.
	OrderID uint64
	// Working is the price at which it will rest, which may be worse than its limit.
	Working request.Price
	// Leaves is its open size before any fill that follows.
	Leaves core.Quantity
	// DisplayedElsewhere is set if it is not displayed at its working price.
	DisplayedElsewhere bool
	// SelfTrade is the modifier in force, which may be a default of its session or firm.
	SelfTrade core.SelfTrade
	Lead      Lead
}

// Lead says how an arrival's displayed price compares with the market that it found.
type Lead uint8

// The leads. All but the first make a new best bid or offer on this exchange.
const (
	NoLead Lead = iota
	LeadsHere
	JoinsNBBO
	SetsNBBO
)

// Liquidity says how a fill came about.
type Liquidity uint8

// The kinds of liquidity.
const (
	Added   Liquidity = iota // the order was resting
	Removed                  // the order took a resting one
	RoutedAway
	InOpeningAuction
	InClosingAuction
	InQCC
	InCUBE
)

// Fill is one side of a trade.
type Fill struct {
	Party
	// Contra is the other side of an options trade. Its Ticket is nil, and the rest of it
	// and ContraPosition mean nothing, for equities, which trade anonymously, for a fill on
	// another exchange, and for a complex order's fill against the books of its legs.
	Contra Party
	// DealID is the same on both sides' fills.
	DealID   uint64
	Price    core.Price
	SymbolID uint32
	// Quantity is this fill's. Leaves is what stays open, and Filled the order's total
	// with this fill.
	Quantity, Leaves, Filled core.Quantity
	Liquidity                Liquidity
	// ByMarketMaker is set if the order's firm is a market maker.
	ByMarketMaker bool

	// OfWhole marks a complex order's own fill, which leaves its trades' details to the legs' fills.
	OfWhole bool
	// InLeg marks a complex order's fill in one of its legs. The sizes are then in
	// contracts of that leg, and Side and Position are the order's in that leg.
	InLeg                    bool
	Side                     request.Side
	Position, ContraPosition request.Position
}

// CutKind says how an order lost size.
type CutKind uint8

// The kinds of cut.
const (
	Cancelled CutKind = iota
	Modified
	// An equities self-trade that is prevented by cutting both orders is billed as if
	// it had traded. Each side hears of that size first.
	PreventedAdding
	PreventedRemoving
)

// Cut says that size was taken off an order or quote without trading.
type Cut struct {
	Party
	// CauseID is the ClOrdID of the request that asked for it, or of the other order of
	// a prevented self-trade. It is 0 if there is neither.
	CauseID uint64
	// Price is the order's limit, or the price of the prevented trade.
	Price    request.Price
	SymbolID uint32
	// Quantity is the order's total with its fills. For a quote, and for a prevented
	// trade, it is the size that was cut.
	Quantity, Leaves core.Quantity
	Reason           reason.Code
	Kind             CutKind
}

// Rerank says that a resting order has a new place in the book.
type Rerank struct {
	Party
	Working  core.Price
	SymbolID uint32
	// Quantity is the open size, or after a refill the displayed size.
	Quantity           core.Quantity
	DisplayedElsewhere bool
	// Refilled is set if a reserve order's displayed part was topped up, which gives it
	// a new OrderID. Otherwise the order was repriced.
	Refilled bool
}

// QuoteResults is the answer to a bulk quote, as far as it has run.
type QuoteResults struct {
	Request *request.BulkQuote
	// SelfTrade is the modifier in force.
	SelfTrade core.SelfTrade
	// Count is how many of the request's quotes have been started. The result of the
	// last of those can change until the next is started.
	Count   int
	Results [request.MaxQuotes]QuoteResult
}

// QuoteResult is what became of one quote. A quote with a Reason was refused, and
// one with neither a Reason nor an OrderID only cancelled its predecessor.
type QuoteResult struct {
	OrderID uint64
	// Price is its working price once it rests, and until then its limit.
	Price              request.Price
	Reason             reason.Code
	DisplayedElsewhere bool
}

// Strategy answers a request for one.
type Strategy struct {
	ClOrdID  uint64
	SymbolID uint32
	// The venue lists every strategy with its legs in order of SymbolID, and the first
	// bought. Side is Sell if the client asked for it the other way round.
	Side  request.Side
	Count int
	Legs  [core.MaxLegs]request.Leg
}

// RiskStatus is how one of a firm's controls stands. A limit of 0 is no limit.
type RiskStatus struct {
	// Count, Value, WindowNanos and OnBreach are as in a request.RiskLimit.
	Count       uint32
	Value       core.Price
	WindowNanos int64
	OnBreach    core.Action
	SkipsIOC    bool
	Restricted  bool
	// Open and Executed are the firm's exposure, for GrossCredit.
	Open, Executed core.Price
	// Blocked is set while a breach keeps the firm from trading, and Killed while its
	// kill switch does.
	Blocked, Killed bool
}

// RiskEntity names a control, and whose it is.
type RiskEntity struct {
	MPID request.MPID
	// MarketMaker and SymbolID are zero where it is about all of them.
	MarketMaker request.MMID
	SymbolID    uint32
	Control     request.Control
}

// Breach says that a limit has been broken.
type Breach struct {
	RiskEntity
	RiskStatus
}

// Announced is how much reference data a session has had today. The venue's lists
// only grow at the end, so two counts say it.
type Announced struct {
	Started bool
	// Symbols counts in Venue.Symbols, and Firms in the session's own list.
	Symbols, Firms int
}

// Reference is the reference data for one session: the symbols of its market, its
// firms and its settings.
type Reference struct {
	Venue       *venue.Venue
	Had         Announced
	Preferences request.Preferences
}
