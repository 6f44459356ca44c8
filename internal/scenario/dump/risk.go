package dump

import (
	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/scenario"
)

// A scenario's risk commands know nothing of other shards, of the wire's separate
// block and cancel, or of the real clock. So a dump sets no limits, and prints what
// they did: a refused order as a comment, and a cancel as the user's.

func isRisk(reason core.Reason) bool { return reason >= core.TradeLimit && reason <= core.KillSwitch }

// noteRisk takes an event if a risk control caused it.
func (d *dumper) takeRiskEvent(e *core.Event) bool {
	switch {
	case e.Kind == core.Breach:
		text := scenario.EventText(e, scenario.EventNames{Firm: d.firmName(e.Firm)})
		d.deferred = append(d.deferred, func() { d.comment("%s", text) })
	case e.Kind == core.Cancel && (isRisk(e.Reason) || d.riskRefused):
		symbol, name, size, reason := e.Symbol, d.nameOf(&e.Order), e.Quantity, e.Reason
		d.deferred = append(d.deferred, func() { d.cancelAsUser(symbol, name, size, "For "+reason.String()) })
	case e.Kind == core.Reject && isRisk(e.Reason):
		if d.riskRefused = true; d.pending == nil && d.submitted { // a quote, which is printed already
			d.open.command, d.open.events = "", nil
		}
		d.pending = nil
	default:
		return false
	}
	return true
}
