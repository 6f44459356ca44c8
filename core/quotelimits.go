package core

import (
	"errors"
	"slices"
)

// Market maker risk limits: American Rule 928NY.

// QuoteLimits bounds the trades of a market maker's quotes and orders in one
// underlying, over a rolling window. Reaching a limit breaches it; 0 is no limit.
type QuoteLimits struct {
	WindowNanos int64
	Trades      uint32
	Contracts   uint32
	// Percent bounds the sum of each trade's size over its quote's original size.
	Percent uint32
}

// Activity is QuoteLimits, with what follows a breach and which trades count.
type Activity struct {
	QuoteLimits
	// A breach cancels and blocks, unless one of these leaves that part out. With
	// both, it is only reported.
	NoCancel, NoBlock bool
	// SkipsIOC leaves the trades of IOC orders uncounted.
	SkipsIOC bool
}

// OnBreach returns what follows a breach.
func (l *Activity) OnBreach() Action {
	switch {
	case !l.NoCancel:
		return CancelAndBlock
	case !l.NoBlock:
		return Block
	}
	return Notify
}

// Watched names the quotes and orders that one Activity is about.
type Watched struct {
	Firm       FirmID
	Underlying uint32
	Maker      Maker // or AllMakers
}

// windowTallies is how many distinct times a window tells apart. Beyond that, a
// trade joins the latest tally and renews it, so the count errs on the high side.
const windowTallies = 256

// partsPerPercent keeps fractions of a percent. They round up, so that thirds
// make a whole.
const partsPerPercent = 1_000_000

type tally struct {
	atNanos                  int64
	trades, contracts, parts uint64
}

func (t *tally) add(u *tally) {
	t.trades, t.contracts, t.parts = t.trades+u.trades, t.contracts+u.contracts, t.parts+u.parts
}

// monitor is the window of one firm, or of one of its makers, in one underlying.
type monitor struct {
	key   uint64 // firm and underlying
	maker Maker
	Activity
	ring        []tally
	first, used int
	sum         tally
	tripped     Reason
	pending     bool     // tripped, and not yet enforced
	symbol      SymbolID // where it tripped
}

func (w *monitor) watches(maker Maker) bool { return w.maker == AllMakers || w.maker == maker }

func pairKey(firm FirmID, n uint32) uint64 { return uint64(firm)<<32 | uint64(n) }

// monitorsOf returns those of a firm in an underlying, and where they start or would.
func (m *Matcher) monitorsOf(firm FirmID, underlying uint32) (_ []monitor, at int) {
	key, end := pairKey(firm, underlying), len(m.monitors)
	for at < end {
		if middle := (at + end) / 2; m.monitors[middle].key < key {
			at = middle + 1
		} else {
			end = middle
		}
	}
	for end < len(m.monitors) && m.monitors[end].key == key {
		end++
	}
	return m.monitors[at:end], at
}

// monitorOf returns nil if there are no limits on exactly that.
func (m *Matcher) monitorOf(who Watched) *monitor {
	monitors, _ := m.monitorsOf(who.Firm, who.Underlying)
	for i := range monitors {
		if monitors[i].maker == who.Maker {
			return &monitors[i]
		}
	}
	return nil
}

var (
	errWindow = errors.New("a market maker's limit needs a window above 0")
	errMaker  = errors.New("a maker's number is too high")
)

// SetQuoteLimits is SetActivity for a whole firm.
func (m *Matcher) SetQuoteLimits(firm FirmID, underlying uint32, limits QuoteLimits) error {
	return m.SetActivity(Watched{firm, underlying, AllMakers}, Activity{QuoteLimits: limits})
}

// SetActivity sets limits in an underlying. The window keeps its trades, and
// whoever has breached stays refused. A firm's limits and its makers' all apply.
func (m *Matcher) SetActivity(who Watched, limits Activity) error {
	w := m.monitorOf(who)
	switch {
	case !m.isFirm(who.Firm):
		return ErrUnknownFirm
	case who.Maker > AllMakers:
		return errMaker
	case limits.WindowNanos <= 0 && limits.QuoteLimits != QuoteLimits{}:
		return errWindow
	case w == nil && len(m.monitors) == cap(m.monitors):
		return ErrRiskFull
	case w == nil:
		others, at := m.monitorsOf(who.Firm, who.Underlying)
		at += len(others)
		ring := m.tallies[len(m.monitors)*windowTallies:][:windowTallies]
		m.monitors = slices.Insert(m.monitors, at, monitor{key: pairKey(who.Firm, who.Underlying), maker: who.Maker, ring: ring})
		w = &m.monitors[at]
	}
	m.guard()
	if m.riskWatcher != nil {
		m.riskWatcher.SetActivity(who, limits)
	}
	w.Activity = limits
	return nil
}

// QuoteLimits is Activity for a whole firm.
func (m *Matcher) QuoteLimits(firm FirmID, underlying uint32) (QuoteLimits, Reason) {
	limits, breached := m.Activity(Watched{firm, underlying, AllMakers})
	return limits.QuoteLimits, breached
}

// Activity returns the limits in an underlying, and the one that has been
// breached, if that has quotes refused.
func (m *Matcher) Activity(who Watched) (Activity, Reason) {
	if w := m.monitorOf(who); w != nil {
		return w.Activity, w.tripped
	}
	return Activity{}, NoReason
}

// AllWatched calls visit with everything that has had limits, by firm and underlying.
// It may change limits, and must add none.
func (m *Matcher) AllWatched(visit func(Watched)) {
	for i := range m.monitors {
		w := &m.monitors[i]
		visit(Watched{FirmID(w.key >> 32), uint32(w.key), w.maker})
	}
}

// EnableQuotes is EnableMaker for a whole firm.
func (m *Matcher) EnableQuotes(firm FirmID, underlying uint32) error {
	return m.EnableMaker(Watched{firm, underlying, AllMakers})
}

// EnableMaker lifts the breaches that keep a maker, or any of a firm's, from quoting.
// Each window starts empty.
func (m *Matcher) EnableMaker(who Watched) error {
	if !m.isFirm(who.Firm) {
		return ErrUnknownFirm
	}
	if m.riskWatcher != nil {
		m.riskWatcher.EnableMaker(who)
	}
	monitors, _ := m.monitorsOf(who.Firm, who.Underlying)
	for i := range monitors {
		if w := &monitors[i]; who.Maker == AllMakers || w.watches(who.Maker) {
			w.tripped = NoReason
		}
	}
	return nil
}

// breachOf returns the limit whose breach refuses an arrival, if any does.
func (m *Matcher) breachOf(b *book, in *Order) Reason {
	monitors, _ := m.monitorsOf(in.Firm, b.settings.Underlying)
	for i := range monitors {
		if w := &monitors[i]; w.tripped != NoReason && w.watches(in.Maker%AllMakers) {
			return w.tripped
		}
	}
	return NoReason
}

func (w *monitor) at(i int) *tally { return &w.ring[(w.first+i)%windowTallies] }

func (w *monitor) record(t *tally) {
	if w.used == 0 || w.used < windowTallies && w.at(w.used-1).atNanos != t.atNanos {
		*w.at(w.used) = tally{}
		w.used++
	}
	latest := w.at(w.used - 1)
	latest.atNanos = t.atNanos
	latest.add(t)
	w.sum.add(t)
}

// countActivity adds the trade of a quote, or of an order with a stake, to its windows.
func (m *Matcher) countActivity(b *book, o *order, ref Ref, size Quantity) {
	monitors, _ := m.monitorsOf(o.firm, b.settings.Underlying)
	if len(monitors) == 0 {
		return
	}
	own := m.stakeOf(o, ref)
	quoted := uint64(max(own.size, 1))
	trade := tally{m.nowNanos, 1, uint64(size) * b.contractsPerUnit(), (100*partsPerPercent*uint64(size) + quoted - 1) / quoted}
	for i := range monitors {
		w := &monitors[i]
		if w.tripped != NoReason || w.WindowNanos == 0 || !w.watches(own.maker) || w.SkipsIOC && o.terms.timeInForce() == IOC {
			continue
		}
		if w.tripped = w.count(&trade); w.tripped != NoReason {
			w.pending, w.symbol, m.breached = true, b.id, true
		}
	}
}

// contractsPerUnit is 1, or for a strategy the sum of its ratios.
func (b *book) contractsPerUnit() (contracts uint64) {
	for _, leg := range b.legs {
		contracts += uint64(leg.Ratio)
	}
	return max(contracts, 1)
}

// count adds a trade to the window, and returns the limit that this reaches, if any.
func (w *monitor) count(trade *tally) Reason {
	for ; w.used > 0 && trade.atNanos-w.at(0).atNanos >= w.WindowNanos; w.first, w.used = (w.first+1)%windowTallies, w.used-1 {
		old := w.at(0)
		w.sum = tally{0, w.sum.trades - old.trades, w.sum.contracts - old.contracts, w.sum.parts - old.parts}
	}
	switch w.record(trade); {
	case w.Trades != 0 && w.sum.trades >= uint64(w.Trades):
		return TradeLimit
	case w.Contracts != 0 && w.sum.contracts >= uint64(w.Contracts):
		return VolumeLimit
	case w.Percent != 0 && w.sum.parts >= uint64(w.Percent)*partsPerPercent:
		return PercentLimit
	}
	return NoReason
}

// enforceActivity reports a breach and makes its cancels.
func (m *Matcher) enforceActivity(w *monitor) {
	firm, reason := FirmID(w.key>>32), w.tripped
	if m.explainer != nil {
		m.explainQuoteBreach(w)
	}
	e := m.next()
	e.Kind, e.Reason, e.Symbol, e.Firm, e.Action = Breach, reason, w.symbol, firm, w.OnBreach()
	if w.maker != AllMakers {
		e.Order.ID = w.maker.QuoteID(w.symbol, Buy)
	}
	if w.pending, w.first, w.used, w.sum = false, 0, 0, (tally{}); w.OnBreach() == Notify {
		w.tripped = NoReason
	}
	if w.NoCancel {
		return
	}
	goes := func(o *order) bool {
		counted := o.kind.IsQuote() || m.hasStake(o) && o.terms.timeInForce() != AtOpen
		return o.firm == firm && counted && (w.maker == AllMakers || w.maker == m.stakeOf(o, m.find(Key{o.id, o.owner})).maker)
	}
	for _, id := range m.series[uint32(w.key)] {
		b := &m.books[id]
		m.sweep(b, reason, goes)
		for _, strategy := range b.strategies {
			if s := &m.books[strategy]; s.legs[0].Symbol == id {
				m.sweep(s, reason, goes)
			}
		}
	}
}

// BreachedMaker returns whose activity limit a Breach event is about: one of the
// firm's makers, or AllMakers.
func (e *Event) BreachedMaker() Maker {
	if e.Order.ID == 0 {
		return AllMakers
	}
	return Maker(e.Order.ID>>makerShift) % AllMakers
}

func (m *Matcher) screenQuote(b *book, in *Order, previous Ref) Reason {
	switch {
	case b.legs != nil:
		return NotAllowed
	case m.guarded:
		return m.screen(b, in, previous, 0)
	}
	return NoReason
}
