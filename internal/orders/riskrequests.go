package orders

import (
	"cmp"
	"slices"

	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/command"
	"github.com/curb/curb/internal/reason"
	"github.com/curb/curb/internal/request"
	"github.com/curb/curb/internal/risk"
	"github.com/curb/curb/internal/venue"
)

// Where the desk meets the risk controls: it finds what a risk request is about, and answers it.

func (d *Desk) riskLimit(c command.Command, from sender, in *request.RiskLimit) {
	about, why := d.subjectOf(from, &in.Header, in.MarketMaker, in.Control, in.Faults.Form, false)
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
	d.answerRisk(c, from, about, request.NoRiskCommand)
}

// riskAction is never refused by the throttle: a kill switch must work when it is needed most.
func (d *Desk) riskAction(c command.Command, from sender, in *request.RiskAction) {
	about, why := d.subjectOf(from, &in.Header, in.MarketMaker, in.Control, in.Faults.Form, in.Command.IsKillSwitch())
	if why == 0 {
		why = d.risk.Act(from.settings, about, in)
	}
	if why != 0 {
		d.reject(&in.Header, why)
		return
	}
	if d.answerRisk(c, from, about, in.Command); !about.IsNarrow() {
		d.risk.CancelFor(about.Firm, in.Command)
	} else if kinds := killedKinds[in.Command]; kinds != 0 {
		f, market := filter{kinds: kinds, firm: about.Firm, underlying: about.Underlying + 1, marketMaker: about.MMID}, about.Market
		if about.Underlying < 0 {
			market = venue.Markets
		}
		d.cancelAcross(market, &f, cause{cancelReason: reason.Of(core.KillSwitch)})
	}
}

// killedKinds is what each command of the kill switch cancels.
var killedKinds = [256]request.Interest{
	request.CancelAuctionOrders: request.OpeningOrders | request.ClosingOrders,
	request.CancelDayOrders:     request.DayOrders | request.Quotes,
	request.CancelGTCOrders:     request.GTCOrders,
}

// subjectOf finds what a risk request is about, or the reason to refuse it. A limit on one
// symbol or underlying comes only to its shard. Anything else comes to all of them, so its
// outcome must not depend on which shard this is.
func (d *Desk) subjectOf(from sender, named *request.Header, mmid request.MMID, control request.Control, form reason.Code, kills bool) (risk.Subject, reason.Code) {
	about := risk.WholeFirm(d.Directory.Firm(0, named.MPID))
	about.Control, about.Market = control, from.market
	if why := cmp.Or(d.risk.Permits(from.settings, about.Firm), form); why != 0 {
		return about, why
	}
	if why := d.narrowToMaker(&about, mmid, kills); why != 0 {
		return about, why
	}
	switch {
	case kills && d.rules.FullRisk:
		if named.SymbolID != 0 && !d.narrowToUnderlying(&about, named.SymbolID) {
			return about, d.WhyUnlisted(from.market, named.SymbolID)
		}
		return about, 0
	case control.NamesSymbol() && (named.SymbolID != 0 || !control.IsActivity()):
		if about.Book, about.HasBook = d.BookOf(from.market, named.SymbolID); about.HasBook {
			about.Underlying = d.Listings[about.Book].Underlying
		} else if index, _, ok := d.Directory.Underlying(named.SymbolID); ok && from.market.IsOptions() {
			about.Underlying = int32(index)
		} else {
			return about, d.WhyUnlisted(from.market, named.SymbolID)
		}
	}
	if kills && named.SymbolID != 0 {
		return about, reason.InvalidRiskEntity
	}
	return about, 0
}

// narrowToMaker returns the reason if a request may not name an MMID, or 0. Credit and restrictions
// are kept only for whole firms, for which the usual MMID can stand.
func (d *Desk) narrowToMaker(about *risk.Subject, mmid request.MMID, kills bool) reason.Code {
	firmWide := !kills && (about.Control == request.GrossCredit || about.Control == request.RestrictedSymbol)
	switch maker := d.MakerOf(about.Firm, mmid); {
	case mmid == request.MMID{}:
	case !d.Firms[about.Firm].MarketMaker || d.IsAnothers(about.Firm, mmid):
		return reason.InvalidMMID
	case !firmWide:
		about.Maker, about.MMID = maker, mmid
	case maker != 0:
		return reason.InvalidRiskEntity
	}
	return 0
}

// narrowToUnderlying takes the id of an equity, a series or an options underlying, on any shard.
func (d *Desk) narrowToUnderlying(about *risk.Subject, id uint32) bool {
	if index, _, ok := d.Directory.Symbol(about.Market, id); ok {
		about.Underlying = int32(d.Venue().Symbols[index].Underlying)
	} else if index, _, ok := d.Directory.Underlying(id); ok && about.Market.IsOptions() {
		about.Underlying = int32(index)
	}
	return about.Underlying >= 0
}

// guardedBooks is the desk as its risk controls see it.
type guardedBooks struct{ *Desk }

// Deliver implements risk.Books.
func (d guardedBooks) Deliver() { d.deliver() }

// ProtectQuotes implements risk.Books.
func (d guardedBooks) ProtectQuotes(firm core.FirmID) {
	open := d.victims[:0]
	for i := range d.sessions {
		s := &d.sessions[i]
		if open = d.pick(open, &s.quotes, &filter{firm: firm}); d.isActivity(firm, s.market) {
			open = d.pick(open, &s.orders, &filter{firm: firm, kinds: request.AllOrders})
		}
	}
	unprotected := slices.DeleteFunc(open, func(ref core.Ref) bool {
		o, _ := d.matcher.Describe(ref)
		return d.risk.Protect(risk.Trader{Firm: firm, Maker: d.MakerOf(firm, d.tickets.At(ref).MarketMaker)}, d.Listings[o.Symbol].Underlying)
	})
	d.cancelEach(unprotected, cause{cancelReason: reason.VenueFull})
}

// isActivity reports whether a firm's orders in a market fall under its activity limits.
func (d *Desk) isActivity(firm core.FirmID, market venue.Market) bool {
	return d.Firms[firm].MarketMaker && market.IsOptions() && d.rules.Corrections&core.ActivityCoversOrders != 0
}
