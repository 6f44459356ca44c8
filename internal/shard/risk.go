package shard

import (
	"cmp"
	"slices"

	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/venue"
	"github.com/curb/curb/wire/pillar"
)

// The matcher enforces a firm's limits. This file keeps it supplied with them,
// and reports breaches. Its errors are dropped where the firm and the values
// have been checked.

// maxRestrictions bounds a shard's restricted symbols, and its restricted underlyings.
const maxRestrictions = 4096

// controls are a firm's risk settings. Every shard holds the same.
type controls struct {
	// limits are the tighter of the venue file's and those asked for.
	limits, asked core.Limits
	// quoting applies in each underlying until a request names that one, and
	// filedQuoting is what the venue file last made it.
	quoting, filedQuoting core.QuoteLimits
	killedByAdmin         bool
	// breached is set while a breach of gross credit stands here.
	breached bool
	// epoch counts the commands that lift a breach or move its limit.
	epoch uint32
}

func tighter[T core.Price | core.Quantity](a, b T) T { return min(cmp.Or(a, b), cmp.Or(b, a)) }

func (s *State) limitsOf(id core.FirmID) core.Limits {
	filed, asked := &s.Venue().Firms[id-1].Limits, &s.firms[id].asked
	limits := core.Limits{
		MaxQuantity: tighter(filed.MaxQuantity, asked.MaxQuantity), MaxNotional: tighter(filed.MaxNotional, asked.MaxNotional),
		GrossCredit: tighter(filed.GrossCredit, asked.GrossCredit), OnBreach: asked.OnBreach,
	}
	if filed.GrossCredit != 0 {
		limits.OnBreach = max(filed.OnBreach, asked.OnBreach)
	}
	return limits
}

func hasRiskSession(v *venue.Venue) bool {
	return slices.ContainsFunc(v.Sessions, func(s venue.Session) bool { return s.Risk })
}

// noteVenueLimits sees whether the venue file says what the matcher has not been
// told. A limit can cause replies, so the next command tells it.
func (s *State) noteVenueLimits() {
	v := s.Venue()
	s.stale = !s.counting && len(v.Firms) > 0 && hasRiskSession(v)
	for i := range v.Firms {
		id := core.FirmID(i + 1)
		f := &s.firms[id]
		f.limits = s.limitsOf(id)
		s.stale = s.stale || f.limits != s.matcher.Risk(id).Limits || f.filedQuoting != v.Firms[i].QuoteLimits
	}
}

func (s *State) applyVenueLimits() {
	// Any risk command starts the count, so a limit set at noon sees the morning's trades.
	_ = s.matcher.SetExposureElsewhere(1, 0)
	s.stale, s.counting = false, true
	for i := range s.Venue().Firms {
		id, filed := core.FirmID(i+1), s.Venue().Firms[i].QuoteLimits
		// An idle shard may miss a whole run's settings, so these start no epoch.
		if risk := s.matcher.Risk(id); s.firms[id].limits != risk.Limits {
			s.firms[id].breached = risk.Blocked
			s.setLimits(id)
		}
		if f := &s.firms[id]; f.filedQuoting != filed {
			f.filedQuoting = filed
			s.changeAllQuoteLimits(id, func(old core.QuoteLimits) core.QuoteLimits {
				next := filed
				next.WindowNanos = cmp.Or(filed.WindowNanos, old.WindowNanos)
				return next
			})
		}
	}
}

func (s *State) setLimits(id core.FirmID) {
	f := &s.firms[id]
	_ = s.matcher.SetLimits(id, f.limits)
	if s.flush(); f.pooled {
		s.checkPool(id)
	}
}

// changeAllQuoteLimits changes a firm's limits in every underlying. The matcher
// has a window only for those that it has quoted or named.
func (s *State) changeAllQuoteLimits(id core.FirmID, change func(core.QuoteLimits) core.QuoteLimits) {
	s.firms[id].quoting = change(s.firms[id].quoting)
	for underlying := range uint32(len(s.series)) {
		if limits, _ := s.matcher.QuoteLimits(id, underlying); limits.WindowNanos != 0 {
			_ = s.matcher.SetQuoteLimits(id, underlying, change(limits))
		}
	}
	s.victims = s.victims[:0]
	for i := range s.sessions {
		s.pickFrom(&s.sessions[i].quotes, &filter{firm: id})
	}
	s.victims = slices.DeleteFunc(s.victims, func(ref core.Ref) bool {
		quote, _ := s.matcher.Describe(ref)
		return s.openWindow(id, quote.Symbol)
	})
	s.request.cancelReason = ReasonCode(core.Capacity)
	s.cancelVictims()
	s.request.cancelReason = 0
}

// openWindow puts a firm's quotes in a series under its limits. If there is no
// room it returns false, and the firm must not quote there unprotected.
func (s *State) openWindow(id core.FirmID, symbol core.SymbolID) bool {
	underlying, all := uint32(s.listings[symbol].underlying), s.firms[id].quoting
	if all.Trades|all.Contracts|all.Percent == 0 {
		return true
	}
	limits, _ := s.matcher.QuoteLimits(id, underlying)
	return limits.WindowNanos != 0 || s.matcher.SetQuoteLimits(id, underlying, all) == nil
}

func restrictionKey(id core.FirmID, market venue.Market, underlying int32) uint64 {
	return uint64(id)<<40 | uint64(market)<<32 | uint64(underlying)
}

// barred returns the reason why a firm may add no interest in a book, or 0.
func (s *State) barred(id core.FirmID, symbol core.SymbolID, group uint32, what interest) pillar.ReasonCode {
	if len(s.restricted) > 0 {
		listing := &s.listings[symbol]
		if _, found := slices.BinarySearch(s.restricted, restrictionKey(id, listing.market, listing.underlying)); found {
			return ReasonCode(core.Restricted)
		}
	}
	if what == blocksQuotes && s.firms[id].quoting.WindowNanos != 0 && !s.openWindow(id, symbol) {
		return ReasonCode(core.Capacity)
	}
	return s.blocked(id, symbol, group, what)
}

var (
	breachActions = [...]pillar.BreachAction{
		core.Notify: pillar.BreachNotify, core.Block: pillar.BreachBlock, core.CancelAndBlock: pillar.BreachCancelAndBlock,
	}
	breachedControls = [256]pillar.RiskControlType{
		core.TradeLimit: pillar.RiskControlRollingTransactions, core.VolumeLimit: pillar.RiskControlRollingVolume,
		core.PercentLimit: pillar.RiskControlRollingPercentage, core.CreditLimit: pillar.RiskControlCreditOpenAndExecuted,
	}
)

// reportBreach alerts the firm's risk and market maker sessions.
func (s *State) reportBreach(e *core.Event) {
	f := &s.firms[e.Firm]
	m := pillar.RiskControlAlert{
		MPID: f.mpid, RiskUserType: pillar.RiskUserEnteringFirm, RiskControlType: breachedControls[e.Reason],
		BreachActionResponse: breachActions[e.Action], ThresholdBreachLevel: pillar.ThresholdOver100,
	}
	if e.Action != core.Notify {
		m.BlockedByBreachIndicator, m.ReinstatementRequiredBySelf = pillar.BlockedByLimit, pillar.Yes
	}
	if e.Reason != core.CreditLimit {
		m.SymbolID, m.RiskUserType = s.Venue().Underlyings[s.listings[e.Symbol].underlying].ID, pillar.RiskUserMarketMaker
	} else {
		f.breached, m.USDLimit = true, int64(f.limits.GrossCredit/core.Dollar)
		// The breach reaches every shard, and one alert is enough.
		if s.announceBreach(e.Firm); s.options.Index != 0 {
			return
		}
	}
	for i := range s.sessions {
		to := &s.sessions[i]
		if (to.settings.Risk || to.settings.Quotes) && slices.Contains(to.settings.Firms, e.Firm) {
			s.send(to.id, m.Append(s.begin(to.id)))
		}
	}
}
