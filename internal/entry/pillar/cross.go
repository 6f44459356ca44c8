package pillar

import (
	"slices"

	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/reason"
	"github.com/curb/curb/internal/report"
	"github.com/curb/curb/internal/request"
	wire "github.com/curb/curb/wire/pillar"
)

// Crosses and strategies, which only the options gateway has. Pillar calls a cross's order its
// Exposed half, and the contra its Covered half.

// guarantees gives the OrdType by which the contra of a CUBE states each guarantee.
var guarantees = [...]wire.OrdType{
	core.Stop: wire.OrdTypeLimit, core.AutoMatch: wire.OrdTypeMarket, core.AutoMatchLimit: wire.OrdTypeAutoMatch,
}

func (d *Decoder) decodeCross(message []byte) request.Request {
	m, x := &d.last.cross, &d.cross
	*m, d.last.rejectType = wire.OptNewOrderCross{}, wire.RejectCross
	why := reason.UnsupportedOrderType
	if m.Decode(message) == nil {
		why = checkCross(m)
	}
	if why != 0 {
		refused := d.refuse(message, optionsHeader(&m.Exposed), why)
		refused.Headers[1], refused.Count = optionsHeader(&m.Covered), 2
		return refused
	}
	special := m.Exposed.BitfieldOrderInstructions.SpecialOrdType()
	x.ID, x.Kind = m.CrossID, request.CrossKind(special)
	x.Guarantee = core.Guarantee(slices.Index(guarantees[:], m.Covered.BitfieldOrderInstructions.OrdType()))
	d.readHalf(&x.Halves[0], &m.Exposed, special, request.Clearing{
		ClearingFirm: m.ClearingFirmExposed, ClearingAccount: m.ClearingAccountExposed, OptionalData: m.OptionalDataExposed,
	})
	d.readHalf(&x.Halves[1], &m.Covered, special, request.Clearing{
		ClearingFirm: m.ClearingFirmCovered, ClearingAccount: m.ClearingAccountCovered, OptionalData: m.OptionalDataCovered,
	})
	return x
}

// checkCross returns the reason if the two halves do not make a cross.
func checkCross(m *wire.OptNewOrderCross) reason.Code {
	first, second := m.Exposed.BitfieldOrderInstructions, m.Covered.BitfieldOrderInstructions
	switch qcc := first.SpecialOrdType() == wire.SpecialQCC; {
	case !qcc && first.SpecialOrdType() != wire.SpecialCUBE:
		return reason.InvalidSpecialOrdType
	case m.CrossID == 0:
		return reason.InvalidCrossID
	case m.AllocationPct != 0:
		return reason.InvalidAllocationPct
	case m.Exposed.SymbolID != m.Covered.SymbolID:
		return reason.InvalidSymbol
	case first.Side() == second.Side():
		return reason.InvalidSide
	case m.Exposed.OrderQty != m.Covered.OrderQty:
		return reason.InvalidOrderQty
	case first.OrdType() != wire.OrdTypeLimit || qcc && second.OrdType() != wire.OrdTypeLimit:
		return reason.InvalidOrdType
	case qcc && m.Exposed.Price != m.Covered.Price, second.OrdType() == wire.OrdTypeMarket && m.Covered.Price != 0:
		return reason.InvalidPrice
	case !slices.Contains(guarantees[:], second.OrdType()):
		return reason.InvalidOrdType
	}
	return 0
}

// readHalf reads one half as an order. The cross carries its clearing fields outside it, but its
// acknowledgement and fills repeat them as an add-on, so they become one in both o and m.
func (d *Decoder) readHalf(o *request.Order, m *wire.OptNewOrderOrCancelReplace, special wire.SpecialOrdType, clearing request.Clearing) {
	readOptionsOrder(o, m, special)
	in := optionsInstructions(m.BitfieldOrderInstructions, true)
	if m.OrigClOrdID != 0 || m.HasAddOn {
		o.Faults.Form = reason.UnsupportedOrderType
	} else if in.timeInForce != wire.TIFDay && in.timeInForce != wire.TIFIOC {
		o.Faults.Form = reason.InvalidTimeInForce
	}
	in.ordType = wire.OrdTypeLimit // a contra's OrdType is its guarantee
	o.Faults.Instructions = d.vocabulary.read(o, &in)
	if clearing != (request.Clearing{}) {
		o.HasAddOn, o.AddOn.Clearing = true, clearing
		m.HasAddOn, m.AddOn = true, writeAddOn(&o.AddOn)
	}
}

func encodeCross(x *request.Cross) *wire.OptNewOrderCross {
	first, second := &x.Halves[0].AddOn, &x.Halves[1].AddOn
	m := &wire.OptNewOrderCross{
		CrossID: x.ID, Exposed: *encodeOptionsOrder(&x.Halves[0]), Covered: *encodeOptionsOrder(&x.Halves[1]),
		ClearingFirmExposed: first.ClearingFirm, ClearingAccountExposed: first.ClearingAccount, OptionalDataExposed: first.OptionalData,
		ClearingFirmCovered: second.ClearingFirm, ClearingAccountCovered: second.ClearingAccount, OptionalDataCovered: second.OptionalData,
	}
	for _, half := range [2]*wire.OptNewOrderOrCancelReplace{&m.Exposed, &m.Covered} {
		half.HasAddOn = false
		half.BitfieldOrderInstructions.SetSpecialOrdType(wire.SpecialOrdType(x.Kind))
	}
	m.Exposed.BitfieldOrderInstructions.SetOrdType(wire.OrdTypeLimit)
	m.Covered.BitfieldOrderInstructions.SetOrdType(guarantees[x.Guarantee])
	return m
}

func (d *Decoder) decodeStrategy(message []byte) request.Request {
	var m wire.OptNewComplexSeriesRequest
	malformed, in := m.Decode(message), &d.strategy
	*in = request.Strategy{Header: request.Header{MPID: request.MPID(m.MPID), ClOrdID: m.ClOrdID}, Count: int(m.Count)}
	if d.last.rejectType = wire.RejectComplexSeries; malformed != nil || m.Count < 2 {
		return d.refuse(message, in.Header, reason.NumberOfLegsIncorrect)
	}
	for i, leg := range m.Legs[:m.Count] {
		in.Legs[i] = request.Leg{SymbolID: leg.LegSymbolID, Ratio: core.Quantity(leg.LegRatioQty), Side: request.Side(leg.LegSide)}
	}
	return in
}

func encodeStrategy(in *request.Strategy) *wire.OptNewComplexSeriesRequest {
	return &wire.OptNewComplexSeriesRequest{ClOrdID: in.ClOrdID, MPID: wire.MPID(in.MPID), Count: uint8(in.Count), Legs: writeLegs(in.Legs[:in.Count])}
}

func writeLegs(legs []request.Leg) (m [wire.MaxLegs]wire.OptLeg) {
	for i, leg := range legs {
		m[i] = wire.OptLeg{LegSymbolID: leg.SymbolID, LegRatioQty: uint16(leg.Ratio), LegSide: wire.Side(leg.Side)}
	}
	return m
}

// StrategyListed implements report.Answers.
func (e *Encoder) StrategyListed(s report.Strategy) {
	m := wire.OptComplexSeriesRequestAck{
		TransactTime: e.replies.NowNanos(), ClOrdID: s.ClOrdID, SymbolID: s.SymbolID, Side: wire.Side(s.Side),
		Count: uint8(s.Count), Legs: writeLegs(s.Legs[:s.Count]),
	}
	to := e.replies.Sender()
	e.send(to, m.Append(e.begin(to)))
}
