package core

import (
	"cmp"
	"errors"
	"slices"
)

// Market maker risk limits: American Rule 928NY.

// QuoteLimits bounds the trades of a firm's quotes in one underlying, over a
// rolling window. Reaching a limit breaches it; 0 is no limit.
type QuoteLimits struct {
	WindowNanos int64
	Trades      uint32
	Contracts   uint32
	// Percent bounds the sum of each trade's size over its quote's original size.
	Percent uint32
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

// monitor is one firm's window in one underlying.
type monitor struct {
	key uint64 // firm and underlying
	QuoteLimits
	ring        []tally
	first, used int
	sum         tally
	tripped     Reason
	pending     bool     // tripped, and not yet enforced
	symbol      SymbolID // where it tripped
}

func pairKey(firm FirmID, n uint32) uint64 { return uint64(firm)<<32 | uint64(n) }

func (m *Matcher) findMonitor(key uint64) (int, bool) {
	low, high := 0, len(m.monitors)
	for low < high {
		if middle := (low + high) / 2; m.monitors[middle].key < key {
			low = middle + 1
		} else {
			high = middle
		}
	}
	return low, low < len(m.monitors) && m.monitors[low].key == key
}

// monitorOf returns nil if the firm has no limits in the underlying.
func (m *Matcher) monitorOf(firm FirmID, underlying uint32) *monitor {
	if i, ok := m.findMonitor(pairKey(firm, underlying)); ok {
		return &m.monitors[i]
	}
	return nil
}

var errWindow = errors.New("a market maker's limit needs a window above 0")

// SetQuoteLimits sets a firm's limits in an underlying. The window keeps its
// trades, and a firm that has breached stays refused.
func (m *Matcher) SetQuoteLimits(firm FirmID, underlying uint32, limits QuoteLimits) error {
	i, found := m.findMonitor(pairKey(firm, underlying))
	switch {
	case !m.isFirm(firm):
		return ErrUnknownFirm
	case limits.WindowNanos <= 0 && limits != QuoteLimits{}:
		return errWindow
	case !found && len(m.monitors) == cap(m.monitors):
		return ErrRiskFull
	case !found:
		ring := m.tallies[len(m.monitors)*windowTallies:][:windowTallies]
		m.monitors = slices.Insert(m.monitors, i, monitor{key: pairKey(firm, underlying), ring: ring})
	}
	m.guard()
	m.monitors[i].QuoteLimits = limits
	return nil
}

// QuoteLimits returns a firm's limits in an underlying, and the one that it has
// breached, if its quotes are refused.
func (m *Matcher) QuoteLimits(firm FirmID, underlying uint32) (QuoteLimits, Reason) {
	if w := m.monitorOf(firm, underlying); w != nil {
		return w.QuoteLimits, w.tripped
	}
	return QuoteLimits{}, NoReason
}

// EnableQuotes lets a firm that has breached quote again, with an empty window.
func (m *Matcher) EnableQuotes(firm FirmID, underlying uint32) error {
	if !m.isFirm(firm) {
		return ErrUnknownFirm
	}
	if w := m.monitorOf(firm, underlying); w != nil {
		w.tripped = NoReason
	}
	return nil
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

// countQuoteTrade adds a quote's trade to its firm's window.
func (m *Matcher) countQuoteTrade(b *book, o *order, ref Ref, size Quantity) {
	w := m.monitorOf(o.firm, b.settings.Underlying)
	if w == nil || w.tripped != NoReason || w.WindowNanos == 0 {
		return
	}
	for ; w.used > 0 && m.nowNanos-w.at(0).atNanos >= w.WindowNanos; w.first, w.used = (w.first+1)%windowTallies, w.used-1 {
		old := w.at(0)
		w.sum = tally{0, w.sum.trades - old.trades, w.sum.contracts - old.contracts, w.sum.parts - old.parts}
	}
	quoted := uint64(cmp.Or(m.basis[ref], 1))
	w.record(&tally{m.nowNanos, 1, uint64(size), (100*partsPerPercent*uint64(size) + quoted - 1) / quoted})
	switch {
	case w.Trades != 0 && w.sum.trades >= uint64(w.Trades):
		w.tripped = TradeLimit
	case w.Contracts != 0 && w.sum.contracts >= uint64(w.Contracts):
		w.tripped = VolumeLimit
	case w.Percent != 0 && w.sum.parts >= uint64(w.Percent)*partsPerPercent:
		w.tripped = PercentLimit
	default:
		return
	}
	w.pending, w.symbol, m.breached = true, b.id, true
}

// pullQuotes enforces a breach.
func (m *Matcher) pullQuotes(w *monitor) {
	firm := FirmID(w.key >> 32)
	if m.explainer != nil {
		m.explainQuoteBreach(w)
	}
	e := m.next()
	e.Kind, e.Reason, e.Symbol, e.Firm, e.Action = Breach, w.tripped, w.symbol, firm, CancelAndBlock
	w.pending, w.first, w.used, w.sum = false, 0, 0, tally{}
	for _, id := range m.series[uint32(w.key)] {
		m.sweep(&m.books[id], w.tripped, func(o *order) bool { return o.firm == firm && o.kind.IsQuote() })
	}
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
