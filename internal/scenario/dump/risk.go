package dump

import (
	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/scenario"
)

func isRisk(reason core.Reason) bool { return reason >= core.TradeLimit && reason <= core.KillSwitch }

// takeRiskEvent handles an event if a risk control caused it, and reports whether
// one did.
//
// A scenario's risk commands could not repeat the venue's: they know nothing of
// other shards, of Pillar's separate block and cancel, or of the real clock. So a
// dump sets no limits and prints their effects instead. A breach or a refused
// order becomes a comment, and a cancel becomes a "cancel" command.
func (d *dumper) takeRiskEvent(e *core.Event) bool {
	switch {
	case e.Kind == core.Breach:
		text := scenario.EventText(e, scenario.EventNames{Firm: d.firmName(e.Firm)})
		d.deferred = append(d.deferred, func() { d.comment("%s", text) })
	case e.Kind == core.Cancel && (isRisk(e.Reason) || d.riskRefused):
		symbol, name, size, reason := e.Symbol, d.nameOf(&e.Order), e.Quantity, e.Reason
		d.deferred = append(d.deferred, func() { d.cancelAsUser(symbol, name, size, "For "+reason.String()) })
	case e.Kind == core.Reject && isRisk(e.Reason):
		if d.riskRefused = true; d.pending == nil && d.submitted { // It is a quote, whose step has begun and must be taken back.
			d.open.command, d.open.events = "", nil
		}
		d.pending = nil
	default:
		return false
	}
	return true
}
