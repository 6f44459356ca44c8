package orders

import (
	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/reason"
	"github.com/curb/curb/internal/report"
	"github.com/curb/curb/internal/request"
)

// unlisted stands for the book of a series that does not trade here.
const unlisted = ^core.SymbolID(0)

// bulkQuote runs a market maker's quotes one after another. Each is taken or refused by
// itself, unless there is something wrong with the request as a whole.
func (d *Desk) bulkQuote(from sender, in *request.BulkQuote) {
	firm := d.firmNamed(from.session, in.MPID)
	var books [request.MaxQuotes]core.SymbolID
	if first, why := d.checkBulkQuote(from, in, firm, &books); why != 0 {
		named := in.Header
		if first != unlisted {
			named.SymbolID = d.UnderlyingID(first)
		}
		d.reject(&named, why)
		return
	}
	// What the quotes have in common.
	o := core.Order{Firm: firm, Owner: quoteOwner(from.id, firm), Maker: d.MakerOf(firm, in.MarketMaker)}
	blank := report.Ticket{ClOrdID: in.ClOrdID, MarketMaker: in.MarketMaker, SubID: in.SubID.Canonical(), Capacity: request.ForMarketMaker}
	if blank.SetGroup(in.Group); in.WantsOrderIDs {
		blank.Marks = report.WantsOrderIDs
	}
	if o.Maker != 0 {
		blank.Marks |= report.OtherMaker
	}
	results := &d.results
	results.Request, results.SelfTrade, results.Count = in, d.identify(from.session, &o, in.SelfTrade, blank.SubID), 0
	from.noteMMID(in.MarketMaker.Canonical())
	d.prefetchQuotes(&o, in.Quotes[:in.Count], &books)

	mostOpen := d.risk.Open(firm) + int64(d.risk.Room(from.room, firm, in.Count))
	d.reporter.BeginQuotes(results)
	for i := range in.Quotes[:in.Count] {
		q, result := &in.Quotes[i], &results.Results[i]
		*result, results.Count = report.QuoteResult{Price: q.Price}, i+1
		o.Symbol, o.Side, o.Type, o.Price, o.Quantity = books[i], q.Side.Core(), q.Type, q.Price.Core(), q.Quantity
		if result.Reason = d.checkQuoteTarget(from, in, q, &o); result.Reason == 0 {
			result.Reason = d.checkQuote(from, in.Group, q, &o, d.risk.Open(firm) < mostOpen)
			d.submitQuote(q, &o, &blank, result)
		}
		if d.calls != nil && result.Reason != 0 {
			d.calls.QuoteRejected(q, result.Reason)
		}
	}
	d.reporter.EndQuotes()
}

// checkBulkQuote checks the request as a whole, and finds the books of its series. first is
// the first of those that trades here.
func (d *Desk) checkBulkQuote(from sender, in *request.BulkQuote, firm core.FirmID, books *[request.MaxQuotes]core.SymbolID) (first core.SymbolID, why reason.Code) {
	first, mixed := unlisted, false
	for i := range in.Quotes[:in.Count] {
		if i > 0 && in.Quotes[i].SymbolID == in.Quotes[i-1].SymbolID { // an offer after its bid
			books[i] = books[i-1]
			continue
		}
		books[i] = unlisted
		index, shard, ok := d.Directory.Symbol(from.market, in.Quotes[i].SymbolID)
		if !ok || shard != d.Index() {
			mixed = mixed || ok
			continue
		}
		if books[i] = d.BookAt(index); first == unlisted {
			first = books[i]
		}
		mixed = mixed || d.Listings[books[i]].Underlying != d.Listings[first].Underlying
	}
	switch {
	case firm == 0:
		why = reason.InvalidMPID
	case !d.Firms[firm].MarketMaker:
		why = reason.NoPermission
	case d.rules.KeysByMMID && d.IsAnothers(firm, in.MarketMaker.Canonical()):
		why = reason.InvalidMMID
	case mixed:
		why = reason.SymbolNotInUnderlying
	case in.SelfTrade > core.Decrement:
		why = reason.InvalidNoSelfTrade
	}
	return first, why
}

// checkQuoteTarget returns the reason why a quote names no place that is its sender's to
// change, or 0. A quote refused for this leaves the book alone.
func (d *Desk) checkQuoteTarget(from sender, in *request.BulkQuote, q *request.Quote, o *core.Order) reason.Code {
	switch {
	case o.Symbol == unlisted:
		return d.WhyUnlisted(from.market, q.SymbolID)
	case !q.Side.IsPlain():
		return reason.InvalidSide
	case from.severalMMIDs && !d.mayReplace(in.MarketMaker, d.matcher.Lookup(o.Key())):
		return reason.InvalidMMID
	}
	return 0
}

// checkQuote returns the reason to refuse a quote short of the matcher's own, or 0.
func (d *Desk) checkQuote(from sender, group uint32, q *request.Quote, o *core.Order, firmHasRoom bool) reason.Code {
	switch {
	case q.Quantity == 0: // a cancel is always taken
		return 0
	case q.UnknownType:
		return reason.InvalidMMQuoteType
	case from.throttled():
		return reason.ThrottleReject
	case !firmHasRoom && d.matcher.Lookup(o.Key()) == 0:
		return reason.FirmFull
	case d.risk.MayBar(o.Firm):
		return d.risk.BarsQuote(o, d.Listings[o.Symbol].Place, group)
	}
	return 0
}

// submitQuote gives the matcher one quote. One that has been refused goes as a cancel: the
// market maker no longer wants its previous quote there, and must not be left with it.
func (d *Desk) submitQuote(q *request.Quote, o *core.Order, blank *report.Ticket, result *report.QuoteResult) {
	switch {
	case result.Reason != 0:
		o.Quantity, d.cause.cancelReason = 0, reason.Of(core.QuoteRejected)
	case q.Quantity == 0:
		d.cause.quietQuotes = true
	default:
		t := d.tickets.At(0)
		*t = *blank
		result.OrderID = d.newOrderID()
		t.OrderID, t.Limit, t.Side = result.OrderID, q.Price, q.Side
	}
	if d.calls != nil {
		d.calls.Submitting(*o, 0)
	}
	d.cause.quote = result
	d.matcher.Submit(o)
	d.deliver()
}
