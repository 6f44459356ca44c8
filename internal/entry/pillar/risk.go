package pillar

import (
	"math"
	"slices"

	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/command"
	"github.com/curb/curb/internal/reason"
	"github.com/curb/curb/internal/report"
	"github.com/curb/curb/internal/request"
	"github.com/curb/curb/internal/venue"
	wire "github.com/curb/curb/wire/pillar"
)

// Risk requests, their acknowledgements and alerts. Both gateways have the same messages.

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

// ActionOf returns the venue's name for what follows a breach, and whether it has one.
func ActionOf(action wire.BreachAction) (core.Action, bool) {
	i := slices.Index(breachActions[:], action)
	return core.Action(max(i, 0)), i >= 0
}

const (
	// A dollar limit is a whole number, with a PriceScale that says how many decimal places it has.
	finestPriceScale = 4
	nanosPerMicro    = 1000
	// noLimit is how Pillar states a control that is off.
	noLimit = -1
)

// takeRiskEntity returns the header of a risk request, from the acknowledgement that repeats
// it, and the reason if it is about less than a whole firm: the venue keeps limits only for those.
func takeRiskEntity(ack *wire.RiskControlAck) (named request.Header, form reason.Code) {
	if ack.MarketMaker.Canonical() != (wire.MarketMaker{}) || ack.MPSubID.Canonical() != (wire.SubID{}) || ack.ClearingNumber.Canonical() != (wire.ZChar5{}) {
		form = reason.InvalidRiskEntity
	}
	return request.Header{SymbolID: ack.SymbolID, MPID: request.MPID(ack.MPID), ClOrdID: ack.ClOrdID}, form
}

func (d *Decoder) decodeRiskLimit(message []byte) request.Request {
	var m wire.RiskLimitUpdateRequest
	malformed, in := m.Decode(message), &d.riskLimit
	d.last.rejectType, d.last.risk = wire.RejectRiskLimitUpdate, wire.RiskControlAck{
		SymbolID: m.SymbolID, MPID: m.MPID, MarketMaker: m.MarketMaker, MPSubID: m.MPSubID, ClearingNumber: m.ClearingNumber,
		ClOrdID: m.ClOrdID, RiskUserCRD: m.RiskUserCRD, RiskUserType: m.RiskUserType, RiskControlType: m.RiskControlType,
	}
	*in = request.RiskLimit{Control: ControlOf(m.RiskControlType), On: m.RiskControlActivation == wire.Yes}
	if in.Header, in.Faults.Form = takeRiskEntity(&d.last.risk); malformed != nil {
		return d.refuse(message, in.Header, reason.UnsupportedOrderType)
	}
	if m.RiskControlActivation > wire.Yes {
		in.Faults.Fields = reason.InvalidRiskControlActivation
	}
	if in.Control.IsActivity() {
		in.WindowNanos = int64(m.TimeLimit) * nanosPerMicro
	}
	if in.On && in.Control.IsActivity() {
		in.Faults.Instructions = readActivityLimit(in, &m)
	} else if in.On {
		in.Faults.Instructions = readFirmLimit(in, &m)
	}
	return in
}

func readActivityLimit(in *request.RiskLimit, m *wire.RiskLimitUpdateRequest) reason.Code {
	limit, badLimit := m.CountLimit, reason.InvalidCountLimit
	if in.Control == request.Percent {
		limit, badLimit = m.PercentageLimit, reason.InvalidPercentageLimit
	}
	switch in.Count = uint32(limit); {
	case limit <= 0:
		return badLimit
	case m.TimeLimit <= 0:
		return reason.InvalidTimeLimit
	case m.BreachActionRequest != wire.BreachCancelAndBlock:
		return reason.InvalidBreachActionRequest
	case m.IOCAttribution > wire.IOCAttributionExclude:
		return reason.InvalidIOCAttribution
	}
	return 0
}

func readFirmLimit(in *request.RiskLimit, m *wire.RiskLimitUpdateRequest) reason.Code {
	switch in.Control {
	case request.MaxQuantity:
		if in.Count = uint32(m.CountLimit); m.CountLimit <= 0 {
			return reason.InvalidCountLimit
		}
	case request.MaxNotional, request.GrossCredit:
		units := [finestPriceScale + 1]core.Price{core.Dollar, 1000, core.Cent, 10, 1}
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

// encodeRiskLimit lowers a value that the message cannot hold to the highest that it can.
func encodeRiskLimit(in *request.RiskLimit) *wire.RiskLimitUpdateRequest {
	count := int32(min(in.Count, math.MaxInt32))
	m := &wire.RiskLimitUpdateRequest{
		SymbolID: in.SymbolID, MPID: wire.MPID(in.MPID), ClOrdID: in.ClOrdID, RiskControlType: controls[in.Control],
		RiskControlActivation: wireBool(in.On), USDLimit: int64(min(in.Value, venue.MaxCredit)), PriceScale: finestPriceScale,
		CountLimit: count, PercentageLimit: count, TimeLimit: int32(min(in.WindowNanos/nanosPerMicro, math.MaxInt32)),
		BreachActionRequest: breachActions[in.OnBreach],
	}
	if in.Control.IsActivity() {
		m.BreachActionRequest = wire.BreachCancelAndBlock
	}
	return m
}

func (d *Decoder) decodeRiskAction(message []byte) request.Request {
	var m wire.RiskActionRequest
	malformed, in := m.Decode(message), &d.riskAction
	d.last.rejectType, d.last.risk = wire.RejectRiskAction, wire.RiskControlAck{
		SymbolID: m.SymbolID, MPID: m.MPID, MarketMaker: m.MarketMaker, MPSubID: m.MPSubID, ClearingNumber: m.ClearingNumber,
		ClOrdID: m.ClOrdID, RiskUserCRD: m.RiskUserCRD, RiskUserType: m.RiskUserType, RiskControlType: m.RiskControlType,
		RiskActionType: m.RiskActionType,
	}
	*in = request.RiskAction{Control: ControlOf(m.RiskControlType), Command: request.RiskCommand(max(slices.Index(riskCommands[:], m.RiskActionType), 0))}
	if in.Header, in.Faults.Form = takeRiskEntity(&d.last.risk); malformed != nil {
		return d.refuse(message, in.Header, reason.UnsupportedOrderType)
	}
	if in.Command == request.Reinstate { // the only action whose answer has another name
		d.last.risk.RiskActionType = wire.RiskActionReinstated
	}
	return in
}

func encodeRiskAction(in *request.RiskAction) *wire.RiskActionRequest {
	return &wire.RiskActionRequest{
		SymbolID: in.SymbolID, MPID: wire.MPID(in.MPID), ClOrdID: in.ClOrdID,
		RiskControlType: controls[in.Control], RiskActionType: riskCommands[in.Command],
	}
}

// RiskStated implements report.Answers.
func (e *Encoder) RiskStated(status report.RiskStatus) {
	ack := e.last.risk
	control, count := ControlOf(ack.RiskControlType), int32(noLimit)
	if status.Count != 0 {
		count = int32(min(status.Count, math.MaxInt32))
	}
	ack.RiskControlActivation = wireBool(status.Count != 0 || status.Value != 0 || status.Restricted)
	switch control {
	case request.MaxQuantity, request.Trades, request.Contracts:
		ack.CountLimit = count
	case request.Percent:
		ack.PercentageLimit = count
	case request.MaxNotional, request.GrossCredit:
		ack.USDLimit, ack.PriceScale = statedDollars(status.Value)
	}
	if control.IsActivity() || control == request.GrossCredit && status.Value != 0 {
		ack.TimeLimit, ack.BreachActionResponse = int32(status.WindowNanos/nanosPerMicro), breachActions[status.OnBreach]
	}
	if ack.BlockedByKillSwitchIndicator = wireBool(status.Killed); status.Blocked {
		ack.BlockedByBreachIndicator, ack.ReinstatementRequiredBySelf = wire.BlockedByLimit, wire.Yes
	}
	e.replies.Answer(command.GT, ack.Append(e.begin(e.replies.Sender())))
}

// statedDollars gives a limit in whole dollars where it can.
func statedDollars(limit core.Price) (number int64, scale uint8) {
	switch {
	case limit == 0:
		return noLimit, 0
	case limit%core.Dollar == 0:
		return int64(limit / core.Dollar), 0
	}
	return int64(limit), finestPriceScale
}

// Breached implements report.Reporter.
func (e *Encoder) Breached(to venue.SessionID, b report.Breach) {
	m := wire.RiskControlAlert{
		SymbolID: b.UnderlyingID, MPID: wire.MPID(b.MPID), RiskUserType: wire.RiskUserEnteringFirm, RiskControlType: controls[b.Control],
		USDLimit: int64(b.Limit / core.Dollar), BreachActionResponse: breachActions[b.Action], ThresholdBreachLevel: wire.ThresholdOver100,
	}
	if b.Control.IsActivity() {
		m.RiskUserType = wire.RiskUserMarketMaker
	}
	if b.Action != core.Notify {
		m.BlockedByBreachIndicator, m.ReinstatementRequiredBySelf = wire.BlockedByLimit, wire.Yes
	}
	e.send(to, m.Append(e.begin(to)))
}
