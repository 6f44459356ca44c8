package pillar

import (
	"math"
	"slices"

	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/reason"
	"github.com/curb/curb/internal/request"
	"github.com/curb/curb/internal/venue"
	wire "github.com/curb/curb/wire/pillar"
)

// Risk requests. Both gateways have the same messages.

// Each of these tables gives the wire's value for one of the venue's. Decoding searches them.
var (
	controls = [...]wire.RiskControlType{
		request.NoControl:        wire.RiskControlNone,
		request.MaxQuantity:      wire.RiskControlMaxOrderQty,
		request.MaxNotional:      wire.RiskControlMaxOrderNotional,
		request.GrossCredit:      wire.RiskControlCreditOpenAndExecuted,
		request.Trades:           wire.RiskControlRollingTransactions,
		request.Contracts:        wire.RiskControlRollingVolume,
		request.Percent:          wire.RiskControlRollingPercentage,
		request.RestrictedSymbol: wire.RiskControlRestrictedSymbol,
	}
	riskCommands = [...]wire.RiskActionType{
		request.NoRiskCommand:       wire.RiskActionNone,
		request.Query:               wire.RiskActionQuery,
		request.Reinstate:           wire.RiskActionApproveReinstatement,
		request.Kill:                wire.RiskActionBlock,
		request.Revive:              wire.RiskActionUnblock,
		request.CancelAuctionOrders: wire.RiskActionCancelAuction,
		request.CancelDayOrders:     wire.RiskActionCancelNonAuction,
		request.CancelGTCOrders:     wire.RiskActionCancelGTC,
	}
	breachActions = [...]wire.BreachAction{
		core.Notify: wire.BreachNotify, core.Block: wire.BreachBlock, core.CancelAndBlock: wire.BreachCancelAndBlock,
	}
)

// ControlOf returns the venue's name for a kind of risk control, or request.NoControl.
func ControlOf(kind wire.RiskControlType) request.Control {
	return request.Control(max(slices.Index(controls[:], kind), 0))
}

func commandOf(kind wire.RiskActionType) request.RiskCommand {
	return request.RiskCommand(max(slices.Index(riskCommands[:], kind), 0))
}

// ActionOf returns the venue's name for what follows a breach, and whether it has one.
func ActionOf(action wire.BreachAction) (core.Action, bool) {
	i := slices.Index(breachActions[:], action)
	return core.Action(max(i, 0)), i >= 0
}

const (
	// A dollar limit is a whole number. Without Rules.WholeDollars, PriceScale gives it decimal places.
	finestPriceScale = 4
	nanosPerMicro    = 1000
)

// takeRiskEntity returns what a risk request names, from the acknowledgement that repeats it, and the
// reason if the venue keeps no limits for that: it has none for a SubID or a clearing number.
func (d *Decoder) takeRiskEntity() (named request.Header, mmid request.MMID, form reason.Code) {
	ack := &d.last.risk
	mmid = request.MMID(ack.MarketMaker).Canonical()
	if mmid != (request.MMID{}) && !d.rules.FullRisk || ack.MPSubID.Canonical() != (wire.SubID{}) || ack.ClearingNumber.Canonical() != (wire.ZChar5{}) {
		form = reason.InvalidRiskEntity
	}
	return request.Header{SymbolID: ack.SymbolID, MPID: request.MPID(ack.MPID), ClOrdID: ack.ClOrdID}, mmid, form
}

func (d *Decoder) decodeRiskLimit(message []byte) request.Request {
	var m wire.RiskLimitUpdateRequest
	malformed, in := m.Decode(message), &d.riskLimit
	d.last.rejectType, d.last.risk = wire.RejectRiskLimitUpdate, wire.RiskControlAck{
		SymbolID: m.SymbolID, MPID: m.MPID, MarketMaker: m.MarketMaker, MPSubID: m.MPSubID, ClearingNumber: m.ClearingNumber,
		ClOrdID: m.ClOrdID, RiskUserCRD: m.RiskUserCRD, RiskUserType: m.RiskUserType, RiskControlType: m.RiskControlType,
	}
	*in = request.RiskLimit{Control: ControlOf(m.RiskControlType), On: m.RiskControlActivation == wire.Yes}
	if in.Header, in.MarketMaker, in.Faults.Form = d.takeRiskEntity(); malformed != nil {
		return d.refuse(message, in.Header, reason.UnsupportedOrderType)
	}
	if m.RiskControlActivation > wire.Yes {
		in.Faults.Fields = reason.InvalidRiskControlActivation
	}
	if in.Control.IsActivity() {
		in.WindowNanos = int64(m.TimeLimit) * nanosPerMicro
	}
	if in.On && in.Control.IsActivity() {
		in.Faults.Instructions = d.readActivityLimit(in, &m)
	} else if in.On {
		in.Faults.Instructions = d.readFirmLimit(in, &m)
	}
	return in
}

func (d *Decoder) readActivityLimit(in *request.RiskLimit, m *wire.RiskLimitUpdateRequest) reason.Code {
	limit, badLimit := m.CountLimit, reason.InvalidCountLimit
	if in.Control == request.Percent {
		limit, badLimit = m.PercentageLimit, reason.InvalidPercentageLimit
	}
	var known bool
	in.OnBreach, known = ActionOf(m.BreachActionRequest)
	in.SkipsIOC = m.IOCAttribution == wire.IOCAttributionExclude && d.rules.FullRisk
	switch in.Count = uint32(limit); {
	case limit <= 0:
		return badLimit
	case m.TimeLimit <= 0:
		return reason.InvalidTimeLimit
	case !known || in.OnBreach != core.CancelAndBlock && !d.rules.FullRisk:
		return reason.InvalidBreachActionRequest
	case m.IOCAttribution > wire.IOCAttributionExclude:
		return reason.InvalidIOCAttribution
	}
	return 0
}

func (d *Decoder) readFirmLimit(in *request.RiskLimit, m *wire.RiskLimitUpdateRequest) reason.Code {
	switch in.Control {
	case request.MaxQuantity:
		if in.Count = uint32(m.CountLimit); m.CountLimit <= 0 {
			return reason.InvalidCountLimit
		}
	case request.MaxNotional, request.GrossCredit:
		units := [finestPriceScale + 1]core.Price{core.Dollar, 1000, core.Cent, 10, 1}
		if d.rules.WholeDollars {
			m.PriceScale = 0
		}
		if m.PriceScale > finestPriceScale || m.USDLimit <= 0 || core.Price(m.USDLimit) > venue.MaxCredit/units[m.PriceScale] {
			return reason.InvalidUSDLimit
		}
		in.Value = core.Price(m.USDLimit) * units[m.PriceScale]
	}
	if in.Control == request.GrossCredit {
		var known bool
		if in.OnBreach, known = ActionOf(m.BreachActionRequest); !known {
			return reason.InvalidBreachActionRequest
		}
	}
	return 0
}

// encodeRiskLimit lowers a value that the message cannot hold to the highest that it can, which for
// money is in whole dollars.
func encodeRiskLimit(in *request.RiskLimit) *wire.RiskLimitUpdateRequest {
	count := int32(min(in.Count, math.MaxInt32))
	m := &wire.RiskLimitUpdateRequest{
		SymbolID: in.SymbolID, MPID: wire.MPID(in.MPID), MarketMaker: wire.MarketMaker(in.MarketMaker), ClOrdID: in.ClOrdID,
		RiskControlType: controls[in.Control], RiskControlActivation: wireBool(in.On), USDLimit: int64(min(in.Value, venue.MaxCredit) / core.Dollar),
		CountLimit: count, PercentageLimit: count, TimeLimit: int32(min(in.WindowNanos/nanosPerMicro, math.MaxInt32)),
		BreachActionRequest: breachActions[in.OnBreach],
	}
	if in.Control.IsActivity() {
		m.IOCAttribution = iocAttribution(in.SkipsIOC)
	}
	return m
}

func iocAttribution(skipsIOC bool) wire.IOCAttribution {
	if skipsIOC {
		return wire.IOCAttributionExclude
	}
	return wire.IOCAttributionInclude
}

func (d *Decoder) decodeRiskAction(message []byte) request.Request {
	var m wire.RiskActionRequest
	malformed, in := m.Decode(message), &d.riskAction
	d.last.rejectType, d.last.risk = wire.RejectRiskAction, wire.RiskControlAck{
		SymbolID: m.SymbolID, MPID: m.MPID, MarketMaker: m.MarketMaker, MPSubID: m.MPSubID, ClearingNumber: m.ClearingNumber,
		ClOrdID: m.ClOrdID, RiskUserCRD: m.RiskUserCRD, RiskUserType: m.RiskUserType, RiskControlType: m.RiskControlType,
		RiskActionType: m.RiskActionType,
	}
	*in = request.RiskAction{Control: ControlOf(m.RiskControlType), Command: commandOf(m.RiskActionType)}
	if in.Header, in.MarketMaker, in.Faults.Form = d.takeRiskEntity(); malformed != nil {
		return d.refuse(message, in.Header, reason.UnsupportedOrderType)
	}
	if in.Command == request.Reinstate { // the only action whose answer has another name
		d.last.risk.RiskActionType = wire.RiskActionReinstated
	}
	return in
}

func encodeRiskAction(in *request.RiskAction) *wire.RiskActionRequest {
	return &wire.RiskActionRequest{
		SymbolID: in.SymbolID, MPID: wire.MPID(in.MPID), MarketMaker: wire.MarketMaker(in.MarketMaker), ClOrdID: in.ClOrdID,
		RiskControlType: controls[in.Control], RiskActionType: riskCommands[in.Command],
	}
}
