package pillar

import (
	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/reason"
	"github.com/curb/curb/internal/request"
	wire "github.com/curb/curb/wire/pillar"
)

// Orders, cancels and modifies on the equities gateway.

func (d *Decoder) decodeEquitiesOrder(message []byte) request.Request {
	m, o := &d.last.equitiesOrder, &d.equitiesOrder
	d.last.rejectType = wire.RejectOrder
	if m.Decode(message) != nil {
		var part wire.EqNewOrderOrCancelReplace // m still holds some of the message before
		var named request.Header
		_ = part.Decode(message)
		nameEquitiesOrder(&named, &part)
		return d.refuse(message, named, reason.UnsupportedOrderType)
	}
	bits := m.BitfieldOrderInstructions
	nameEquitiesOrder(&o.Header, m)
	o.Price, o.Quantity, o.Show = request.Price(m.Price), core.Quantity(m.OrderQty), core.Quantity(m.AddOn.MaxFloor)
	o.Side, o.SelfTrade, o.WholeFirm = request.Side(bits.Side()), core.SelfTrade(bits.SelfTradeType()), bits.SubIDIndicator() != 0
	if o.SubID[0] = m.MPSubID; m.MPSubID == ' ' {
		o.SubID[0] = 0
	}
	if d.rules.KeysByMMID {
		o.MakerNumber = m.MMID
	}
	o.Faults.Fields = checkEquitiesOrder(m)
	o.Faults.Instructions = d.vocabulary.read(o, &instructions{
		spelling: spelling{bits.ExecInst(), bits.ExtendedExecInst(), bits.RoutingInst(), bits.CancelInsteadOfReprice()},
		ordType:  bits.OrdType(), timeInForce: bits.TimeInForce(), proactive: bits.ProactiveIfLocked(),
	})
	return o
}

// nameEquitiesOrder leaves the last two bytes of UserData, which this gateway lacks, as they are.
func nameEquitiesOrder(h *request.Header, m *wire.EqNewOrderOrCancelReplace) {
	h.SymbolID, h.MPID, h.ClOrdID, h.OrigClOrdID = m.SymbolID, request.MPID(m.MPID), m.ClOrdID, m.OrigClOrdID
	*(*wire.EqUserData)(h.UserData[:]) = m.UserData
}

// checkEquitiesOrder returns the reason for the first field, of those that only the equities
// gateway has, which asks for something that the venue does not do.
func checkEquitiesOrder(m *wire.EqNewOrderOrCancelReplace) reason.Code {
	bits := m.BitfieldOrderInstructions
	const withCore = 1<<wire.TradingCore | 1<<wire.TradingEarlyCore | 1<<wire.TradingCoreLate | 1<<wire.TradingAllDay
	switch {
	case bits.Side() < wire.SideBuy || bits.Side() > wire.SideSellShortExempt:
		return reason.InvalidSide
	case bits.Reserved() != 0:
		return reason.UnsupportedOrderType
	case bits.SpecialOrdType() != wire.SpecialNone:
		return reason.InvalidSpecialOrdType
	case bits.LocateReqd() != 0:
		return reason.InvalidLocateReqd
	case bits.AttributedQuote() != 0:
		return reason.InvalidAttributedQuote
	case bits.OrderCapacity() < wire.CapacityAgency || bits.OrderCapacity() > wire.CapacityRisklessPrincipal:
		return reason.InvalidOrderCapacity
	case bits.InterestType() != 0:
		return reason.InvalidInterestType
	case uint(withCore)>>bits.TradingSessionID()&1 == 0: // the venue has only the core session
		return reason.InvalidTradingSessionID
	case bits.CancelInsteadOfReprice() == wire.RepriceOnce:
		return reason.InvalidCancelInsteadOfReprice
	case bits.TimeInForce() == wire.TIFGTX:
		return reason.InvalidTimeInForce
	case m.MinQty != 0:
		return reason.InvalidMinQty
	case m.HasRoutingAddOn:
		return reason.InvalidRoutingInst
	case !m.HasAddOn:
	case m.AddOn.DeliverToCompID.Canonical() != wire.ZChar5{}:
		return reason.InvalidDeliverToCompID
	case m.AddOn.OffsetPrice != 0:
		return reason.InvalidOffsetPrice
	case m.AddOn.EffectiveTime != 0:
		return reason.InvalidTimestamp
	}
	return 0
}

func encodeEquitiesOrder(o *request.Order) *wire.EqNewOrderOrCancelReplace {
	m := &wire.EqNewOrderOrCancelReplace{
		SymbolID: o.SymbolID, MPID: wire.MPID(o.MPID), MMID: o.MakerNumber, MPSubID: o.SubID[0], ClOrdID: o.ClOrdID, OrigClOrdID: o.OrigClOrdID,
		Price: int64(o.Price), OrderQty: uint32(o.Quantity), UserData: wire.EqUserData(o.UserData[:]),
		HasAddOn: o.Show != 0, AddOn: wire.EqOptionalOrderAddOn{MaxFloor: uint32(o.Show)},
	}
	bits, in := &m.BitfieldOrderInstructions, instructionsOf(o)
	bits.SetSide(wire.Side(o.Side))
	bits.SetOrdType(in.ordType)
	bits.SetTimeInForce(in.timeInForce)
	bits.SetExecInst(in.exec)
	bits.SetExtendedExecInst(in.extended)
	bits.SetRoutingInst(in.routing)
	bits.SetCancelInsteadOfReprice(in.reprice)
	bits.SetSelfTradeType(wire.SelfTradeType(o.SelfTrade))
	bits.SetSubIDIndicator(uint8(wireBool(o.WholeFirm)))
	bits.SetTradingSessionID(wire.TradingCore)
	bits.SetOrderCapacity(wire.CapacityPrincipal)
	return m
}

func (d *Decoder) decodeEquitiesCancel(message []byte) request.Request {
	var m wire.EqOrderCancelRequest
	return d.takeCancel(message, &m, m.Decode(message))
}

// takeCancel serves both gateways, whose cancels differ only in their message type.
func (d *Decoder) takeCancel(message []byte, m *wire.EqOrderCancelRequest, malformed error) request.Request {
	h := &d.cancel.Header
	h.SymbolID, h.MPID, h.ClOrdID, h.OrigClOrdID = m.SymbolID, request.MPID(m.MPID), m.ClOrdID, m.OrigClOrdID
	if d.last.rejectType = wire.RejectCancel; malformed != nil {
		return d.refuse(message, *h, reason.UnsupportedOrderType)
	}
	return &d.cancel
}

func encodeCancel(in *request.Cancel) *wire.EqOrderCancelRequest {
	return &wire.EqOrderCancelRequest{SymbolID: in.SymbolID, MPID: wire.MPID(in.MPID), ClOrdID: in.ClOrdID, OrigClOrdID: in.OrigClOrdID}
}

func (d *Decoder) decodeEquitiesModify(message []byte) request.Request {
	var m wire.EqOrderModifyRequest
	return d.takeModify(message, &m, m.Decode(message))
}

// takeModify serves both gateways.
func (d *Decoder) takeModify(message []byte, m *wire.EqOrderModifyRequest, malformed error) request.Request {
	in := &d.modify
	in.SymbolID, in.MPID, in.ClOrdID, in.OrigClOrdID = m.SymbolID, request.MPID(m.MPID), m.ClOrdID, m.OrigClOrdID
	in.Quantity, in.Side = core.Quantity(m.OrderQty), request.Side(m.Side)
	switch d.last.rejectType = wire.RejectModify; {
	case malformed != nil:
		return d.refuse(message, in.Header, reason.UnsupportedOrderType)
	case m.LocateReqd != 0:
		return d.refuse(message, in.Header, reason.InvalidLocateReqd)
	}
	return in
}

func encodeEquitiesModify(in *request.Modify) *wire.EqOrderModifyRequest {
	return &wire.EqOrderModifyRequest{
		SymbolID: in.SymbolID, MPID: wire.MPID(in.MPID), ClOrdID: in.ClOrdID, OrigClOrdID: in.OrigClOrdID,
		OrderQty: uint32(in.Quantity), Side: wire.Side(in.Side),
	}
}
