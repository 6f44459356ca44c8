package orders

import (
	"unsafe"

	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/report"
	"github.com/curb/curb/internal/request"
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

// ticketFile holds a ticket for each open order and quote, under the matcher's Ref for it.
// The matcher's events give the Ref 0 to an order that has not come to rest yet, so that
// slot has the ticket of the order which is arriving.
type ticketFile struct {
	slots []ticket
	// extras is by Ref too. Few orders have one, so its pages are left untouched until then.
	extras []report.Extra
}

// ticket fills one cache line. Its links chain a session's tickets, for mass cancels.
type ticket struct {
	report.Ticket
	next, prev core.Ref
}

// ticketList is one session's orders, or its quotes, oldest first.
type ticketList struct {
	first, last core.Ref
	count       int
	// otherMakers counts those marked report.OtherMaker.
	otherMakers int
}

func newTicketFile(memory func(int) []byte, orders int) ticketFile {
	n := orders + 2 // Refs go up to orders+1
	if memory == nil {
		return ticketFile{make([]ticket, n), make([]report.Extra, n)}
	}
	// Tickets hold no pointers, so they may live outside the Go heap.
	size := n * int(unsafe.Sizeof(ticket{}))
	return ticketFile{unsafe.Slice((*ticket)(unsafe.Pointer(&memory(size)[:size][0])), n), make([]report.Extra, n)}
}

func (f *ticketFile) at(ref core.Ref) *report.Ticket { return &f.slots[ref].Ticket }

// timeMarks are the marks that a time in force puts on a ticket.
var timeMarks = [256]report.Marks{core.GTC: report.GoodTillCancel, core.AtOpen: report.AtOpen, core.OnClose: report.OnClose}

// write gives a Ref the ticket of an equities order, which lacks only its OrderID.
func (f *ticketFile) write(ref core.Ref, in *request.Order, marks report.Marks) *report.Ticket {
	t := f.at(ref)
	*t = report.Ticket{}
	t.ClOrdID, t.Limit, t.UserData, t.Side, t.Marks = in.ClOrdID, in.Price, in.UserData, in.Side, marks
	return t
}

// addOptions completes the ticket of an options order, which trades in a book.
func (f *ticketFile) addOptions(ref core.Ref, in *request.Order, book core.SymbolID) {
	t := f.at(ref)
	t.MarketMaker, t.SubID, t.Capacity, t.Position = in.MarketMaker, in.SubID, in.Capacity, in.Position
	if in.HasAddOn {
		t.Marks |= report.HasAddOn
	}
	if in.Complex {
		t.Marks |= report.Complex
	}
	if t.Marks&report.HasExtra != 0 {
		f.extras[ref] = report.Extra{AddOn: in.AddOn}
	}
	if in.Complex {
		f.extras[ref].Strategy, f.extras[ref].ClosingLegs = book, uint16(in.ClosingLegs)
	}
}

// rest moves the arriving order's ticket to the Ref under which it has come to rest.
func (f *ticketFile) rest(ref core.Ref) {
	arriving := &f.slots[0]
	if f.slots[ref] = *arriving; arriving.Marks&report.HasExtra != 0 {
		f.extras[ref] = f.extras[0]
	}
}

func (f *ticketFile) link(list *ticketList, ref core.Ref) {
	t := &f.slots[ref]
	t.next, t.prev = 0, list.last
	if list.last == 0 {
		list.first = ref
	} else {
		f.slots[list.last].next = ref
	}
	list.last = ref
	list.count++
	if t.Marks&report.OtherMaker != 0 {
		list.otherMakers++
	}
}

func (f *ticketFile) unlink(list *ticketList, ref core.Ref) {
	t := &f.slots[ref]
	if t.prev == 0 {
		list.first = t.next
	} else {
		f.slots[t.prev].next = t.next
	}
	if t.next == 0 {
		list.last = t.prev
	} else {
		f.slots[t.next].prev = t.prev
	}
	list.count--
	if t.Marks&report.OtherMaker != 0 {
		list.otherMakers--
	}
}

// after returns the next Ref in a ticket's list, or 0.
func (f *ticketFile) after(ref core.Ref) core.Ref { return f.slots[ref].next }

func (d *Desk) listOf(owner core.Owner) *ticketList {
	if IsQuote(owner) {
		return &d.sessions[SessionOf(owner)].quotes
	}
	return &d.sessions[SessionOf(owner)].orders
}

// noteOpen counts an order, whose ticket is in place, among its session's and its firm's.
func (d *Desk) noteOpen(owner core.Owner, ref core.Ref) {
	d.tickets.link(d.listOf(owner), ref)
	d.risk.CountOpen(FirmOf(owner), 1)
}

// noteIfGone undoes noteOpen for a resting order that an event has left with nothing open.
func (d *Desk) noteIfGone(p *core.Party) {
	if p.Ref != 0 && p.Open == 0 {
		d.tickets.unlink(d.listOf(p.Owner), p.Ref)
		d.risk.CountOpen(FirmOf(p.Owner), -1)
	}
}

// party names one side of an event for a report.
func (d *Desk) party(owner core.Owner, ref core.Ref) report.Party {
	return report.Party{
		Ticket: d.tickets.at(ref), Extra: &d.tickets.extras[ref],
		MPID: d.firms[FirmOf(owner)].mpid, Session: SessionOf(owner), IsQuote: IsQuote(owner),
	}
}
