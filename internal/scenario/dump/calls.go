package dump

import (
	"fmt"

	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/orders"
	"github.com/curb/curb/internal/reason"
	"github.com/curb/curb/internal/request"
	"github.com/curb/curb/internal/scenario"
)

// The commands of the matcher that are about orders and the market. Each exported method is one
// of orders.CallWatcher.

// resting returns the order that a command names, if it rests in that book.
func (d *dumper) resting(book core.SymbolID, key core.Key) (core.Resting, bool) {
	m := d.state.Matcher()
	o, ok := m.Describe(m.Lookup(key))
	return o, ok && o.Symbol == book
}

func (d *dumper) isOpen(key core.Key) bool { return d.state.Matcher().Lookup(key) != 0 }

// name gives an id to an order that the step enters.
func (d *dumper) name(key core.Key, id string) {
	d.orders[key], d.step.ended = id, append(d.step.ended, key)
}

// dropIdleTerms clears what has no effect in an order's book, so that its line stays short.
func (d *dumper) dropIdleTerms(book core.SymbolID, o *core.Order) {
	o.Customer = o.Customer && d.state.Listings[book].Market.IsOptions()
}

// Submitting prints "buy", "sell", "quote" or "replace".
func (d *dumper) Submitting(o core.Order, replaces core.OrderID) {
	d.dropIdleTerms(o.Symbol, &o)
	named := d.namesOf(&o)
	if o.Type.IsQuote() {
		d.begin(o.Symbol, scenario.OrderLine(&o, named))
		d.name(o.Key(), named.ID)
		return
	}
	old, rests := d.resting(o.Symbol, core.Key{ID: replaces, Owner: o.Owner})
	switch {
	case replaces != 0 && !rests, replaces != o.ID && d.isOpen(o.Key()):
		d.skip()
		return
	case replaces == 0:
	case d.onlyMoves(&o, &old.Order):
		d.amend(&old, amendment{to: o.Key()}, o.Quantity, o.Price)
		return
	default:
		named.Replaces = d.orders[old.Key()]
	}
	named.ID = d.newOrderName()
	d.begin(o.Symbol, scenario.OrderLine(&o, named))
	d.name(o.Key(), named.ID)
	d.step.note = d.identity(named.ID, o.Key())
}

// onlyMoves reports whether "replace" does the same as putting o in the place of old. The venue's
// replacement always takes a new time. A scenario's "replace" does so only for a new price or a
// larger size, and it cannot change the other terms.
func (d *dumper) onlyMoves(o, old *core.Order) bool {
	d.dropIdleTerms(old.Symbol, old)
	return o.Side == old.Side && (o.Price != old.Price || o.Quantity > old.Quantity) &&
		scenario.OrderOptions(o, d.namesOf(o)) == scenario.OrderOptions(old, d.namesOf(old))
}

func (d *dumper) amend(old *core.Resting, change amendment, open core.Quantity, limit core.Price) {
	id := d.orders[old.Key()]
	d.begin(old.Symbol, scenario.ReplaceLine(id, open, limit))
	d.name(change.to, id)
	d.step.ended = append(d.step.ended, old.Key())
	d.step.amendment, d.step.note = change, fmt.Sprintf("%s is now ClOrdID %d", id, change.to.ID)
}

// Modifying prints "replace" at the order's own limit, which is the same for any size that a modify takes.
func (d *dumper) Modifying(book core.SymbolID, key core.Key, id core.OrderID, open core.Quantity) {
	to := core.Key{ID: id, Owner: key.Owner}
	if old, rests := d.resting(book, key); rests && (to == key || !d.isOpen(to)) {
		d.amend(&old, amendment{to: to, skipsReject: true}, open, old.Price)
	} else {
		d.skip()
	}
}

// Cancelling prints "cancel". To the matcher every cancel is its user's, so a comment gives any other cause.
func (d *dumper) Cancelling(book core.SymbolID, key core.Key, why reason.Code) {
	if _, rests := d.resting(book, key); !rests {
		d.skip()
		return
	}
	d.begin(book, scenario.CancelLine(d.orders[key]))
	if why != d.journaled.cancelReason && why != 0 {
		d.step.note = "Cancelled for " + reasonText(why)
	}
	d.journaled.cancelReason = why
}

// Crossing prints "qcc" or "cube".
func (d *dumper) Crossing(in *request.Cross, x core.Cross) {
	first, second := &x.Order, &x.Contra
	if first.Key() == second.Key() || d.isOpen(first.Key()) || d.isOpen(second.Key()) ||
		first.Type != core.Limit || second.Type != core.Limit || first.Show|second.Show != 0 {
		d.skip()
		return
	}
	line, order := scenario.CubeLine, d.namesOf(first)
	if order.ID = d.newOrderName(); in.Kind == request.QCC {
		line = scenario.QCCLine
	}
	d.begin(first.Symbol, line(&x, order, d.namesOf(second)))
	d.name(first.Key(), order.ID)
	d.name(second.Key(), order.ID+scenario.ContraSuffix)
	d.step.note = fmt.Sprintf("%s is CrossID %d of %s, with ClOrdIDs %d and %d", order.ID, in.ID, d.user(orders.SessionOf(first.Owner)), first.ID, second.ID)
}

// Acting prints "halt", "open" or "close".
func (d *dumper) Acting(book core.SymbolID, action request.Action) {
	switch state := d.state.Matcher().Status(book).State; {
	case action == request.Halt:
		d.begin(book, scenario.HaltLine)
	case action == request.Open && state != core.Open:
		d.begin(book, scenario.OpenLine)
	case action == request.Close && state != core.Closed:
		d.begin(book, scenario.CloseLine)
	default:
		d.skip()
	}
}

// SettingAway prints "away".
func (d *dumper) SettingAway(book core.SymbolID, bid, offer core.Level) {
	d.begin(book, scenario.AwayLine(bid, offer))
}

// SettingLastSale prints "last".
func (d *dumper) SettingLastSale(book core.SymbolID, price core.Price) {
	d.begin(book, scenario.LastLine(price))
}

// InputFailed leaves out the "away" or "last", which in a scenario would be an error.
func (d *dumper) InputFailed() { d.step.command = "" }

// Advancing prints "clock" if that ends a CUBE.
func (d *dumper) Advancing(nowNanos int64) {
	d.skip()
	// The limits of the venue file come just before this, and what follows has its own heading.
	if j := &d.journaled; j.appliesVenueFile {
		j.appliesVenueFile, j.hasHeading = false, false
	}
	if due, timed := d.state.Matcher().NextTimer(); timed && due <= nowNanos {
		d.begin(noBook, scenario.ClockLine(nowNanos))
		d.clockNanos = nowNanos
	}
}

// StartingDay prints "next-day".
func (d *dumper) StartingDay() { d.begin(noBook, scenario.NextDayLine) }
