package orders

import (
	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/reason"
	"github.com/curb/curb/internal/report"
	"github.com/curb/curb/internal/request"
)

// When self-trade prevention cuts both of two equities orders, each is billed for the size
// that would have traded. The matcher gives an event for each order, the resting one first,
// so the first waits in Desk.prevented until the next event shows whether it has a partner.

// pairPrevented reports the event that is waiting. It returns true if e was its partner, and
// so has been reported too.
func (d *Desk) pairPrevented(e *core.Event) bool {
	resting := &d.prevented
	if e.Reason != core.WouldSelfTrade || e.Order.Key() != resting.Contra.Key() || e.Contra.Key() != resting.Order.Key() ||
		d.Listings[e.Symbol].Market.IsOptions() {
		d.reportPrevented()
		return false
	}
	d.showShrunk(e)
	matched := min(resting.Quantity, e.Quantity)
	d.bill(resting, matched, report.PreventedAdding)
	d.bill(e, matched, report.PreventedRemoving)
	resting.Kind = 0
	return true
}

// reportPrevented reports the waiting event as one that has no partner.
func (d *Desk) reportPrevented() {
	e := &d.prevented
	d.reportCancel(e, reason.SelfTradeCancel, d.tickets.At(e.Contra.Ref).ClOrdID)
	d.noteIfGone(&e.Order)
	e.Kind = 0
}

// bill reports the size that would have traded, and then as a plain cancel whatever more the
// order lost.
func (d *Desk) bill(e *core.Event, matched core.Quantity, kind report.CutKind) {
	contraID, beyond := d.tickets.At(e.Contra.Ref).ClOrdID, e.Quantity-matched
	c := d.describeCut(kind, e.Symbol, e.Order.Owner, e.Order.Ref)
	c.Reason, c.CauseID, c.Price, c.Quantity, c.Leaves = reason.SelfTradeCancel, contraID, request.PriceOf(e.Price), matched, e.Order.Open+beyond
	d.reporter.Cut(c)
	if beyond > 0 {
		d.reportCancel(e, reason.SelfTradeCancel, contraID)
	}
	d.noteIfGone(&e.Order)
}
