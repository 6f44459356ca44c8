package orders

import (
	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/report"
)

// tops are the best displayed prices on an arrival's own side as it came, here and away, or 0.
type tops struct {
	here, away core.Price
	known      bool
}

// noteTops comes before the matcher is given an order, whose acceptance will have a Lead.
func (d *Desk) noteTops(o *core.Order) {
	if l := &d.Listings[o.Symbol]; d.rules.FullReports && l.State == core.Open && !l.IsStrategy() {
		t := &d.cause.tops
		t.here, t.away = d.matcher.BestDisplayed(o.Symbol, o.Side)
		t.known = true
	}
}

// leadOf is for the event in which that arrival comes to rest.
func (t *tops) leadOf(e *core.Event) report.Lead {
	switch {
	case !t.known || e.Order.Shown == 0 || t.here != 0 && !better(e.Side, e.Display, t.here):
		return report.NoLead
	case t.away == 0 || better(e.Side, e.Display, t.away):
		return report.SetsNBBO
	case e.Display == t.away:
		return report.JoinsNBBO
	}
	return report.LeadsHere
}
