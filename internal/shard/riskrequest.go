package shard

import (
	"math"
	"slices"

	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/venue"
	"github.com/curb/curb/wire/pillar"
)

// A risk request about one symbol or underlying goes to its shard. Any other goes
// to all of them, so its verdict must not depend on which shard this is.

// riskTarget is what a request is about.
type riskTarget struct {
	firm    core.FirmID
	control pillar.RiskControlType
	// underlying is negative unless one was named, itself or by a symbol.
	underlying int32
	symbol     core.SymbolID // unlisted unless one was named
}

func isActivityControl(c pillar.RiskControlType) bool {
	return c >= pillar.RiskControlRollingTransactions && c <= pillar.RiskControlRollingPercentage
}

func isSymbolControl(c pillar.RiskControlType) bool {
	return isActivityControl(c) || c == pillar.RiskControlRestrictedSymbol
}

func isFirmControl(c pillar.RiskControlType) bool {
	return c == pillar.RiskControlMaxOrderQty || c == pillar.RiskControlMaxOrderNotional || c == pillar.RiskControlCreditOpenAndExecuted
}

// aim resolves the entity of a request, which ack echoes.
func (s *State) aim(t *riskTarget, ack *pillar.RiskControlAck) pillar.ReasonCode {
	from := s.sender.settings
	*t = riskTarget{firm: s.directory.Firm(0, ack.MPID), control: ack.RiskControlType, underlying: -1, symbol: unlisted}
	switch {
	case !slices.Contains(from.Firms, t.firm):
		return pillar.ReasonInvalidMPID
	case !from.Risk && (!from.Quotes || !s.firms[t.firm].marketMaker):
		return pillar.ReasonInvalidPermissionForSenderCompID
	case ack.MarketMaker.Canonical() != pillar.MarketMaker{} || ack.MPSubID.Canonical() != pillar.SubID{} || ack.ClearingNumber.Canonical() != pillar.ZChar5{}:
		return pillar.ReasonInvalidRiskEntity // limits are kept for whole firms
	case !isSymbolControl(t.control) || ack.SymbolID == 0 && isActivityControl(t.control):
		return 0
	}
	if symbol, ok := s.symbol(from.Market, ack.SymbolID); ok {
		t.symbol, t.underlying = symbol, s.listings[symbol].underlying
	} else if index, ok := s.directory.underlying(ack.SymbolID); ok && s.sender.options {
		t.underlying = int32(index)
	} else {
		return s.whyUnlisted(from.Market, ack.SymbolID)
	}
	return 0
}

func (s *State) riskLimitUpdate(b []byte) {
	var m pillar.RiskLimitUpdateRequest
	var t riskTarget
	err := m.Decode(b)
	s.request.name(pillar.RejectRiskLimitUpdate, m.SymbolID, m.MPID, m.ClOrdID, 0)
	ack := pillar.RiskControlAck{
		SymbolID: m.SymbolID, MPID: m.MPID, MarketMaker: m.MarketMaker, MPSubID: m.MPSubID, ClearingNumber: m.ClearingNumber,
		ClOrdID: m.ClOrdID, RiskUserCRD: m.RiskUserCRD, RiskUserType: m.RiskUserType, RiskControlType: m.RiskControlType,
	}
	reason := s.aim(&t, &ack)
	switch {
	case err != nil:
		reason = pillar.ReasonUnsupportedOrderType
	case reason != 0:
	case s.command.Flags()&ThrottleReject != 0:
		reason = pillar.ReasonThrottleReject
	case m.RiskControlActivation > pillar.Yes:
		reason = pillar.ReasonInvalidRiskControlActivation
	case isActivityControl(t.control):
		reason = s.updateQuoteLimits(&m, &t)
	case !isFirmControl(t.control) && !isSymbolControl(t.control):
		reason = pillar.ReasonInvalidRiskControlType
	case !s.sender.settings.Risk:
		reason = pillar.ReasonInvalidPermissionForSenderCompID
	case t.control == pillar.RiskControlRestrictedSymbol:
		reason = s.restrict(&t, m.RiskControlActivation == pillar.Yes)
	default:
		reason = s.updateLimits(&m, t.firm)
	}
	s.answerRisk(reason, &t, &ack)
}

// dollarLimit returns 0 for a limit that is out of range.
func dollarLimit(m *pillar.RiskLimitUpdateRequest) core.Price {
	units := [...]core.Price{core.Dollar, 1000, core.Cent, 10, 1}
	if int(m.PriceScale) >= len(units) || m.USDLimit < 0 || core.Price(m.USDLimit) > venue.MaxCredit/units[m.PriceScale] {
		return 0
	}
	return core.Price(m.USDLimit) * units[m.PriceScale]
}

func (s *State) updateLimits(m *pillar.RiskLimitUpdateRequest, id core.FirmID) pillar.ReasonCode {
	asked, on := &s.firms[id].asked, m.RiskControlActivation == pillar.Yes
	count, dollars, action := m.CountLimit, dollarLimit(m), slices.Index(breachActions[:], m.BreachActionRequest)
	if !on {
		count, dollars, action = 0, 0, 0
	}
	switch {
	case m.RiskControlType == pillar.RiskControlMaxOrderQty:
		if on && count <= 0 {
			return pillar.ReasonInvalidCountLimit
		}
		asked.MaxQuantity = core.Quantity(count)
	case on && dollars == 0:
		return pillar.ReasonInvalidUSDLimit
	case m.RiskControlType == pillar.RiskControlMaxOrderNotional:
		asked.MaxNotional = dollars
	case action < 0:
		return pillar.ReasonInvalidBreachActionRequest
	default:
		asked.GrossCredit, asked.OnBreach = dollars, core.Action(action)
	}
	s.firms[id].limits = s.limitsOf(id)
	s.nextEpoch(id)
	s.setLimits(id)
	return 0
}

// activityLimit returns the one of l's limits that a control names.
func activityLimit(l *core.QuoteLimits, control pillar.RiskControlType) *uint32 {
	switch control {
	case pillar.RiskControlRollingTransactions:
		return &l.Trades
	case pillar.RiskControlRollingVolume:
		return &l.Contracts
	}
	return &l.Percent
}

// quoteLimitsOf returns those in force for a target, and the one it has breached.
func (s *State) quoteLimitsOf(t *riskTarget) (core.QuoteLimits, core.Reason) {
	if t.underlying >= 0 {
		if limits, tripped := s.matcher.QuoteLimits(t.firm, uint32(t.underlying)); limits.WindowNanos != 0 {
			return limits, tripped
		}
	}
	return s.firms[t.firm].quoting, core.NoReason
}

func (s *State) updateQuoteLimits(m *pillar.RiskLimitUpdateRequest, t *riskTarget) pillar.ReasonCode {
	limit, fault := m.CountLimit, pillar.ReasonInvalidCountLimit
	if t.control == pillar.RiskControlRollingPercentage {
		limit, fault = m.PercentageLimit, pillar.ReasonInvalidPercentageLimit
	}
	switch {
	case m.RiskControlActivation == pillar.No:
		limit = 0
	case limit <= 0:
		return fault
	case m.TimeLimit <= 0:
		return pillar.ReasonInvalidTimeLimit
	case m.BreachActionRequest != pillar.BreachCancelAndBlock:
		return pillar.ReasonInvalidBreachActionRequest
	case m.IOCAttribution > pillar.IOCAttributionExclude:
		return pillar.ReasonInvalidIOCAttribution
	}
	change := activityChange{t.control, uint32(limit), int64(m.TimeLimit) * 1000}
	if t.underlying < 0 {
		s.changeAllQuoteLimits(t.firm, change.apply)
		return 0
	}
	limits, _ := s.quoteLimitsOf(t)
	if limits = change.apply(limits); s.matcher.SetQuoteLimits(t.firm, uint32(t.underlying), limits) != nil {
		return ReasonCode(core.Capacity)
	}
	return 0
}

// activityChange sets one limit, and the window that all three share.
type activityChange struct {
	control     pillar.RiskControlType
	limit       uint32
	windowNanos int64
}

func (c activityChange) apply(l core.QuoteLimits) core.QuoteLimits {
	if *activityLimit(&l, c.control) = c.limit; c.windowNanos > 0 {
		l.WindowNanos = c.windowNanos
	}
	return l
}

func (s *State) restrict(t *riskTarget, on bool) pillar.ReasonCode {
	if t.symbol != unlisted {
		if s.matcher.Restrict(t.firm, t.symbol, on) != nil {
			return ReasonCode(core.Capacity)
		}
		return 0
	}
	key := restrictionKey(t.firm, s.sender.settings.Market, t.underlying)
	switch i, found := slices.BinarySearch(s.restricted, key); {
	case found == on:
	case found:
		s.restricted = slices.Delete(s.restricted, i, i+1)
	case len(s.restricted) == maxRestrictions:
		return ReasonCode(core.Capacity)
	default:
		s.restricted = slices.Insert(s.restricted, i, key)
	}
	return 0
}

func (s *State) riskAction(b []byte) {
	var m pillar.RiskActionRequest
	var t riskTarget
	err := m.Decode(b)
	s.request.name(pillar.RejectRiskAction, m.SymbolID, m.MPID, m.ClOrdID, 0)
	ack := pillar.RiskControlAck{
		SymbolID: m.SymbolID, MPID: m.MPID, MarketMaker: m.MarketMaker, MPSubID: m.MPSubID, ClearingNumber: m.ClearingNumber,
		ClOrdID: m.ClOrdID, RiskUserCRD: m.RiskUserCRD, RiskUserType: m.RiskUserType, RiskControlType: m.RiskControlType,
		RiskActionType: m.RiskActionType,
	}
	reason := s.aim(&t, &ack)
	switch action := m.RiskActionType; {
	case err != nil:
		reason = pillar.ReasonUnsupportedOrderType
	case reason != 0:
	case action == pillar.RiskActionQuery:
		if !isFirmControl(t.control) && !isSymbolControl(t.control) {
			reason = pillar.ReasonInvalidRiskControlType
		}
	case action == pillar.RiskActionApproveReinstatement:
		reason, ack.RiskActionType = s.reinstate(&t), pillar.RiskActionReinstated
	case action < pillar.RiskActionBlock || action > pillar.RiskActionCancelGTC:
		reason = pillar.ReasonInvalidRiskActionType
	case m.SymbolID != 0:
		reason = pillar.ReasonInvalidRiskEntity
	case action <= pillar.RiskActionUnblock:
		reason = s.setKillSwitch(t.firm, action == pillar.RiskActionBlock)
	}
	if s.answerRisk(reason, &t, &ack); reason == 0 && killedTimes[m.RiskActionType] != nil {
		_ = s.matcher.CancelFirm(t.firm, killedTimes[m.RiskActionType]...)
		s.flush()
	}
}

// killedTimes are the times in force that an accepted action cancels.
var killedTimes = [pillar.RiskActionApproveReinstatement + 1][]core.TimeInForce{
	pillar.RiskActionCancelAuction:    {core.AtOpen, core.OnClose},
	pillar.RiskActionCancelNonAuction: {core.Day, core.IOC, core.GTX},
	pillar.RiskActionCancelGTC:        {core.GTC},
}

func (s *State) setKillSwitch(id core.FirmID, on bool) pillar.ReasonCode {
	if f := &s.firms[id]; s.sender.settings.Risk {
		f.killedByAdmin = on
	} else if f.killedByAdmin && !on {
		return pillar.ReasonInvalidPermissionForSenderCompID
	}
	_ = s.matcher.SetKillSwitch(id, on)
	return 0
}

func (s *State) reinstate(t *riskTarget) pillar.ReasonCode {
	switch {
	case isActivityControl(t.control) && t.underlying < 0:
		return pillar.ReasonInvalidSymbolSeries
	case isActivityControl(t.control):
		_ = s.matcher.EnableQuotes(t.firm, uint32(t.underlying))
	case t.control != pillar.RiskControlCreditOpenAndExecuted:
		return pillar.ReasonInvalidRiskControlType
	case !s.sender.settings.Risk:
		return pillar.ReasonInvalidPermissionForSenderCompID
	default:
		_ = s.matcher.Reinstate(t.firm)
		s.nextEpoch(t.firm)
	}
	return 0
}

// answerRisk rejects the request, or acks it with the control as it now stands.
func (s *State) answerRisk(reason pillar.ReasonCode, t *riskTarget, ack *pillar.RiskControlAck) {
	if reason != 0 {
		s.reject(reason)
		return
	}
	risk := s.matcher.Risk(t.firm)
	blocked := risk.Blocked
	switch t.control {
	case pillar.RiskControlMaxOrderQty:
		ack.CountLimit = statedLimit(ack, uint32(risk.MaxQuantity))
	case pillar.RiskControlMaxOrderNotional:
		stateDollars(ack, risk.MaxNotional)
	case pillar.RiskControlCreditOpenAndExecuted:
		if stateDollars(ack, risk.GrossCredit); risk.GrossCredit != 0 {
			ack.BreachActionResponse = breachActions[risk.OnBreach]
		}
	case pillar.RiskControlRestrictedSymbol:
		_, whole := slices.BinarySearch(s.restricted, restrictionKey(t.firm, s.sender.settings.Market, t.underlying))
		ack.RiskControlActivation = wireBool(whole || s.matcher.IsRestricted(t.firm, t.symbol))
	case pillar.RiskControlRollingTransactions, pillar.RiskControlRollingVolume, pillar.RiskControlRollingPercentage:
		limits, tripped := s.quoteLimitsOf(t)
		if limit := statedLimit(ack, *activityLimit(&limits, t.control)); t.control == pillar.RiskControlRollingPercentage {
			ack.PercentageLimit = limit
		} else {
			ack.CountLimit = limit
		}
		ack.TimeLimit, ack.BreachActionResponse, blocked = int32(limits.WindowNanos/1000), pillar.BreachCancelAndBlock, tripped != core.NoReason
	}
	if ack.BlockedByKillSwitchIndicator = wireBool(risk.Killed); blocked {
		ack.BlockedByBreachIndicator, ack.ReinstatementRequiredBySelf = pillar.BlockedByLimit, pillar.Yes
	}
	s.answer(GT, ack.Append(s.begin(s.sender.id)))
}

// noLimit is how Pillar states a control that is off.
const noLimit = -1

func statedLimit(ack *pillar.RiskControlAck, limit uint32) int32 {
	if ack.RiskControlActivation = wireBool(limit != 0); limit == 0 {
		return noLimit
	}
	return int32(min(limit, math.MaxInt32))
}

func stateDollars(ack *pillar.RiskControlAck, limit core.Price) {
	switch ack.RiskControlActivation = wireBool(limit != 0); {
	case limit == 0:
		ack.USDLimit = noLimit
	case limit%core.Dollar == 0:
		ack.USDLimit = int64(limit / core.Dollar)
	default:
		ack.USDLimit, ack.PriceScale = int64(limit), 4
	}
}
