package shard

import (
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
	// Status: the symbol is listed, and in State.
	Status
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

// SetDisplay directs the changes from now on, and first replays the states and
// the displayed books as they stand.
func (s *State) SetDisplay(d Display) {
	s.display = d
	for i := range s.listings {
		symbol := core.SymbolID(i)
		s.showState(symbol)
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

func (s *State) change(kind ChangeKind, symbol core.SymbolID, side core.Side, ref core.Ref) *Change {
	c, t := s.display.Next(), &s.tickets[ref]
	*c = Change{
		Kind: kind, Side: side, Symbol: s.listings[symbol].index, Ref: ref, TimeNanos: s.nowNanos, Needs: c.Needs,
		OrderID: t.orderID, Customer: t.capacity == pillar.ForCustomer,
	}
	// Arca's feeds count Professionals as Customers. American's do not.
	c.Customer = c.Customer || t.capacity == pillar.ForProfessional && s.listings[symbol].market == venue.ARCO
	return c
}

// show follows a Rest, Reprice or Refill.
func (s *State) show(e *core.Event) {
	if s.display != nil && e.Order.Shown > 0 {
		c := s.change(Posted, e.Symbol, e.Side, e.Order.Ref)
		c.Size, c.Price = e.Order.Shown, e.Display
	}
}

// hide follows anything else that takes size off e.Order.
func (s *State) hide(e *core.Event) {
	if p := &e.Order; s.display != nil && p.Ref != 0 {
		s.change(Shrunk, e.Symbol, e.Side, p.Ref).Size = p.Shown
	}
}

func (s *State) showTrade(e *core.Event) {
	if s.display == nil {
		return
	}
	c := s.change(Executed, e.Symbol, e.Side.Opposite(), e.Contra.Ref)
	c.Size, c.Shown, c.Price, c.TradeID = e.Quantity, e.Contra.Shown, e.Price, s.tradeIDs
	s.hide(e)
}

func (s *State) showState(symbol core.SymbolID) {
	if s.display != nil {
		c := s.change(Status, symbol, core.Buy, 0)
		c.State, c.OrderID, c.Customer = s.matcher.Status(symbol).State, 0, false
	}
}
