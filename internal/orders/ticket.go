package orders

import (
	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/report"
	"github.com/curb/curb/internal/ticket"
	"github.com/curb/curb/internal/venue"
)

// The matcher tells orders apart by an id and an Owner. Here the id is the ClOrdID, and the
// Owner is, from its top bits down, the session, whether this is a quote, and the firm. So
// a ClOrdID need be unique only for one user and firm, and no session can name another's order.
const (
	quoteBit     = 1 << 16
	sessionShift = 17
)

func orderKey(session venue.SessionID, firm core.FirmID, clOrdID uint64) core.Key {
	return core.Key{ID: core.OrderID(clOrdID), Owner: core.Owner(session)<<sessionShift | core.Owner(firm)}
}

func quoteOwner(session venue.SessionID, firm core.FirmID) core.Owner {
	return orderKey(session, firm, 0).Owner | quoteBit
}

// SessionOf returns the session behind an owner in a shard's matcher.
func SessionOf(owner core.Owner) venue.SessionID { return venue.SessionID(owner >> sessionShift) }

// FirmOf returns the firm behind an owner in a shard's matcher.
func FirmOf(owner core.Owner) core.FirmID { return core.FirmID(owner) }

// IsQuote reports whether an owner in a shard's matcher is that of quotes.
func IsQuote(owner core.Owner) bool { return owner&quoteBit != 0 }

func (d *Desk) listOf(owner core.Owner) *ticket.List {
	if IsQuote(owner) {
		return &d.sessions[SessionOf(owner)].quotes
	}
	return &d.sessions[SessionOf(owner)].orders
}

// noteOpen counts an order, whose ticket is in place, among its session's and its firm's.
func (d *Desk) noteOpen(owner core.Owner, ref core.Ref) {
	d.tickets.Link(d.listOf(owner), ref)
	d.risk.CountOpen(FirmOf(owner), 1)
}

// noteIfGone undoes noteOpen for a resting order that an event has left with nothing open.
func (d *Desk) noteIfGone(p *core.Party) {
	if p.Ref != 0 && p.Open == 0 {
		d.tickets.Unlink(d.listOf(p.Owner), p.Ref)
		d.risk.CountOpen(FirmOf(p.Owner), -1)
	}
}

// party names one side of an event for a report.
func (d *Desk) party(owner core.Owner, ref core.Ref) report.Party {
	return report.Party{
		Ticket: d.tickets.At(ref), Extra: d.tickets.Extra(ref),
		MPID: d.Firms[FirmOf(owner)].MPID, Session: SessionOf(owner), IsQuote: IsQuote(owner),
	}
}

// describe is party written in place, because copying its result would cost every fill and cancel.
func (d *Desk) describe(p *report.Party, owner core.Owner, ref core.Ref) {
	p.Ticket, p.Extra = d.tickets.At(ref), d.tickets.Extra(ref)
	p.MPID, p.Session, p.IsQuote = d.Firms[FirmOf(owner)].MPID, SessionOf(owner), IsQuote(owner)
}

// describeCut starts a report of a cut at an order's limit. It is good until the next call.
func (d *Desk) describeCut(kind report.CutKind, book core.SymbolID, owner core.Owner, ref core.Ref) *report.Cut {
	c := &d.cut
	d.describe(&c.Party, owner, ref)
	c.Kind, c.SymbolID, c.Price = kind, d.Listings[book].ID, c.Ticket.Limit
	return c
}
