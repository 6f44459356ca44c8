package pillar

import (
	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/reason"
	"github.com/curb/curb/internal/request"
	wire "github.com/curb/curb/wire/pillar"
)

// Orders, cancels and modifies on the options gateway.

func (d *Decoder) decodeOptionsOrder(message []byte) request.Request {
	m, o := &d.last.optionsOrder, &d.optionsOrder
	d.last.rejectType = wire.RejectOrder
	if m.Decode(message) != nil {
		var part wire.OptNewOrderOrCancelReplace // m still holds some of the message before
		_ = part.Decode(message)
		return d.refuse(message, optionsHeader(&part), reason.UnsupportedOrderType)
	}
	readOptionsOrder(o, m, wire.SpecialNone)
	in := optionsInstructions(m.BitfieldOrderInstructions, o.Complex)
	o.Faults.Instructions = d.vocabulary.read(o, &in)
	return o
}

func optionsHeader(m *wire.OptNewOrderOrCancelReplace) request.Header {
	return request.Header{
		SymbolID: m.SymbolID, MPID: request.MPID(m.MPID), ClOrdID: m.ClOrdID, OrigClOrdID: m.OrigClOrdID, UserData: request.UserData(m.UserData),
	}
}

// readOptionsOrder fills in all of o but what its instructions say. special is the kind of
// cross that it is half of, if any.
func readOptionsOrder(o *request.Order, m *wire.OptNewOrderOrCancelReplace, special wire.SpecialOrdType) {
	bits := m.BitfieldOrderInstructions
	o.Header = optionsHeader(m)
	o.Price, o.Quantity, o.Show = request.Price(m.Price), core.Quantity(m.OrderQty), core.Quantity(m.AddOn.MaxFloor)
	o.Side, o.SelfTrade = request.Side(bits.Side()), core.SelfTrade(bits.SelfTradeType())
	o.SubID, o.WholeFirm = request.SubID(m.MPSubID).Canonical(), bits.SubIDIndicator() != 0
	o.MarketMaker, o.Capacity, o.Position = request.MMID(m.MarketMaker), request.Capacity(bits.CustomerOrFirm()), request.Position(bits.OpenClose())
	o.Complex, o.ClosingLegs, o.AuctionID = bits.SecurityType() == wire.SecurityComplex, m.LegOpenClose, m.AuctionID
	if o.HasAddOn = m.HasAddOn; m.HasAddOn {
		o.AddOn = readAddOn(&m.AddOn)
	} else {
		o.AddOn = request.AddOn{}
	}
	o.Faults.Form, o.Faults.Fields = checkOptionsForm(m), checkOptionsFields(m, special)
}

func optionsInstructions(bits wire.OptOrderBits, neverRoutes bool) instructions {
	return instructions{
		spelling: spelling{bits.ExecInst(), bits.ExtendedExecInst(), bits.RoutingInst(), bits.CancelInsteadOfReprice()},
		ordType:  bits.OrdType(), timeInForce: bits.TimeInForce(), proactive: bits.ProactiveIfLocked(), neverRoutes: neverRoutes,
	}
}

// checkOptionsForm returns the reason if the message is no kind of options order at all.
func checkOptionsForm(m *wire.OptNewOrderOrCancelReplace) reason.Code {
	switch bits := m.BitfieldOrderInstructions; {
	case !request.Side(bits.Side()).IsPlain():
		return reason.InvalidSide
	case bits.Reserved() != 0 || bits.SubIDIndicator() > 1 || m.AuctionID != 0 && bits.TimeInForce() != wire.TIFGTX:
		return reason.UnsupportedOrderType
	case bits.SecurityType() != wire.SecuritySingleLeg && bits.SecurityType() != wire.SecurityComplex:
		return reason.InvalidSecurityType
	}
	return 0
}

// checkOptionsFields returns the reason for the first field, of those that only the options
// gateway has, which asks for something that the venue does not do.
func checkOptionsFields(m *wire.OptNewOrderOrCancelReplace, special wire.SpecialOrdType) reason.Code {
	switch bits := m.BitfieldOrderInstructions; {
	case bits.OpenClose() > wire.PositionClose || bits.OpenClose() == wire.PositionNone && bits.SecurityType() != wire.SecurityComplex:
		return reason.InvalidOpenClose
	case bits.SpecialOrdType() != special:
		return reason.InvalidSpecialOrdType
	case bits.LocateReqd() != 0:
		return reason.InvalidLocateReqd
	case bits.RetailIndicator() != wire.No:
		return reason.InvalidRetailIndicator
	case bits.AttributedQuote() != 0 && bits.AttributedQuote() != uint8(wire.BOLDOff):
		return reason.InvalidAttributedQuote
	case bits.OrderCapacity() != 0:
		return reason.InvalidOrderCapacity
	case bits.InterestType() != 0:
		return reason.InvalidInterestType
	case bits.TradingSessionID() != wire.TradingCore:
		return reason.InvalidTradingSessionID
	case m.MinQty != 0:
		return reason.InvalidMinQty
	}
	return 0
}

func encodeOptionsOrder(o *request.Order) *wire.OptNewOrderOrCancelReplace {
	m := &wire.OptNewOrderOrCancelReplace{
		SymbolID: o.SymbolID, MPID: wire.MPID(o.MPID), MarketMaker: wire.MarketMaker(o.MarketMaker), MPSubID: wire.SubID(o.SubID),
		ClOrdID: o.ClOrdID, OrigClOrdID: o.OrigClOrdID, BitfieldOrderInstructions: optionsBits(o), Price: int64(o.Price),
		OrderQty: uint32(o.Quantity), UserData: wire.OptUserData(o.UserData), LegOpenClose: o.ClosingLegs, AuctionID: o.AuctionID,
		AddOn: writeAddOn(&o.AddOn),
	}
	m.AddOn.MaxFloor = uint32(o.Show)
	m.HasAddOn = o.HasAddOn || m.AddOn != wire.OptOptionalOrderAddOn{}
	return m
}

func optionsBits(o *request.Order) (bits wire.OptOrderBits) {
	in := instructionsOf(o)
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
	bits.SetCustomerOrFirm(wire.CustomerOrFirm(o.Capacity))
	bits.SetOpenClose(wire.OpenClose(o.Position))
	if bits.SetSecurityType(wire.SecuritySingleLeg); o.Complex {
		bits.SetSecurityType(wire.SecurityComplex)
	}
	return bits
}

func readAddOn(m *wire.OptOptionalOrderAddOn) request.AddOn {
	return request.AddOn{
		StopPrice: request.Price(m.StopPx), Show: core.Quantity(m.MaxFloor), DirectedTo: request.CompID(m.DeliverToCompID),
		Clearing: request.Clearing{ClearingFirm: m.ClearingFirm, ClearingAccount: m.ClearingAccount, OptionalData: m.OptionalData},
	}
}

func writeAddOn(a *request.AddOn) wire.OptOptionalOrderAddOn {
	return wire.OptOptionalOrderAddOn{
		StopPx: int64(a.StopPrice), MaxFloor: uint32(a.Show), DeliverToCompID: wire.ZChar5(a.DirectedTo),
		ClearingFirm: a.ClearingFirm, ClearingAccount: a.ClearingAccount, OptionalData: a.OptionalData,
	}
}

func (d *Decoder) decodeOptionsCancel(message []byte) request.Request {
	var m wire.OptOrderCancelRequest
	return d.takeCancel(message, (*wire.EqOrderCancelRequest)(&m), m.Decode(message))
}

func (d *Decoder) decodeOptionsModify(message []byte) request.Request {
	var m wire.OptOrderModifyRequest
	malformed := m.Decode(message)
	in := d.takeModify(message, &wire.EqOrderModifyRequest{
		SymbolID: m.SymbolID, MPID: m.MPID, ClOrdID: m.ClOrdID, OrigClOrdID: m.OrigClOrdID, OrderQty: m.OrderQty, LocateReqd: m.LocateReqd,
	}, malformed)
	if m.Side != 0 { // options have no short sales for a modify to mark
		return d.refuse(message, d.modify.Header, reason.InvalidSide)
	}
	return in
}

func encodeOptionsModify(in *request.Modify) *wire.OptOrderModifyRequest {
	return &wire.OptOrderModifyRequest{
		SymbolID: in.SymbolID, MPID: wire.MPID(in.MPID), ClOrdID: in.ClOrdID, OrigClOrdID: in.OrigClOrdID, OrderQty: uint32(in.Quantity),
	}
}
