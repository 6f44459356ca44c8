package shard

import (
	"github.com/curb/curb/core"
	"github.com/curb/curb/wire/pillar"
)

// report is the matcher's sink: it turns events into replies and into changes
// of the displayed book.
func (s *State) report(events []core.Event) {
	if s.watcher != nil {
		s.watcher.Events(events)
	}
	if s.arrival.unanswered {
		s.arrival.unanswered = false
		if events[0].Kind != core.Reject {
			s.acknowledge(events)
		}
	}
	for i := range events {
		e := &events[i]
		if s.prevented.Kind != 0 && s.pairPrevented(e) {
			continue
		}
		switch e.Kind {
		case core.Rest:
			s.reportRest(e)
		case core.Trade:
			s.reportTrade(e)
		case core.Cancel, core.Reduce:
			s.reportCut(e)
		case core.Reject:
			s.reportReject(e)
		case core.Pull:
			s.hide(e)
			s.unfile(&e.Order)
		case core.Route:
			s.reportRoute(e)
		case core.Reprice:
			s.show(e)
			s.sendPriorityUpdate(e, pillar.AckPrioritySameOrderID, pillar.PriorityAcksReplenishAndReprice, e.Order.Open)
		case core.Refill:
			s.tickets[e.Order.Ref].orderID = s.newOrderID()
			s.show(e)
			s.sendPriorityUpdate(e, pillar.AckPriorityNewOrderID, pillar.PriorityAcksReplenish, e.Order.Shown)
		case core.Requeue:
			s.show(e)
		case core.StateChange:
			s.reportState(e)
		case core.Auction:
			s.reportAuction(e)
		case core.AuctionTrade:
			s.reportAuctionTrade(e)
		case core.Accept:
			s.reportAccept(e)
		case core.CrossTrade, core.CubeTrade:
			s.reportCrossTrade(e)
		case core.CubeStart:
			s.showCube(CubeStarted, e)
		case core.CubeEnd:
			s.showCube(CubeEnded, e)
		case core.LegTrade, core.LegFill:
			s.reportLeg(e)
		case core.ComplexFill:
			s.reportComplexFill(e)
		case core.Breach:
			s.reportBreach(e)
		}
	}
}

// acknowledge accepts the arriving order. Its ack comes before its fills, but
// looks ahead for the price at which it will rest.
func (s *State) acknowledge(events []core.Event) {
	t := &s.tickets[0]
	t.orderID = s.newOrderID()
	working, away := t.limit, false
	for i := range events {
		if e := &events[i]; e.Kind == core.Rest {
			working, away = WirePrice(e.Price), e.Display != e.Price
			break
		}
	}
	s.arrival.working, s.arrival.away = working, away
	s.sendOrderAck(working, away)
}

func (s *State) reportRest(e *core.Event) {
	s.file(e.Order.Owner, e.Order.Ref)
	s.show(e)
	if s.listings[e.Symbol].state != core.Open || s.tickets[0].flags&onClose != 0 {
		s.watchImbalance(e.Symbol)
	}
	working, away := WirePrice(e.Price), e.Display != e.Price
	// After a long sweep, an order's ack has left before its price was known.
	untold := working != s.arrival.working || away != s.arrival.away
	if IsQuote(e.Order.Owner) {
		s.quoting.current.Price, s.quoting.current.WorkingAwayFromDisplay = working, wireBool(away)
		// The shorter ack lists no accepted quote.
		untold = !s.quoting.wantIDs && (working != s.tickets[0].limit || away)
	}
	if untold {
		s.sendPriorityUpdate(e, pillar.AckPrioritySameOrderID, pillar.PriorityAcksReplenishAndReprice, e.Order.Open)
	}
}

// Pillar's list of liquidity indicators is not public. These are curb's.
var (
	addedLiquidity   = pillar.NewZChar4("A")
	removedLiquidity = pillar.NewZChar4("R")
	routedAway       = pillar.NewZChar4("X")
	inOpeningAuction = pillar.NewZChar4("O")
	inClosingAuction = pillar.NewZChar4("C")
	inQCC            = pillar.NewZChar4("Q")
	inCube           = pillar.NewZChar4("P")
)

func (s *State) reportTrade(e *core.Event) {
	deal := s.newDealID(s.listings[e.Symbol].market)
	s.sendFill(e, &e.Order, &e.Contra, e.Quantity, deal, removedLiquidity)
	s.sendFill(e, &e.Contra, &e.Order, e.Quantity, deal, addedLiquidity)
	s.showExecution(Executed, e, e.Side.Opposite(), &e.Contra)
	s.hide(e)
	s.finishTrade(e)
}

func (s *State) finishTrade(e *core.Event) {
	s.noteTrade(e.Symbol, e.Price)
	s.remember(e)
	s.unfile(&e.Contra)
	s.unfile(&e.Order)
}

func (s *State) reportRoute(e *core.Event) {
	if filled := e.Quantity - e.Returned; filled > 0 {
		s.sendFill(e, &e.Order, nil, filled, s.newDealID(s.listings[e.Symbol].market), routedAway)
		s.hide(e)
		s.unfile(&e.Order)
	}
}

func (s *State) reportReject(e *core.Event) {
	if IsQuote(e.Order.Owner) {
		ack := &s.quoting.current
		ack.AckType, ack.ReasonCode, ack.OrderID = pillar.AckQuoteRejected, ReasonCode(e.Reason), 0
		return
	}
	if s.request.kind == pillar.RejectCross {
		s.rejectCross(ReasonCode(e.Reason))
		return
	}
	s.reject(ReasonCode(e.Reason))
}

// reportCut handles a Cancel or a Reduce.
func (s *State) reportCut(e *core.Event) {
	s.hide(e)
	t, r := &s.tickets[e.Order.Ref], &s.request
	switch {
	case e.Reason == core.WouldSelfTrade:
		s.prevented = *e
		return
	case e.Kind == core.Reduce:
		if r.side != pillar.SideNone {
			t.side = r.side
		}
		s.sendCut(e, cut{ack: pillar.AckModified, refClOrdID: r.clOrdID, total: t.filled + uint32(e.Order.Open), price: t.limit})
		t.clOrdID = r.clOrdID
	case e.Reason == core.Expired && s.listings[e.Symbol].state != core.Closed: // only its auction is over
		s.sendCancel(e, pillar.ReasonCancelRemainingIOC, 0)
	case e.Reason != core.ByUser:
		s.sendCancel(e, ReasonCode(e.Reason), 0)
	case !r.silentQuotes || !IsQuote(e.Order.Owner):
		s.sendCancel(e, r.cancelReason, r.clOrdID)
	}
	s.unfile(&e.Order)
}

func (s *State) sendCancel(e *core.Event, reason pillar.ReasonCode, refClOrdID uint64) {
	if IsQuote(e.Order.Owner) {
		s.sendQuoteCancel(e, reason)
		return
	}
	t := &s.tickets[e.Order.Ref]
	s.sendCut(e, cut{
		ack: cancelAck(reason), reason: reason, refClOrdID: refClOrdID, total: t.filled + uint32(e.Quantity), price: t.limit,
	})
}

func cancelAck(reason pillar.ReasonCode) pillar.AckType {
	if reason == pillar.ReasonDoneForDay {
		return pillar.AckDoneForDay
	}
	return pillar.AckCanceled
}

// pairPrevented reports the waiting self-trade event. On the equities gateway,
// one that cuts both orders is billed for the size that would have traded; it
// returns true if e was that event's other half.
func (s *State) pairPrevented(e *core.Event) bool {
	resting := &s.prevented
	if e.Reason != core.WouldSelfTrade || e.Order.Key() != resting.Contra.Key() || e.Contra.Key() != resting.Order.Key() ||
		s.listings[e.Symbol].market.IsOptions() {
		s.reportPrevented()
		return false
	}
	s.hide(e)
	matched := min(resting.Quantity, e.Quantity)
	s.bill(resting, matched, pillar.AckBillableCancelAdding, pillar.AckBillableCancelSubDollarAdding)
	s.bill(e, matched, pillar.AckBillableCancelRemoving, pillar.AckBillableCancelSubDollarRemoving)
	resting.Kind = 0
	return true
}

func (s *State) reportPrevented() {
	e := &s.prevented
	s.sendCancel(e, pillar.ReasonSTPCancel, s.tickets[e.Contra.Ref].clOrdID)
	s.unfile(&e.Order)
	e.Kind = 0
}

// bill sends a billable cancel, then a UROUT if more than that size went.
func (s *State) bill(e *core.Event, matched core.Quantity, ack, subDollarAck pillar.AckType) {
	if e.Price < core.Dollar {
		ack = subDollarAck
	}
	contra, beyond := s.tickets[e.Contra.Ref].clOrdID, e.Quantity-matched
	s.sendCut(e, cut{
		ack: ack, reason: pillar.ReasonSTPCancel, refClOrdID: contra,
		total: uint32(matched), price: WirePrice(e.Price), stillOpen: beyond,
	})
	if beyond > 0 {
		s.sendCancel(e, pillar.ReasonSTPCancel, contra)
	}
	s.unfile(&e.Order)
}
