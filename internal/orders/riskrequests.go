package orders

import (
	"cmp"
	"slices"

	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/reason"
	"github.com/curb/curb/internal/report"
	"github.com/curb/curb/internal/request"
	"github.com/curb/curb/internal/risk"
)

// Where the desk meets the risk controls: it finds what a risk request is about, answers it,
// and reports breaches.

func (d *Desk) riskLimit(from sender, in *request.RiskLimit) {
	about, why := d.subjectOf(from, &in.Header, in.Control, in.Faults.Form)
	if why == 0 && from.throttled() {
		why = reason.ThrottleReject
	}
	if why == 0 {
		why = d.risk.SetLimit(from.settings, about, in)
	}
	if why != 0 {
		d.reject(&in.Header, why)
		return
	}
	d.reporter.RiskStated(d.risk.Status(about))
}

// riskAction is never refused by the throttle: a kill switch must work when it is needed most.
func (d *Desk) riskAction(from sender, in *request.RiskAction) {
	about, why := d.subjectOf(from, &in.Header, in.Control, in.Faults.Form)
	if why == 0 {
		why = d.risk.Act(from.settings, about, in)
	}
	if why != 0 {
		d.reject(&in.Header, why)
		return
	}
	d.reporter.RiskStated(d.risk.Status(about))
	d.risk.CancelFor(about.Firm, in.Command)
}

// subjectOf finds what a risk request is about, or the reason to refuse it. A request about
// one symbol or underlying comes only to its shard. Any other comes to all of them, so its
// outcome must not depend on which shard this is.
func (d *Desk) subjectOf(from sender, named *request.Header, control request.Control, form reason.Code) (risk.Subject, reason.Code) {
	about := risk.Subject{Firm: d.directory.Firm(0, named.MPID), Control: control, Place: risk.Place{Market: from.market, Underlying: -1}}
	if why := cmp.Or(d.risk.Permits(from.settings, about.Firm), form); why != 0 {
		return about, why
	}
	if !control.NamesSymbol() || named.SymbolID == 0 && control.IsActivity() {
		return about, 0
	}
	if book, ok := d.BookOf(from.market, named.SymbolID); ok {
		about.Book, about.HasBook, about.Underlying = book, true, d.listings[book].Underlying
	} else if index, _, ok := d.directory.Underlying(named.SymbolID); ok && from.market.IsOptions() {
		about.Underlying = int32(index)
	} else {
		return about, d.whyUnlisted(from.market, named.SymbolID)
	}
	return about, 0
}

// reportBreach alerts the firm's risk sessions and market maker sessions.
func (d *Desk) reportBreach(e *core.Event) {
	breach := report.Breach{MPID: d.firms[e.Firm].mpid, Control: request.BreachedControl(e.Reason), Action: e.Action}
	if breach.Control != request.GrossCredit {
		breach.UnderlyingID = d.underlyingID(e.Symbol)
	} else {
		breach.Limit = d.risk.CreditLimit(e.Firm)
		// A breach of credit reaches every shard, and one alert is enough.
		if d.risk.NoteBreach(e.Firm); d.shard != 0 {
			return
		}
	}
	for i := range d.sessions {
		if s := &d.sessions[i]; (s.settings.Risk || s.settings.Quotes) && slices.Contains(s.settings.Firms, e.Firm) {
			d.reporter.Breached(s.id, breach)
		}
	}
}

// guardedBooks is the desk as its risk controls see it.
type guardedBooks struct{ *Desk }

// Deliver implements risk.Books.
func (d guardedBooks) Deliver() { d.deliver() }

// Underlyings implements risk.Books.
func (d guardedBooks) Underlyings() int { return len(d.series) }

// ProtectQuotes implements risk.Books.
func (d guardedBooks) ProtectQuotes(firm core.FirmID) {
	quotes := d.victims[:0]
	for i := range d.sessions {
		quotes = d.pick(quotes, &d.sessions[i].quotes, &filter{firm: firm})
	}
	unprotected := slices.DeleteFunc(quotes, func(ref core.Ref) bool {
		quote, _ := d.matcher.Describe(ref)
		return d.risk.ProtectQuote(firm, d.listings[quote.Symbol].Underlying)
	})
	d.cancelEach(unprotected, cause{cancelReason: reason.VenueFull})
}
