package orders

import (
	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/display"
	"github.com/curb/curb/internal/reason"
	"github.com/curb/curb/internal/report"
	"github.com/curb/curb/internal/request"
)

// The matcher says what happened in events. This file turns them into reports for the
// clients and changes for the feeds.

// cause is why the matcher is being called. An event does not say which request led to it,
// and the matcher hands events to a callback that takes nothing else, at any point of a
// call. So the caller sets what applies here just before it calls the matcher, and deliver
// clears it just after. It is zero when the venue acts by itself.
type cause struct {
	// request is the one that a Reject refuses, and that the cancels it asked for name.
	request *request.Header

	// acceptance is an arriving order's. Its Order is set until the first event, which shows whether
	// the order is accepted. After that it says where the client was told that the order would rest.
	acceptance report.Acceptance
	tops       tops
	// quote is set for an arriving quote, and cross for a cross.
	quote *report.QuoteResult
	cross *request.Cross

	// newSide, if set, is the side that a modify gives its order.
	newSide request.Side
	// halvesAccepted counts those of the cross.
	halvesAccepted uint8

	// cancelReason goes on the cancels that the call asks for. With quietQuotes, those of
	// quotes are not reported, since the request's own answer says enough.
	cancelReason reason.Code
	quietQuotes  bool
}

// submitting sets the cause for an order of which leaves is open.
func (c *cause) submitting(in *request.Order, leaves core.Quantity, selfTrade core.SelfTrade) {
	a := &c.acceptance
	c.request, a.Order, a.Leaves, a.SelfTrade = &in.Header, in, leaves, selfTrade
}

// clOrdID returns that of the request, or 0.
func (c *cause) clOrdID() uint64 {
	if c.request == nil {
		return 0
	}
	return c.request.ClOrdID
}

// deliver ends a call of the matcher: it reports the remaining events, and clears the cause.
func (d *Desk) deliver() {
	d.matcher.Flush()
	if d.prevented.Kind != 0 {
		d.reportPrevented()
	}
	d.showDelivered()
	d.cause = cause{}
}

// report is the matcher's sink.
func (d *Desk) report(events []core.Event) {
	if d.watcher != nil {
		d.watcher.Events(events)
	}
	if a := &d.cause.acceptance; a.Order != nil {
		if events[0].Kind != core.Reject {
			d.accept(a, events)
		}
		a.Order = nil
	}
	for i := range events {
		e := &events[i]
		if d.prevented.Kind != 0 && d.pairPrevented(e) {
			continue
		}
		switch e.Kind {
		case core.Rest:
			d.reportRest(e)
		case core.Trade:
			d.reportTrade(e)
		case core.Cancel, core.Reduce:
			d.reportCut(e)
		case core.Reject:
			d.reportReject(e)
		case core.Pull: // the acceptance of its replacement says all that the client needs
			d.showPulled(e)
			d.noteIfGone(&e.Order)
		case core.Route:
			d.reportRoute(e)
		case core.Reprice:
			d.showPosted(e)
			d.reportRank(e, request.Repricing)
		case core.Refill:
			d.tickets.At(e.Order.Ref).OrderID = d.newOrderID()
			d.showPosted(e)
			d.reportRank(e, request.Refills)
		case core.Requeue:
			d.showPosted(e)
		default:
			d.reportBeyondTrading(e)
		}
	}
}

// reportBeyondTrading handles the events that continuous trading in single orders never has.
func (d *Desk) reportBeyondTrading(e *core.Event) {
	switch e.Kind {
	case core.StateChange:
		d.reportState(e)
	case core.Auction:
		d.reportAuction(e)
	case core.AuctionTrade:
		d.reportAuctionTrade(e)
	case core.Accept:
		d.acceptHalf(e)
	case core.CrossTrade, core.CubeTrade:
		d.reportCrossTrade(e)
	case core.CubeStart:
		d.showCube(display.CubeStarted, e)
	case core.CubeEnd:
		d.showCube(display.CubeEnded, e)
	case core.LegTrade, core.LegFill:
		d.reportLeg(e)
	case core.ComplexFill:
		d.reportComplexFill(e)
	case core.Breach:
		d.reportBreach(e)
	}
}

// accept acknowledges the arriving order. That must come before its fills, yet give the price
// at which it rests after them, so it looks ahead among the first events.
func (d *Desk) accept(a *report.Acceptance, events []core.Event) {
	a.OrderID, a.Working = d.newOrderID(), a.Order.Price
	d.tickets.At(0).OrderID = a.OrderID
	for i := range events {
		if e := &events[i]; e.Kind == core.Rest {
			a.Working, a.DisplayedElsewhere = request.PriceOf(e.Price), e.Display != e.Price
			a.Lead = d.cause.tops.leadOf(e)
			break
		}
	}
	d.reporter.Accepted(a)
}

func (d *Desk) reportRest(e *core.Event) {
	d.tickets.Rest(e.Order.Ref)
	d.noteOpen(e.Order.Owner, e.Order.Ref)
	d.showRested(e)
	t := d.tickets.At(e.Order.Ref)
	if d.Listings[e.Symbol].State != core.Open || t.Marks&report.OnClose != 0 {
		d.watchForAuction(e.Symbol)
	}
	working, elsewhere := request.PriceOf(e.Price), e.Display != e.Price
	// An order that swept a long way was acknowledged before its price was known.
	untold := working != d.cause.acceptance.Working || elsewhere != d.cause.acceptance.DisplayedElsewhere
	if result := d.cause.quote; result != nil {
		result.Price, result.DisplayedElsewhere = working, elsewhere
		// A market maker that wants no OrderIDs hears nothing of a quote that is accepted.
		untold = t.Marks&report.WantsOrderIDs == 0 && (working != t.Limit || elsewhere)
	}
	if untold {
		d.reportRank(e, request.Repricing)
	}
}

// reportRank tells of a refill or a repricing, if the order's session has asked to hear.
func (d *Desk) reportRank(e *core.Event, kind request.Updates) {
	p := &e.Order
	if d.sessions[SessionOf(p.Owner)].Updates < kind {
		return
	}
	r := report.Rerank{
		Party: d.party(p.Owner, p.Ref), SymbolID: d.Listings[e.Symbol].ID,
		Working: e.Price, DisplayedElsewhere: e.Display != e.Price, Quantity: p.Open,
	}
	if kind == request.Refills {
		r.Refilled, r.Quantity = true, p.Shown
	}
	d.reporter.Reranked(r)
}

func (d *Desk) reportReject(e *core.Event) {
	switch c, why := &d.cause, reason.Of(e.Reason); {
	case c.quote != nil:
		c.quote.Reason, c.quote.OrderID = why, 0
	case c.cross != nil:
		d.rejectCross(c.cross, why)
	default:
		d.reject(c.request, why)
	}
}

func (d *Desk) reportTrade(e *core.Event) {
	deal := d.newDealID(e.Symbol)
	d.reportFill(e, &e.Order, &e.Contra, e.Quantity, deal, report.Removed)
	d.reportFill(e, &e.Contra, &e.Order, e.Quantity, deal, report.Added)
	d.showExecution(display.Executed, e, e.Side.Opposite(), &e.Contra)
	d.showShrunk(e) // the taker may be a resting order that was repriced
	d.finishTrade(e)
}

// finishTrade follows the reports of any trade between two orders.
func (d *Desk) finishTrade(e *core.Event) {
	d.tapeTrade(e.Symbol, e.Price)
	d.rememberTrade(e)
	d.noteIfGone(&e.Contra)
	d.noteIfGone(&e.Order)
}

func (d *Desk) reportRoute(e *core.Event) {
	if filled := e.Quantity - e.Returned; filled > 0 {
		d.reportFill(e, &e.Order, nil, filled, d.newDealID(e.Symbol), report.RoutedAway)
		d.showShrunk(e)
		d.noteIfGone(&e.Order)
	}
}

// reportFill tells p of its side of a trade, and adds it to its total. contra may be nil.
func (d *Desk) reportFill(e *core.Event, p, contra *core.Party, size core.Quantity, deal uint64, how report.Liquidity) {
	d.tickets.At(p.Ref).Filled += size
	fill := d.describeFill(e, p, contra)
	fill.Quantity, fill.DealID, fill.Liquidity = size, deal, how
	d.reporter.Filled(fill)
}

// describeFill starts a report with what the event and the tickets say. It is good until the next call.
func (d *Desk) describeFill(e *core.Event, p, contra *core.Party) *report.Fill {
	fill := &d.fill
	d.describe(&fill.Party, p.Owner, p.Ref)
	t := fill.Ticket
	fill.SymbolID, fill.Price, fill.Leaves, fill.Filled = d.Listings[e.Symbol].ID, e.Price, p.Open, t.Filled
	fill.Side, fill.Position, fill.ByMarketMaker, fill.InLeg = t.Side, t.Position, d.Firms[FirmOf(p.Owner)].MarketMaker, false
	fill.OfWhole = e.Kind == core.ComplexFill && d.rules.FullReports
	if contra == nil || !d.Listings[e.Symbol].Market.IsOptions() {
		fill.Contra.Ticket = nil
		return fill
	}
	d.describe(&fill.Contra, contra.Owner, contra.Ref)
	other := fill.Contra.Ticket
	if fill.ContraPosition = other.Position; other.Marks&report.Complex != 0 && e.Kind != core.ComplexFill {
		_, fill.ContraPosition = d.legOf(contra.Ref, e.Symbol)
	}
	return fill
}

// reportCut handles a Cancel or a Reduce.
func (d *Desk) reportCut(e *core.Event) {
	d.showShrunk(e)
	switch c := &d.cause; {
	case e.Reason == core.WouldSelfTrade:
		d.prevented = *e
		return
	case e.Kind == core.Reduce:
		d.reportModified(e)
	case e.Reason == core.Expired && d.Listings[e.Symbol].State != core.Closed:
		// Only the auction that it was for is over, and not the day.
		d.reportCancel(e, reason.CancelRemainingIOC, 0)
	case d.rules.FullRisk && IsQuote(e.Order.Owner) && request.BreachedControl(e.Reason).IsActivity():
		// The alert of the breach stands for all of the quotes that it cancels.
	case e.Reason != core.ByUser:
		d.reportCancel(e, reason.Of(e.Reason), 0)
	case !c.quietQuotes || !IsQuote(e.Order.Owner):
		d.reportCancel(e, c.cancelReason, c.clOrdID())
	}
	d.noteIfGone(&e.Order)
}

// reportModified names the order by its old ClOrdID for the last time.
func (d *Desk) reportModified(e *core.Event) {
	c := d.describeCut(report.Modified, e.Symbol, e.Order.Owner, e.Order.Ref)
	t := c.Ticket
	if d.cause.newSide != request.NoSide {
		t.Side = d.cause.newSide
	}
	c.Reason, c.CauseID, c.Quantity, c.Leaves = 0, d.cause.clOrdID(), t.Filled+e.Order.Open, e.Order.Open
	d.reporter.Cut(c)
	t.ClOrdID = c.CauseID
}

func (d *Desk) reportCancel(e *core.Event, why reason.Code, causeID uint64) {
	c := d.describeCut(report.Cancelled, e.Symbol, e.Order.Owner, e.Order.Ref)
	if c.Reason, c.CauseID, c.Quantity, c.Leaves = why, causeID, e.Quantity, e.Order.Open; !c.IsQuote {
		c.Quantity += c.Ticket.Filled
	}
	d.reporter.Cut(c)
}
