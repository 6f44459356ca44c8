package orders

import (
	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/reason"
	"github.com/curb/curb/internal/report"
	"github.com/curb/curb/internal/request"
	"github.com/curb/curb/internal/risk"
	"github.com/curb/curb/internal/ticket"
	"github.com/curb/curb/internal/venue"
)

// filter picks the orders and quotes that a mass cancel removes. Of the fields after kinds,
// each that is set narrows it.
type filter struct {
	kinds request.Interest
	// Each of these spares the other kind of order.
	onlyComplex, onlySingle bool
	// sparesResponses leaves the GTX orders, which answer an auction and end with it.
	sparesResponses bool
	// onlyMakers takes only what a market maker entered as one.
	onlyMakers bool

	firm        core.FirmID
	side        request.Side
	symbolID    uint32
	underlying  int32 // its index in Venue.Underlyings plus 1
	group       uint32
	subID       request.SubID
	marketMaker request.MMID
}

// bulkCancel runs a client's mass cancel. It goes to every shard, and each must reach the
// same decision on it, so no check here may depend on which shard this is.
func (d *Desk) bulkCancel(from sender, in *request.BulkCancel) {
	f := filter{
		kinds: in.Cancels, onlyComplex: in.OnlyComplex, onlySingle: in.OnlySingle, firm: d.firmNamed(from.session, in.Owner),
		side: in.Side, group: in.Group, subID: in.SubID, marketMaker: in.MarketMaker,
	}
	why := d.checkBulkCancel(from, in, &f)
	d.narrowToSender(from, in, &f)
	if why == 0 && in.Block.Action != request.NoBlock && !d.risk.SetBlock(d.blockOf(from.market, in.Block, &f)) {
		why = reason.VenueFull
	}
	if why != 0 {
		d.reject(&in.Header, why)
		return
	}
	d.reporter.BulkCancelAccepted()
	because := cause{request: &in.Header, cancelReason: reason.FirmBulkCancel, quietQuotes: true}
	if in.AllSessions {
		d.cancelAcross(from.market, &f, because)
	} else {
		d.cancelSession(from.session, &f, because)
	}
}

// checkBulkCancel returns the reason to refuse the request, or 0. It completes f with the
// symbol or underlying that the request names.
func (d *Desk) checkBulkCancel(from sender, in *request.BulkCancel, f *filter) reason.Code {
	switch {
	case d.firmNamed(from.session, in.MPID) == 0:
		return reason.InvalidMPID
	case in.Faults.Fields != 0:
		return in.Faults.Fields
	case in.SymbolID != 0 && !d.narrowTo(from.market, in.SymbolID, f):
		return d.WhyUnlisted(from.market, in.SymbolID)
	case in.Faults.Instructions != 0:
		return in.Faults.Instructions
	case in.MakerNumber != 0 && !d.IsMakerNumber(d.firmNamed(from.session, in.MPID), in.MakerNumber),
		in.Block.Action != request.NoBlock && d.IsAnothers(f.firm, in.MarketMaker):
		return reason.InvalidMMID
	// A block is for a market or an underlying, or for a group within one underlying.
	case in.Block.Action != request.NoBlock && (f.symbolID != 0 || f.group != 0 && f.underlying == 0):
		return reason.InvalidSymbol
	case in.Owner != request.MPID{} && f.firm == 0:
		return reason.InvalidTargetCancelMPID
	}
	return 0
}

// narrowToSender keeps a market maker's mass cancel to what was entered as a market maker.
func (d *Desk) narrowToSender(from sender, in *request.BulkCancel, f *filter) {
	if firm := d.firmNamed(from.session, in.MPID); in.MakerNumber != 0 {
		f.firm, f.onlyMakers = firm, true
	} else {
		f.onlyMakers = d.rules.NarrowCancels && from.market.IsOptions() && d.Firms[firm].MarketMaker
	}
}

// narrowTo narrows f to what an id names, and reports whether it names anything.
func (d *Desk) narrowTo(market venue.Market, id uint32, f *filter) bool {
	_, _, listed := d.Directory.Symbol(market, id)
	switch underlying, _, isUnderlying := d.Directory.Underlying(id); {
	case listed:
		f.symbolID = id
	case !market.IsOptions():
		return false
	case isUnderlying:
		f.underlying = int32(underlying) + 1
	case id >= venue.FirstStrategyID: // only its own shard knows whether it is listed
		f.symbolID = id
	default:
		return false
	}
	return true
}

func (d *Desk) blockOf(market venue.Market, asked request.Block, f *filter) risk.Block {
	b := risk.Block{Market: market, On: asked.Action == request.SetBlock, Firm: f.firm, Underlying: f.underlying, Group: f.group, Maker: core.AllMakers}
	if f.marketMaker != (request.MMID{}) {
		b.Maker = d.MakerOf(f.firm, f.marketMaker)
	}
	if asked.Orders {
		b.What |= risk.Orders
	}
	if asked.Quotes {
		b.What |= risk.Quotes
	}
	return b
}

// disconnect cancels what a session has chosen to lose with its connection. Quotes always
// go, and GTC options orders never do.
func (d *Desk) disconnect(s *session) {
	kinds := request.Quotes
	if s.CancelOnDisconnect == venue.CancelAll {
		kinds |= request.AllOrders
	} else if s.CancelOnDisconnect != venue.CancelNothing {
		kinds |= request.DayOrders
	}
	if s.market.IsOptions() {
		kinds &^= request.GTCOrders
	}
	f := filter{kinds: kinds, sparesResponses: d.rules.NarrowCancels && s.CancelOnDisconnect != venue.CancelAll}
	d.cancelSession(s, &f, cause{cancelReason: reason.CancelledByExchange})
}

// cancelFirm is the operator's cancel of everything that a firm has open.
func (d *Desk) cancelFirm(mpid request.MPID) {
	if firm := d.Directory.Firm(0, mpid); firm != 0 {
		d.cancelAcross(venue.Markets, &filter{kinds: request.AllOrders | request.Quotes, firm: firm}, cause{cancelReason: reason.CancelledByExchange})
	}
}

// cancelAcross cancels what f picks in every session of a market that trades for f's firm.
// venue.Markets stands for all markets.
func (d *Desk) cancelAcross(market venue.Market, f *filter, because cause) {
	for i := 1; i < len(d.sessions); i++ {
		s := &d.sessions[i]
		if (market == venue.Markets || s.market == market) && d.OpenOrders(s.id) > 0 && d.Directory.Firm(s.id, d.Firms[f.firm].MPID) != 0 {
			d.cancelSession(s, f, because)
		}
	}
}

// cancelSession cancels what f picks of one session's orders and quotes. It visits all of
// the orders. A market maker may have a million quotes, so of those it visits only the
// series that f names.
func (d *Desk) cancelSession(s *session, f *filter, because cause) {
	victims := d.victims[:0]
	if f.kinds&request.AllOrders != 0 {
		victims = d.pick(victims, &s.orders, f)
	}
	switch {
	case f.kinds&request.Quotes == 0 || s.quotes.Count == 0:
	case s.quotes.OtherMakers > 0 && f.marketMaker == request.MMID{}: // their keys cannot be guessed
		victims = d.pick(victims, &s.quotes, f)
	case f.symbolID != 0:
		if book, here := d.BookOf(s.market, f.symbolID); here {
			victims = d.pickQuotesIn(victims, s, book, f)
		}
	case f.underlying != 0:
		for _, book := range d.Series[f.underlying-1][s.market] {
			victims = d.pickQuotesIn(victims, s, book, f)
		}
	default:
		victims = d.pick(victims, &s.quotes, f)
	}
	d.cancelEach(victims, because)
}

// cancelEach takes Refs that were picked beforehand. One cancel can take other orders with
// it, but posts none, so each Ref is either still the order that was picked, or free.
func (d *Desk) cancelEach(victims []core.Ref, because cause) {
	for _, ref := range victims {
		if resting, ok := d.matcher.Describe(ref); ok {
			if d.calls != nil {
				d.calls.Cancelling(resting.Symbol, resting.Key(), because.cancelReason)
			}
			d.cause = because
			d.matcher.Cancel(resting.Symbol, core.Key{ID: resting.ID, Owner: resting.Owner})
			d.deliver()
		}
	}
}

// pick appends to victims what f picks from a list.
func (d *Desk) pick(victims []core.Ref, list *ticket.List, f *filter) []core.Ref {
	for ref := list.First; ref != 0; ref = d.tickets.After(ref) {
		if d.picks(f, ref) {
			victims = append(victims, ref)
		}
	}
	return victims
}

// pickQuotesIn appends to victims what f picks of a session's quotes in one book.
func (d *Desk) pickQuotesIn(victims []core.Ref, s *session, book core.SymbolID, f *filter) []core.Ref {
	for _, firm := range s.settings.Firms {
		if !d.Firms[firm].MarketMaker || f.firm != 0 && f.firm != firm {
			continue
		}
		for side := range core.Sell + 1 {
			key := core.Key{ID: d.MakerOf(firm, f.marketMaker).QuoteID(book, side), Owner: quoteOwner(s.id, firm)}
			if ref := d.matcher.Lookup(key); ref != 0 && d.picks(f, ref) {
				victims = append(victims, ref)
			}
		}
	}
	return victims
}

func (d *Desk) picks(f *filter, ref core.Ref) bool {
	resting, _ := d.matcher.Describe(ref)
	t, listing := d.tickets.At(ref), &d.Listings[resting.Symbol]
	if IsQuote(resting.Owner) {
		if f.group != 0 && f.group != t.Group() {
			return false
		}
	} else if f.kinds&kindOf(t) == 0 || f.onlyComplex && !listing.IsStrategy() || f.onlySingle && listing.IsStrategy() {
		return false
	}
	return (f.firm == 0 || f.firm == resting.Firm) &&
		(!f.sparesResponses || resting.TimeInForce != core.GTX) &&
		(!f.onlyMakers || t.Capacity == request.ForMarketMaker) &&
		(f.side == request.NoSide || f.side.Core() == resting.Side) &&
		(f.symbolID == 0 || f.symbolID == listing.ID) &&
		(f.underlying == 0 || f.underlying == listing.Underlying+1) &&
		(f.subID == request.SubID{} || f.subID == t.SubID) &&
		(f.marketMaker == request.MMID{} || f.marketMaker == d.MMIDOf(t, resting.Firm))
}

// kindOf returns which kind of interest an order is. Half of a cross is none, since nothing
// can cancel it.
func kindOf(t *report.Ticket) request.Interest {
	switch {
	case t.Marks&report.GoodTillCancel != 0:
		return request.GTCOrders
	case t.Marks&report.AtOpen != 0:
		return request.OpeningOrders
	case t.Marks&report.OnClose != 0:
		return request.ClosingOrders
	case t.Marks&report.Crossed != 0:
		return 0
	}
	return request.DayOrders
}
