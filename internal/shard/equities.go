package shard

import (
	"github.com/curb/curb/core"
	"github.com/curb/curb/wire/pillar"
)

// equitiesMessage runs a request of the equities gateway, if it is one.
func (s *State) equitiesMessage(kind pillar.MsgType, b []byte) bool {
	switch kind {
	case pillar.TypeEqNewOrderOrCancelReplace:
		s.equitiesOrder(b)
	case pillar.TypeEqOrderCancelRequest:
		var m pillar.EqOrderCancelRequest
		err := m.Decode(b)
		s.request.name(pillar.RejectCancel, m.SymbolID, m.MPID, m.ClOrdID, m.OrigClOrdID)
		if firm, symbol, ok := s.resolve(err); ok {
			s.cancel(firm, symbol)
		}
	case pillar.TypeEqOrderModifyRequest:
		var m pillar.EqOrderModifyRequest
		err := m.Decode(b)
		s.request.name(pillar.RejectModify, m.SymbolID, m.MPID, m.ClOrdID, m.OrigClOrdID)
		s.request.side = m.Side
		if m.LocateReqd != 0 {
			s.reject(pillar.ReasonInvalidLocateReqd)
		} else if firm, symbol, ok := s.resolve(err); ok {
			s.modify(firm, symbol, m.OrderQty)
		}
	case pillar.TypeEqBulkCancelRequest:
		s.equitiesBulkCancel(b)
	default:
		return false
	}
	return true
}

func (r *request) name(kind pillar.RejectType, symbolID uint32, mpid pillar.MPID, clOrdID, origClOrdID uint64) {
	r.kind, r.symbolID, r.mpid, r.clOrdID, r.origClOrdID = kind, symbolID, mpid, clOrdID, origClOrdID
}

func (s *State) equitiesOrder(b []byte) {
	m, o := &s.arrival.eq, &s.arrival.order
	err := m.Decode(b)
	if err != nil { // nothing of the previous message may be echoed
		*m = pillar.EqNewOrderOrCancelReplace{}
		_ = m.Decode(b)
	}
	s.request.name(pillar.RejectOrder, m.SymbolID, m.MPID, m.ClOrdID, m.OrigClOrdID)
	copy(s.request.userData[:], m.UserData[:])
	firm, symbol, ok := s.resolve(err)
	if !ok {
		return
	}
	bits := m.BitfieldOrderInstructions
	*o = core.Order{Symbol: symbol, Firm: firm, Side: coreSide(bits.Side()), Quantity: core.Quantity(m.OrderQty)}
	s.tickets[0] = ticket{limit: m.Price, side: bits.Side()}
	if m.HasAddOn {
		o.Show = core.Quantity(m.AddOn.MaxFloor)
	}
	var sub uint32
	if bits.SubIDIndicator() == 0 && m.MPSubID != ' ' {
		sub = uint32(m.MPSubID)
	}
	m.BitfieldOrderInstructions.SetSelfTradeType(s.identify(o, bits.SelfTradeType(), sub))
	reason := checkEquitiesOrder(m)
	if reason == 0 {
		reason = instructions{
			bits.OrdType(), bits.TimeInForce(), bits.RoutingInst(), bits.CancelInsteadOfReprice(),
			bits.ExecInst(), bits.ExtendedExecInst(), bits.SelfTradeType(), bits.ProactiveIfLocked(),
		}.apply(o, m.Price)
	}
	s.enter(reason)
}

// checkEquitiesOrder vets the fields that only the equities gateway has.
func checkEquitiesOrder(m *pillar.EqNewOrderOrCancelReplace) pillar.ReasonCode {
	bits := m.BitfieldOrderInstructions
	const withCore = 1<<pillar.TradingCore | 1<<pillar.TradingEarlyCore | 1<<pillar.TradingCoreLate | 1<<pillar.TradingAllDay
	switch {
	case bits.Side() < pillar.SideBuy || bits.Side() > pillar.SideSellShortExempt:
		return pillar.ReasonInvalidSide
	case bits.Reserved() != 0:
		return pillar.ReasonUnsupportedOrderType
	case bits.SpecialOrdType() != pillar.SpecialNone:
		return pillar.ReasonInvalidSpecialOrdType
	case bits.LocateReqd() != 0:
		return pillar.ReasonInvalidLocateReqd
	case bits.AttributedQuote() != 0:
		return pillar.ReasonInvalidAttributedQuote
	case bits.OrderCapacity() < pillar.CapacityAgency || bits.OrderCapacity() > pillar.CapacityRisklessPrincipal:
		return pillar.ReasonInvalidOrderCapacity
	case bits.InterestType() != 0:
		return pillar.ReasonInvalidInterestType
	case uint(withCore)>>bits.TradingSessionID()&1 == 0:
		return pillar.ReasonInvalidTradingSessionID
	case bits.CancelInsteadOfReprice() == pillar.RepriceOnce:
		return pillar.ReasonInvalidCancelInsteadOfReprice
	case bits.TimeInForce() == pillar.TIFGTX:
		return pillar.ReasonInvalidTimeInForce
	case m.MinQty != 0:
		return pillar.ReasonInvalidMinQty
	case m.HasRoutingAddOn:
		return pillar.ReasonInvalidRoutingInst
	case !m.HasAddOn:
	case m.AddOn.DeliverToCompID.Canonical() != pillar.ZChar5{}:
		return pillar.ReasonInvalidDeliverToCompID
	case m.AddOn.OffsetPrice != 0:
		return pillar.ReasonInvalidOffsetPrice
	case m.AddOn.EffectiveTime != 0:
		return pillar.ReasonInvalidTimestamp
	}
	return 0
}
