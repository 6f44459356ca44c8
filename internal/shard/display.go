package shard

import (
	"math"

	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/journal"
	"github.com/curb/curb/internal/venue"
	"github.com/curb/curb/wire/pillar"
)

// ChangeKind says what a Change reports.
type ChangeKind uint8

// The kinds of change.
const (
	// Posted: Ref now displays Size at Price under OrderID, with a new time. It
	// may have been displayed before, under the same OrderID or another.
	Posted ChangeKind = iota + 1
	// Shrunk: Ref, if it was displayed, now displays Size, which may be 0.
	Shrunk
	// Executed: Size traded at Price with the resting order Ref, which now
	// displays Shown. It was undisplayed size unless Shown has fallen.
	Executed
	// Status: the symbol is listed, and in State. Price is its previous close.
	Status

	// AuctionPrint: an auction trades Volume at Price, under TradeID. State is the
	// one being left: Open for a closing auction, Halted for a reopening.
	AuctionPrint
	// AuctionFill is Executed for each side of a trade within that Volume: first
	// the buyer, then the seller, with one TradeID.
	AuctionFill
	// CrossPrint: a QCC traded Size at Price, under TradeID. No order changes.
	CrossPrint
	// CubeStarted: an agency order on Side seeks Size at Price. OrderID is the
	// auction's AuctionID, and Customer the order's.
	CubeStarted
	// CubeEnded has the same fields. Its CubeExecuteds follow.
	CubeEnded
	// CubeExecuted is Executed in a CUBE. Ref may never have been displayed.
	CubeExecuted
	// LegExecuted is Executed against one leg of a complex order.
	LegExecuted
	// LegPrint: two complex orders traded Size at Price in this leg, under
	// TradeID. No order changes. Strategies' own books are not displayed.
	LegPrint
	// Collar: Price bounds the next Imbalance, from below for the Side Buy and from
	// above for Sell. Both come just before it, and are 0 if there is none.
	Collar
	// Reference: Price is the next Imbalance's reference price, or 0.
	Reference
	// Imbalance: the coming auction would trade Volume at Price, or 0 at 0. Side
	// would have Size left, Shown of it in market orders; both stop at their type's
	// limit. State is the symbol's: Open for a closing auction. One comes each
	// second while orders wait for an auction, and an empty one if they all go.
	Imbalance
)

// Change is one step of a shard's displayed book: all that a feed may know.
type Change struct {
	Kind     ChangeKind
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
	// TimeNanos is the command's time since the Unix epoch.
	TimeNanos int64
	// The command is durable once its journal's durable position reaches Needs.
	Needs journal.Position
}

// Display takes a State's changes.
type Display interface {
	// Next returns a Change to fill in, of which it may set Needs. It may wait.
	Next() *Change
}

// SetDisplay directs the changes from now on, and first replays the states, the
// running CUBEs and the displayed books as they stand.
func (s *State) SetDisplay(d Display) {
	s.display = d
	for i := range s.listings {
		symbol := core.SymbolID(i)
		if !s.displays(symbol) {
			continue
		}
		if s.showState(symbol); s.awaitsAuction(symbol) {
			s.watchImbalance(symbol)
		}
		if cube, running := s.matcher.Cube(symbol); running {
			agency, _ := s.matcher.Describe(cube.Agency)
			s.showCube(CubeStarted, &core.Event{
				Symbol: symbol, Side: agency.Side, Quantity: agency.Quantity, Price: cube.Price, Order: core.Party{Ref: cube.Agency},
			})
		}
		for side := range core.Sell + 1 {
			for part := range s.matcher.Book(symbol, side) {
				// A reserve order's second part has nothing more to show.
				if part.Displayed || part.Display != part.Working {
					s.show(&core.Event{Symbol: symbol, Side: side, Display: part.Display, Order: core.Party{Ref: part.Ref, Shown: part.Shown}})
				}
			}
		}
	}
}

func (s *State) displays(symbol core.SymbolID) bool {
	return s.display != nil && !s.listings[symbol].isStrategy()
}

// change starts a Change about ref, or about no order for 0.
func (s *State) change(kind ChangeKind, symbol core.SymbolID, side core.Side, ref core.Ref) *Change {
	c, listing := s.display.Next(), &s.listings[symbol]
	*c = Change{Kind: kind, Side: side, Symbol: listing.index, Ref: ref, TimeNanos: s.nowNanos, Needs: c.Needs}
	if t := &s.tickets[ref]; ref != 0 {
		// Arca's feeds count Professionals as Customers. American's do not.
		c.Customer = t.capacity == pillar.ForCustomer || t.capacity == pillar.ForProfessional && listing.market == venue.ARCO
		c.OrderID = t.orderID
	}
	return c
}

// show follows a Rest, Reprice, Requeue or Refill.
func (s *State) show(e *core.Event) {
	switch {
	case !s.displays(e.Symbol):
	case e.Order.Shown > 0:
		c := s.change(Posted, e.Symbol, e.Side, e.Order.Ref)
		c.Size, c.Price = e.Order.Shown, e.Display
	case e.Kind == core.Reprice: // after an auction, it may have been displayed until now
		s.hide(e)
	}
}

// hide follows anything else that takes size off e.Order.
func (s *State) hide(e *core.Event) {
	if p := &e.Order; p.Ref != 0 && s.displays(e.Symbol) {
		s.change(Shrunk, e.Symbol, e.Side, p.Ref).Size = p.Shown
	}
}

// showExecution reports the latest trade for its party p.
func (s *State) showExecution(kind ChangeKind, e *core.Event, side core.Side, p *core.Party) {
	if s.display != nil {
		c := s.change(kind, e.Symbol, side, p.Ref)
		c.Size, c.Shown, c.Price, c.TradeID = e.Quantity, p.Shown, e.Price, s.tradeIDs
	}
}

func (s *State) showCube(kind ChangeKind, e *core.Event) {
	if s.display != nil {
		c := s.change(kind, e.Symbol, e.Side, e.Order.Ref)
		c.Size, c.Price = e.Quantity, e.Price
	}
}

func (s *State) showState(symbol core.SymbolID) {
	if s.displays(symbol) {
		c := s.change(Status, symbol, core.Buy, 0)
		c.State, c.Price = s.listings[symbol].state, s.matcher.Status(symbol).Close
	}
}

func (s *State) showImbalance(symbol core.SymbolID, a core.Imbalance) {
	s.change(Collar, symbol, core.Buy, 0).Price = a.Low
	s.change(Collar, symbol, core.Sell, 0).Price = a.High
	s.change(Reference, symbol, core.Buy, 0).Price = a.Reference
	c := s.change(Imbalance, symbol, a.Side, 0)
	c.State, c.Price, c.Volume = s.listings[symbol].state, a.Price, a.Paired
	c.Size, c.Shown = core.Quantity(min(a.Size, math.MaxUint32)), core.Quantity(min(a.MarketSize, math.MaxUint32))
}
