package pillar

import (
	"math"

	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/command"
	"github.com/curb/curb/internal/report"
	"github.com/curb/curb/internal/request"
	"github.com/curb/curb/internal/venue"
	wire "github.com/curb/curb/wire/pillar"
)

// Risk control acknowledgements and alerts. Both gateways have the same messages.

// noLimit is how Pillar states a control that is off.
const noLimit = -1

// RiskStated implements report.Answers.
func (e *Encoder) RiskStated(status report.RiskStatus) {
	ack := e.last.risk
	e.state(&ack, &status)
	e.replies.Answer(command.GT, ack.Append(e.begin(e.replies.Sender())))
}

// RiskChanged implements report.Reporter.
func (e *Encoder) RiskChanged(to venue.SessionID, about report.RiskEntity, action request.RiskCommand, status report.RiskStatus) {
	ack := e.unsolicited(&about, action, &status)
	e.send(to, ack.Append(e.begin(to)))
}

func (e *Encoder) unsolicited(about *report.RiskEntity, action request.RiskCommand, status *report.RiskStatus) wire.RiskControlAck {
	ack := wire.RiskControlAck{
		SymbolID: about.SymbolID, MPID: wire.MPID(about.MPID), MarketMaker: wire.MarketMaker(about.MarketMaker), RiskAckType: wire.RiskAckUnsolicited,
		RiskUserType: wire.RiskUserEnteringFirm, RiskControlType: controls[about.Control], RiskActionType: riskCommands[action],
	}
	if about.Control.IsActivity() {
		ack.RiskUserType = wire.RiskUserMarketMaker
	}
	if action == request.Reinstate {
		ack.RiskActionType = wire.RiskActionReinstated
	}
	e.state(&ack, status)
	return ack
}

// state fills in how the control that an acknowledgement names stands.
func (e *Encoder) state(ack *wire.RiskControlAck, status *report.RiskStatus) {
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
		ack.USDLimit, ack.PriceScale = e.statedDollars(status.Value)
		ack.USDCalculation1, ack.USDCalculation3 = int64(status.Open/core.Dollar), int64(status.Executed/core.Dollar)
	}
	if control.IsActivity() || control == request.GrossCredit && status.Value != 0 {
		ack.TimeLimit, ack.BreachActionResponse = int32(status.WindowNanos/nanosPerMicro), breachActions[status.OnBreach]
	}
	if control.IsActivity() && e.decoder.rules.FullRisk {
		ack.IOCAttribution = iocAttribution(status.SkipsIOC)
	}
	if ack.BlockedByKillSwitchIndicator = wireBool(status.Killed); status.Blocked {
		ack.BlockedByBreachIndicator, ack.ReinstatementRequiredBySelf = wire.BlockedByLimit, wire.Yes
	}
}

// statedDollars gives a limit in whole dollars. Only the venue file can set one with cents.
func (e *Encoder) statedDollars(limit core.Price) (number int64, scale uint8) {
	switch {
	case limit == 0:
		return noLimit, 0
	case limit%core.Dollar == 0 || e.decoder.rules.WholeDollars:
		return int64(limit / core.Dollar), 0
	}
	return int64(limit), finestPriceScale
}

// Switched implements report.Reporter.
func (e *Encoder) Switched(to venue.SessionID, about report.RiskEntity, action request.RiskCommand, status report.RiskStatus) {
	ack := e.unsolicited(&about, action, &status)
	m := alertOf(&ack)
	e.send(to, m.Append(e.begin(to)))
}

// Breached implements report.Reporter.
func (e *Encoder) Breached(to venue.SessionID, b report.Breach) {
	ack := e.unsolicited(&b.RiskEntity, request.NoRiskCommand, &b.RiskStatus)
	m := alertOf(&ack)
	m.USDLimit, m.BreachActionResponse, m.ThresholdBreachLevel = int64(b.Value/core.Dollar), breachActions[b.OnBreach], wire.ThresholdOver100
	m.CountLimit, m.PercentageLimit = max(m.CountLimit, 0), max(m.PercentageLimit, 0)
	e.send(to, m.Append(e.begin(to)))
}

// alertOf returns the alert that says what an acknowledgement does.
func alertOf(ack *wire.RiskControlAck) wire.RiskControlAlert {
	return wire.RiskControlAlert{
		SymbolID: ack.SymbolID, MPID: ack.MPID, MarketMaker: ack.MarketMaker, RiskUserType: ack.RiskUserType, RiskControlType: ack.RiskControlType,
		USDLimit: ack.USDLimit, TimeLimit: ack.TimeLimit, PercentageLimit: ack.PercentageLimit, CountLimit: ack.CountLimit,
		BreachActionResponse: ack.BreachActionResponse, IOCAttribution: ack.IOCAttribution,
		USDCalculation1: ack.USDCalculation1, USDCalculation3: ack.USDCalculation3, RiskActionType: ack.RiskActionType,
		BlockedByBreachIndicator: ack.BlockedByBreachIndicator, BlockedByKillSwitchIndicator: ack.BlockedByKillSwitchIndicator,
		ReinstatementRequiredBySelf: ack.ReinstatementRequiredBySelf,
	}
}
