// Package ticket files what a shard remembers of each open order beyond what its matcher does.
package ticket

import (
	"unsafe"

	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/report"
	"github.com/curb/curb/internal/request"
)

// File holds a ticket for each open order and quote, under the matcher's Ref for it.
// The matcher's events give the Ref 0 to an order that has not come to rest yet, so that
// slot has the ticket of the order which is arriving.
type File struct {
	slots []ticket
	// extras is by Ref too. Few orders have one, so its pages are left untouched until then.
	extras []report.Extra
}

// ticket fills one cache line. Its links chain a session's tickets, for mass cancels.
type ticket struct {
	report.Ticket
	next, prev core.Ref
}

// List is one session's orders, or its quotes, oldest first.
type List struct {
	First, last core.Ref
	Count       int
	// OtherMakers counts those marked report.OtherMaker.
	OtherMakers int
}

// NewFile returns one with room for a matcher's orders. memory may be nil, as in core.Config.
func NewFile(memory func(int) []byte, orders int) File {
	n := orders + 2 // Refs go up to orders+1
	if memory == nil {
		return File{make([]ticket, n), make([]report.Extra, n)}
	}
	// Tickets hold no pointers, so they may live outside the Go heap.
	size := n * int(unsafe.Sizeof(ticket{}))
	return File{unsafe.Slice((*ticket)(unsafe.Pointer(&memory(size)[:size][0])), n), make([]report.Extra, n)}
}

// Extra returns the rarer fields that go with a ticket.
func (f *File) Extra(ref core.Ref) *report.Extra { return &f.extras[ref] }

// At returns the ticket under a Ref.
func (f *File) At(ref core.Ref) *report.Ticket { return &f.slots[ref].Ticket }

// TimeMarks are the marks that a time in force puts on a ticket.
var TimeMarks = [256]report.Marks{core.GTC: report.GoodTillCancel, core.AtOpen: report.AtOpen, core.OnClose: report.OnClose}

// Write gives a Ref the ticket of an equities order, which lacks only its OrderID.
func (f *File) Write(ref core.Ref, in *request.Order, marks report.Marks) *report.Ticket {
	t := f.At(ref)
	*t = report.Ticket{}
	t.ClOrdID, t.Limit, t.UserData, t.Side, t.Marks = in.ClOrdID, in.Price, in.UserData, in.Side, marks
	return t
}

// AddOptions completes the ticket of an options order, which trades in a book.
func (f *File) AddOptions(ref core.Ref, in *request.Order, book core.SymbolID) {
	t := f.At(ref)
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

// Rest moves the arriving order's ticket to the Ref under which it has come to rest.
func (f *File) Rest(ref core.Ref) {
	arriving := &f.slots[0]
	if f.slots[ref] = *arriving; arriving.Marks&report.HasExtra != 0 {
		f.extras[ref] = f.extras[0]
	}
}

// Link puts a ticket last in a list.
func (f *File) Link(list *List, ref core.Ref) {
	t := &f.slots[ref]
	t.next, t.prev = 0, list.last
	if list.last == 0 {
		list.First = ref
	} else {
		f.slots[list.last].next = ref
	}
	list.last = ref
	list.Count++
	if t.Marks&report.OtherMaker != 0 {
		list.OtherMakers++
	}
}

// Unlink takes a ticket out of its list.
func (f *File) Unlink(list *List, ref core.Ref) {
	t := &f.slots[ref]
	if t.prev == 0 {
		list.First = t.next
	} else {
		f.slots[t.prev].next = t.next
	}
	if t.next == 0 {
		list.last = t.prev
	} else {
		f.slots[t.next].prev = t.prev
	}
	list.Count--
	if t.Marks&report.OtherMaker != 0 {
		list.OtherMakers--
	}
}

// After returns the next Ref in a ticket's list, or 0.
func (f *File) After(ref core.Ref) core.Ref { return f.slots[ref].next }

// IsLinked reports whether a list's links back, and its counts, agree with its links forward.
func (f *File) IsLinked(list *List) bool {
	seen := List{First: list.First}
	for ref := list.First; ref != 0; seen.last, ref = ref, f.After(ref) {
		if seen.Count++; f.slots[ref].prev != seen.last || seen.Count > list.Count {
			return false
		}
		if f.At(ref).Marks&report.OtherMaker != 0 {
			seen.OtherMakers++
		}
	}
	return seen == *list
}
