package core

import (
	"cmp"
	"math/bits"
)

// A firm's exposure is the value of its resting orders plus that of its trades.
// Buys and sells both count, and a complex order counts at its net price.

// total is a sum of notional values. It has 128 bits so that what is added can
// always be taken off again exactly.
type total struct{ high, low uint64 }

func (t *total) add(p Price) {
	var carry uint64
	t.low, carry = bits.Add64(t.low, uint64(p), 0)
	t.high += carry + uint64(p>>63)
}

// price stops at the largest Price that is not Market.
func (t total) price() Price {
	if t.high != 0 || t.low >= uint64(Market) {
		return Market - 1
	}
	return Price(t.low)
}

func (b *book) multiplier() Price {
	if !b.rules.IsOptions() {
		return 1
	}
	return Price(cmp.Or(b.settings.Multiplier, 100))
}

func (b *book) notional(size Quantity, price Price) Price {
	return Price(size) * max(price, -price) * b.multiplier()
}

// Exposure returns what a resting order counts for in its firm's open exposure, or 0 if there is none
// under ref. A limit order counts at its limit, and a market order at the price that it was valued at.
func (m *Matcher) Exposure(ref Ref) Price {
	if int(ref) >= len(m.orders) || m.orders[ref].entry == 0 {
		return 0
	}
	return m.worth(&m.orders[ref], ref, m.orders[ref].open)
}

// worth returns what size of a resting order counts for.
func (m *Matcher) worth(o *order, ref Ref, size Quantity) Price {
	b := &m.books[o.symbol]
	if o.kind == held {
		return b.notional(size, Price(m.basis[ref]))
	}
	return b.notional(size, m.limitOf(b, o))
}

// hasBasis reports whether o's entry in basis means anything.
func (m *Matcher) hasBasis(o *order) bool {
	if o.kind == held || o.kind.IsQuote() {
		return m.guarded
	}
	return o.marks&parked != 0
}

// guard starts the counting, from the orders that rest now.
func (m *Matcher) guard() {
	if m.guarded {
		return
	}
	if m.riskWatcher != nil {
		m.riskWatcher.CountExposure()
	}
	m.hookBooks()
	for ref := Ref(1); ref <= m.usedOrder; ref++ {
		if o := &m.orders[ref]; o.entry != 0 {
			m.stakes[0] = stake{size: o.open}
			if m.basis[0] = int64(o.open); o.kind == held {
				m.basis[0] = int64(m.books[o.symbol].marketValue(o.side))
			}
			m.meter(Rest, o, ref, o.open)
		}
	}
}

func (m *Matcher) hookBooks() {
	m.guarded = true
	for i := range m.books {
		m.books[i].hooks |= guarded
	}
}

// meter follows the events that post an order or take size off it untraded.
func (m *Matcher) meter(kind Kind, o *order, ref Ref, size Quantity) {
	switch {
	case ref == 0:
	case kind == Rest || kind == Accept:
		if o.kind == held || o.kind.IsQuote() {
			m.basis[ref] = m.basis[0]
		}
		if m.hasStake(o) {
			m.stakes[ref] = m.stakes[0]
		}
		m.changing(o.firm).open.add(m.worth(o, ref, size))
	case kind == Reduce || kind == Cancel || kind == Pull:
		m.changing(o.firm).open.add(-m.worth(o, ref, size))
	}
}

// meterFill follows one party of a trade, here or away.
func (m *Matcher) meterFill(o *order, ref Ref, size Quantity, price Price) {
	a, b := m.changing(o.firm), &m.books[o.symbol]
	if ref != 0 {
		a.open.add(-m.worth(o, ref, size))
	}
	a.executed.add(b.notional(size, price))
	m.checkCredit(a, 0)
	if o.kind.IsQuote() || m.hasStake(o) {
		m.countActivity(b, o, ref, size)
	}
}

func (m *Matcher) changing(firm FirmID) *account {
	a := &m.accounts[firm]
	if !a.changed && firm != 0 {
		a.changed, m.changed = true, append(m.changed, firm)
	}
	return a
}

// ExposureChanges returns the firms whose exposure in this Matcher may have
// changed since the last call. The next command reuses the slice.
func (m *Matcher) ExposureChanges() []FirmID {
	changed := m.changed
	for _, firm := range changed {
		m.accounts[firm].changed = false
	}
	m.changed = changed[:0]
	return changed
}

// SetExposureElsewhere gives the firm's exposure in all other Matchers, which
// counts towards its gross credit until the next call. It never causes an event:
// the firm's next order or trade is judged by it.
func (m *Matcher) SetExposureElsewhere(firm FirmID, exposure Price) error {
	if exposure < 0 {
		return errNegativeLimit
	}
	a, err := m.account(firm)
	if err == nil {
		if m.riskWatcher != nil {
			m.riskWatcher.SetExposureElsewhere(firm, exposure)
		}
		a.elsewhere = exposure
	}
	return err
}

// ResetExecuted starts a new day's credit: no firm's trades so far count, and
// neither does what was known of its exposure elsewhere.
func (m *Matcher) ResetExecuted() {
	for firm := range m.accounts {
		a := m.changing(FirmID(firm))
		a.executed, a.elsewhere, a.notified = total{}, 0, false
	}
}

// exposure returns the firm's whole exposure with more added.
func (a *account) exposure(more Price) Price {
	sum := a.open
	sum.add(a.executed.price())
	sum.add(a.elsewhere)
	sum.add(more)
	return sum.price()
}

// CountExposure starts the counting of every firm's exposure, as the first risk
// command would. Call it early if a limit may be set later and should see the trades
// made before then.
func (m *Matcher) CountExposure() { m.guard() }
