//go:build invariants

package orders

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/report"
	"github.com/curb/curb/internal/request"
	"github.com/curb/curb/internal/ticket"
)

// Audit checks the books, the tickets and the credit between two commands, and returns the
// first thing that is wrong. It exists only with the build tag "invariants".
func (d *Desk) Audit() error {
	if d.cause != (cause{}) || d.prevented.Kind != 0 || d.legging != (legging{}) {
		return errors.New("a call of the matcher is not finished")
	}
	open := make([]int64, len(d.Firms))
	if err := cmp.Or(d.matcher.Audit(), d.auditListings(), d.auditTickets(open)); err != nil {
		return err
	}
	return d.risk.Audit(open)
}

func (d *Desk) auditListings() error {
	untaped := 0
	for i := range d.Listings {
		l := &d.Listings[i]
		if state := d.matcher.Status(core.SymbolID(i)).State; l.State != state {
			return fmt.Errorf("symbol %d is %v, and was last reported as %v", l.ID, state, l.State)
		}
		if l.Untaped != 0 {
			untaped++
		}
	}
	if untaped != len(d.tape.books) {
		return fmt.Errorf("%d books have a trade for the tape, and it lists %d", untaped, len(d.tape.books))
	}
	return nil
}

// auditTickets checks that the sessions' lists hold exactly the matcher's orders, and counts
// each firm's in open.
func (d *Desk) auditTickets(open []int64) error {
	orderIDs := make(map[uint64]bool, d.matcher.Len())
	for i := range d.sessions {
		for _, list := range [2]*ticket.List{&d.sessions[i].orders, &d.sessions[i].quotes} {
			if !d.tickets.IsLinked(list) {
				return fmt.Errorf("a list of session %d has the wrong links or counts", i)
			}
			for ref := list.First; ref != 0; ref = d.tickets.After(ref) {
				t := d.tickets.At(ref)
				o, rests := d.matcher.Describe(ref)
				if !rests || d.listOf(o.Owner) != list || orderIDs[t.OrderID] {
					return fmt.Errorf("session %d lists OrderID %d, which is gone, another's, or listed twice", i, t.OrderID)
				}
				if fault := d.auditTicket(t, &o); fault != "" {
					return fmt.Errorf("the ticket of session %d's ClOrdID %d has the wrong %s", i, t.ClOrdID, fault)
				}
				orderIDs[t.OrderID] = true
				open[o.Firm]++
			}
		}
	}
	if len(orderIDs) != d.matcher.Len() {
		return fmt.Errorf("the matcher has %d orders, and the sessions have tickets for %d", d.matcher.Len(), len(orderIDs))
	}
	return nil
}

// auditTicket names the field in which a ticket disagrees with its order, or returns "".
func (d *Desk) auditTicket(t *report.Ticket, o *core.Resting) string {
	const timed = report.GoodTillCancel | report.AtOpen | report.OnClose
	switch isQuote := IsQuote(o.Owner); {
	case t.OrderID>>8 == 0 || t.OrderID>>8 > d.orderIDs || int(byte(t.OrderID)) != d.Index():
		return "OrderID"
	case isQuote != o.Type.IsQuote() || FirmOf(o.Owner) != o.Firm:
		return "owner"
	case !isQuote && (t.ClOrdID != uint64(o.ID) || t.ClOrdID > d.sessions[SessionOf(o.Owner)].TopClOrdID):
		return "ClOrdID"
	case t.Side.Core() != o.Side:
		return "side"
	// The contra of a CUBE is held at the price that it guarantees, and not at the one it gave.
	case t.Marks&report.Crossed == 0 && t.Limit != request.PriceOf(o.Price):
		return "limit"
	case t.Marks&timed != ticket.TimeMarks[o.TimeInForce]:
		return "time in force"
	case (t.Marks&report.Complex != 0) != d.Listings[o.Symbol].IsStrategy():
		return "kind of book"
	}
	return ""
}
