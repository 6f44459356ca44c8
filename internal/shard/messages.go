package shard

import (
	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/venue"
	"github.com/curb/curb/wire/pillar"
)

// Each reply has an equities form and an options form. The session decides.

var noPreLiquidity = pillar.ZChar4{pillar.PreLiquidityNone}

func (s *State) mpidOf(p *core.Party) pillar.MPID { return s.firms[FirmOf(p.Owner)].mpid }

func (s *State) flow() (bits pillar.FlowBits) {
	bits.SetThrottled(wireBool(s.command.Flags()&Throttled != 0))
	return bits
}

func (s *State) flowFor(to venue.SessionID) pillar.FlowBits {
	if to != s.sender.id {
		return 0
	}
	return s.flow()
}

// reject refuses the request.
func (s *State) reject(reason pillar.ReasonCode) {
	r, dst := &s.request, s.begin(s.sender.id)
	if s.sender.options {
		m := pillar.OptApplicationLayerReject{
			TransactTime: s.nowNanos, SymbolID: r.symbolID, MPID: r.mpid, ClOrdID: r.clOrdID,
			ReasonCode: reason, RejectType: r.kind, UserData: r.userData,
		}
		s.answer(GT, m.Append(dst))
		return
	}
	m := pillar.EqApplicationLayerReject{
		TransactTime: s.nowNanos, SymbolID: r.symbolID, MPID: r.mpid, ClOrdID: r.clOrdID,
		ReasonCode: reason, RejectType: r.kind, UserData: pillar.EqUserData(r.userData[:]),
	}
	s.answer(GT, m.Append(dst))
}

func (s *State) sendOrderAck(working int64, away bool) {
	kind, to := pillar.AckNewInterest, s.sender.id
	if s.request.origClOrdID != 0 {
		kind = pillar.AckReplaced
	}
	orderID, leaves := s.tickets[0].orderID, uint32(s.arrival.order.Quantity)
	if s.sender.options {
		in := &s.arrival.opt
		m := pillar.OptOrderAck{
			TransactTime: s.nowNanos, SymbolID: in.SymbolID, MPID: in.MPID, MarketMaker: in.MarketMaker, MPSubID: in.MPSubID,
			ClOrdID: in.ClOrdID, OrigClOrdID: in.OrigClOrdID, BitfieldOrderInstructions: in.BitfieldOrderInstructions,
			Price: in.Price, OrderQty: in.OrderQty, UserData: in.UserData, OrderID: orderID, LeavesQty: leaves,
			WorkingPrice: working, WorkingAwayFromDisplay: wireBool(away), PreLiquidityIndicator: noPreLiquidity,
			AckType: kind, BitfieldFlowIndicator: s.flow(), LegOpenClose: in.LegOpenClose, AuctionID: in.AuctionID,
			HasAddOn: in.HasAddOn, AddOn: in.AddOn,
		}
		s.send(to, m.Append(s.begin(to)))
		return
	}
	in := &s.arrival.eq
	m := pillar.EqOrderAck{
		TransactTime: s.nowNanos, SymbolID: in.SymbolID, MPID: in.MPID, MMID: in.MMID, MPSubID: in.MPSubID,
		ClOrdID: in.ClOrdID, OrigClOrdID: in.OrigClOrdID, BitfieldOrderInstructions: in.BitfieldOrderInstructions,
		Price: in.Price, OrderQty: in.OrderQty, UserData: in.UserData, OrderID: orderID, LeavesQty: leaves,
		WorkingPrice: working, WorkingAwayFromDisplay: wireBool(away), PreLiquidityIndicator: noPreLiquidity,
		AckType: kind, BitfieldFlowIndicator: s.flow(),
	}
	if in.HasAddOn {
		m.HasAddOn, m.AddOn = true, in.AddOn
	}
	s.send(to, m.Append(s.begin(to)))
}

// sendFill reports one side of a trade. A routed fill has no contra.
func (s *State) sendFill(e *core.Event, p, contra *core.Party, size core.Quantity, deal uint64, liquidity pillar.ZChar4) {
	t, to, listing := &s.tickets[p.Ref], SessionOf(p.Owner), &s.listings[e.Symbol]
	t.filled += uint32(size)
	if !listing.market.IsOptions() {
		m := pillar.EqExecutionReport{
			TransactTime: s.nowNanos, SymbolID: listing.id, MPID: s.mpidOf(p), OrderID: t.orderID, ClOrdID: t.clOrdID,
			DealID: deal, LastPx: WirePrice(e.Price), LeavesQty: uint32(p.Open), CumQty: t.filled, LastQty: uint32(size),
			LiquidityIndicator: liquidity, ParticipantType: pillar.ParticipantCustomer, UserData: pillar.EqUserData(t.userData[:]),
		}
		if s.firms[FirmOf(p.Owner)].marketMaker {
			m.ParticipantType = pillar.ParticipantMarketMaker
		}
		s.send(to, m.Append(s.begin(to)))
		return
	}
	var m pillar.OptExecutionReport
	s.describeFill(&m, e, p, contra, size, deal, liquidity)
	s.send(to, m.Append(s.begin(to)))
}

// describeFill fills in an empty report of the options gateway.
func (s *State) describeFill(m *pillar.OptExecutionReport, e *core.Event, p, contra *core.Party, size core.Quantity, deal uint64, liquidity pillar.ZChar4) {
	t := &s.tickets[p.Ref]
	m.TransactTime, m.SymbolID, m.MPID, m.OrderID, m.ClOrdID = s.nowNanos, s.listings[e.Symbol].id, s.mpidOf(p), t.orderID, t.clOrdID
	m.DealID, m.LastPx, m.LeavesQty, m.CumQty, m.LastQty = deal, WirePrice(e.Price), uint32(p.Open), t.filled, uint32(size)
	m.LiquidityIndicator, m.MultilegReportingType, m.UserData = liquidity, pillar.MultilegSingleLeg, t.echo(p)
	m.Side, m.MarketMaker, m.OpenClose = t.side, t.marketMaker, t.position
	if t.flags&hasAddOn != 0 {
		m.HasAddOn, m.AddOn = true, s.addOns[p.Ref]
	}
	if t.flags&paired != 0 {
		m.CrossID, m.CoveredOrUncovered = s.extras[p.Ref].crossID, s.extras[p.Ref].crossSide
	} else if t.flags&complexOrder != 0 {
		m.MultilegReportingType = pillar.MultilegComplex
	}
	if contra == nil {
		return
	}
	other := &s.tickets[contra.Ref]
	m.ContraMPID, m.ContraMarketMaker = s.mpidOf(contra), other.marketMaker
	m.ContraOpenClose, m.ContraCustomerOrFirm = other.position, other.capacity
	if other.flags&hasAddOn != 0 {
		m.ContraClearingFirm, m.ContraClearingAccount = s.addOns[contra.Ref].ClearingFirm, s.addOns[contra.Ref].ClearingAccount
	}
	if other.flags&paired != 0 {
		m.ContraCrossType, m.ContraCoveredOrUncovered = s.extras[contra.Ref].crossType, s.extras[contra.Ref].crossSide
	} else if other.flags&complexOrder != 0 && e.Kind != core.ComplexFill {
		_, m.ContraOpenClose = s.legOf(contra.Ref, e.Symbol)
	}
}

// echo returns the UserData of p, whose ticket t is.
func (t *ticket) echo(p *core.Party) pillar.OptUserData {
	if IsQuote(p.Owner) {
		return pillar.OptUserData{}
	}
	return t.userData
}

// cut is what differs between a modify ack, a UROUT and a billable cancel.
type cut struct {
	ack        pillar.AckType
	reason     pillar.ReasonCode
	refClOrdID uint64
	total      uint32
	price      int64
	stillOpen  core.Quantity // beyond what the event leaves
}

func (s *State) sendCut(e *core.Event, c cut) {
	p, listing := &e.Order, &s.listings[e.Symbol]
	t, to, leaves := &s.tickets[p.Ref], SessionOf(p.Owner), uint32(p.Open+c.stillOpen)
	if listing.market.IsOptions() {
		m := pillar.OptModifyCancelAckUROUT{
			TransactTime: s.nowNanos, SymbolID: listing.id, MPID: s.mpidOf(p), OrderID: t.orderID,
			RefClOrdID: c.refClOrdID, OrigClOrdID: t.clOrdID, Price: c.price, OrderQty: c.total, LeavesQty: leaves,
			Side: t.side, ReasonCode: c.reason, AckType: c.ack, BitfieldFlowIndicator: s.flowFor(to), UserData: t.userData,
			MarketMaker: t.marketMaker, TargetCancelUsername: noUsername,
		}
		s.send(to, m.Append(s.begin(to)))
		return
	}
	m := pillar.EqModifyCancelAckUROUT{
		TransactTime: s.nowNanos, SymbolID: listing.id, MPID: s.mpidOf(p), OrderID: t.orderID,
		RefClOrdID: c.refClOrdID, OrigClOrdID: t.clOrdID, Price: c.price, OrderQty: c.total, LeavesQty: leaves,
		Side: t.side, ReasonCode: c.reason, AckType: c.ack, BitfieldFlowIndicator: s.flowFor(to),
		UserData: pillar.EqUserData(t.userData[:]),
	}
	s.send(to, m.Append(s.begin(to)))
}

var noUsername = pillar.NewUsername("")

// sendPriorityUpdate goes only to a session whose subscription reaches need.
func (s *State) sendPriorityUpdate(e *core.Event, kind pillar.AckType, need pillar.PriorityAckSubscription, size core.Quantity) {
	p, listing := &e.Order, &s.listings[e.Symbol]
	t, to := &s.tickets[p.Ref], SessionOf(p.Owner)
	if s.sessions[to].priorityAcks < need {
		return
	}
	if listing.market.IsOptions() {
		m := pillar.OptOrderPriorityUpdateAck{
			TransactTime: s.nowNanos, SymbolID: listing.id, MPID: s.mpidOf(p), OrderID: t.orderID, ClOrdID: t.clOrdID,
			WorkingPrice: WirePrice(e.Price), OrderQty: uint32(size), WorkingAwayFromDisplay: wireBool(e.Display != e.Price),
			PreLiquidityIndicator: noPreLiquidity, AckType: kind, UserData: t.echo(p),
		}
		s.send(to, m.Append(s.begin(to)))
		return
	}
	m := pillar.EqOrderPriorityUpdateAck{
		TransactTime: s.nowNanos, SymbolID: listing.id, MPID: s.mpidOf(p), OrderID: t.orderID, ClOrdID: t.clOrdID,
		WorkingPrice: WirePrice(e.Price), OrderQty: uint32(size), PreLiquidityIndicator: noPreLiquidity, AckType: kind,
		UserData: pillar.EqUserData(t.userData[:]),
	}
	s.send(to, m.Append(s.begin(to)))
}
