//go:build invariants

package orders

import (
	"strings"
	"testing"

	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/request"
)

func TestTheAuditFindsWhatIsBroken(t *testing.T) {
	for says, damage := range map[string]func(d *Desk, ref core.Ref){
		"wrong ClOrdID":           func(d *Desk, ref core.Ref) { d.tickets.At(ref).ClOrdID++ },
		"wrong limit":             func(d *Desk, ref core.Ref) { d.tickets.At(ref).Limit++ },
		"wrong side":              func(d *Desk, ref core.Ref) { d.tickets.At(ref).Side = request.Buy },
		"have tickets for 0":      func(d *Desk, ref core.Ref) { d.tickets.Unlink(&d.sessions[1].orders, ref) },
		"and 2 are counted":       func(d *Desk, _ core.Ref) { d.risk.CountOpen(1, 1) },
		"an earlier command":      func(d *Desk, _ core.Ref) { _ = d.matcher.SetExposureElsewhere(1, core.Dollar) },
		"the matcher has {":       func(d *Desk, _ core.Ref) { _ = d.matcher.SetLimits(1, core.Limits{}) },
		"was last reported as":    func(d *Desk, _ core.Ref) { d.Listings[0].State = core.Closed },
		"matcher is not finished": func(d *Desk, _ core.Ref) { d.cause.quietQuotes = true },
	} {
		d := newTestDesk(t)
		d.ask(1, &request.Order{Header: about("AAA", 1, 0), Side: request.Sell, Price: tenDollars, Quantity: 300}, "accepted 1 with 300 open")
		if err := d.Audit(); err != nil {
			t.Fatalf("a sound desk: %v", err)
		}
		damage(d.Desk, d.sessions[1].orders.First)
		if err := d.Audit(); err == nil || !strings.Contains(err.Error(), says) {
			t.Errorf("got %v; want an error with %q", err, says)
		}
	}
}
