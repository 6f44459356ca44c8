package core

import (
	"errors"
	"fmt"
)

// The saved form of all that lies beyond continuous trading.

func bit(set bool) int64 {
	if set {
		return 1
	}
	return 0
}

func (b *book) appendDay(dst []byte) []byte {
	dst = appendNumbers(dst, int64(b.closePrice), int64(b.closingPrice), int64(b.hooks&(awaitsOpen|inCube)))
	if c := &b.cube; b.hooks&inCube != 0 {
		dst = appendNumbers(dst, c.dueNanos, int64(c.start), int64(c.floor), int64(c.matchFrom), int64(c.guaranteed))
	}
	return dst
}

func (b *book) restoreDay(r *numbers) bool {
	b.closePrice, b.closingPrice = Price(r.next()), Price(r.next())
	saved, series := hooks(r.next()), b.rules.IsOptions() && b.legs == nil
	b.hooks = b.hooks&^(awaitsOpen|inCube) | saved
	if saved == inCube {
		b.cube = cube{dueNanos: r.next(), start: Price(r.next()), floor: Price(r.next()), matchFrom: Price(r.next()), guaranteed: Price(r.next())}
	}
	return min(b.closePrice, b.closingPrice) >= 0 && max(b.closePrice, b.closingPrice) <= b.maxPrice &&
		(saved == 0 || series && (saved == awaitsOpen && b.state != Open || saved == inCube && b.state == Open))
}

func (m *Matcher) restoreParked(b *book, saved *order, basis Price) error {
	limit, timeInForce := basis, saved.terms.timeInForce()
	_, sound := b.onGrid(saved.side, limit)
	if timeInForce.has(cubeOnly) {
		sound = b.inPennies(limit) && b.hooks&inCube != 0 && saved.kind == Limit
	} else if saved.kind == held {
		limit, sound = Market, true
	}
	switch {
	case !sound || !m.soundTerms(b, saved) || saved.kind != Limit && saved.kind != held:
		return errSavedBook
	case m.resting == len(m.orders)-2 || m.spareAsides == 0 || !m.hasPages(0):
		return errSavedTooLarge
	}
	ref, o := m.takeOrder()
	*o, m.basis[ref] = *saved, int64(basis)
	m.park(b, ref, o, limit)
	return nil
}

// resumeCube finds a restored CUBE's pair, of which the agency order entered
// first, and reports whether it is sound.
func (m *Matcher) resumeCube(b *book) bool {
	if b.hooks&inCube == 0 {
		return true
	}
	var pair [2]Ref
	for side := range Sell + 1 {
		for _, p := range m.parts(&b.own(side).lanes[parkedLane]) {
			if m.orders[p].terms.timeInForce() != paired {
				continue
			}
			if pair[side] != 0 {
				return false
			}
			pair[side] = Ref(p)
		}
	}
	c := &b.cube
	c.agency = m.earlier(pair[Buy], pair[Sell])
	side := m.orders[c.agency].side
	c.contra = pair[side.Opposite()]
	if c.contra == 0 || m.orders[c.agency].open != m.orders[c.contra].open || c.floor > c.guaranteed || c.matchFrom > c.guaranteed ||
		!b.inPennies(side.signed(c.floor)) || !b.inPennies(side.signed(c.guaranteed)) {
		return false
	}
	m.startTimer(b)
	return true
}

// AppendShared appends to dst the state that belongs to no one book: the clock,
// and the firms' limits, exposure, restrictions and windows.
func (m *Matcher) AppendShared(dst []byte) []byte {
	dst = appendNumbers(append(dst, bookVersion), m.nowNanos, bit(m.guarded))
	for firm := 1; firm < len(m.accounts); firm++ {
		a := m.accounts[firm]
		if a.changed = false; a != (account{}) {
			dst = appendNumbers(dst, int64(firm), int64(a.MaxQuantity), int64(a.MaxNotional), int64(a.GrossCredit), int64(a.OnBreach),
				int64(a.open.high), int64(a.open.low), int64(a.executed.high), int64(a.executed.low), int64(a.elsewhere),
				bit(a.blocked), bit(a.notified), bit(a.killed))
		}
	}
	dst = appendNumbers(dst, savedEnd)
	for _, key := range m.restrictions {
		dst = appendNumbers(dst, int64(key))
	}
	dst = appendNumbers(dst, savedEnd)
	for i := range m.monitors {
		w := &m.monitors[i]
		dst = w.appendHeading(dst)
		dst = appendNumbers(dst, w.WindowNanos, int64(w.Trades), int64(w.Contracts), int64(w.Percent), int64(w.tripped), int64(w.used))
		for j := range w.used {
			t := w.at(j)
			dst = appendNumbers(dst, t.atNanos, int64(t.trades), int64(t.contracts), int64(t.parts))
		}
	}
	return appendNumbers(dst, savedEnd)
}

// appendHeading saves the key. It is negated, and followed by the settings that the first release
// lacked, if the monitor has any of those.
func (w *monitor) appendHeading(dst []byte) []byte {
	if w.maker == AllMakers && !w.NoCancel && !w.NoBlock && !w.SkipsIOC {
		return appendNumbers(dst, int64(w.key))
	}
	return appendNumbers(dst, -int64(w.key), int64(w.maker), bit(w.NoCancel), bit(w.NoBlock), bit(w.SkipsIOC))
}

var errSavedShared = errors.New("the saved clock and risk state is damaged")

// RestoreShared loads what AppendShared saved into a Matcher that has run no
// command, and has the same firms, symbols and strategies listed. It causes no
// events. After an error the Matcher must not be used.
func (m *Matcher) RestoreShared(saved []byte) error {
	switch {
	case len(saved) == 0:
		return errSavedShared
	case saved[0] != bookVersion:
		return fmt.Errorf("the saved risk state has version %d, and this release reads version %d", saved[0], bookVersion)
	case m.resting > 0 || m.guarded:
		return errors.New("the clock and risk state must be restored before any book or limit")
	}
	r := &numbers{rest: saved[1:]}
	if m.nowNanos = r.next(); r.next() != 0 {
		m.hookBooks()
	}
	for firm := FirmID(r.next()); firm != savedEnd; firm = FirmID(r.next()) {
		a := account{
			Limits: Limits{Quantity(r.next()), Price(r.next()), Price(r.next()), Action(r.next())},
			open:   total{uint64(r.next()), uint64(r.next())}, executed: total{uint64(r.next()), uint64(r.next())},
			elsewhere: Price(r.next()), blocked: r.next() != 0, notified: r.next() != 0, killed: r.next() != 0,
		}
		if !m.isFirm(firm) || a.check() != nil || a.elsewhere < 0 {
			return errSavedShared
		}
		a.changed = m.changing(firm).changed
		m.accounts[firm] = a
	}
	for key := r.next(); key != savedEnd; key = r.next() {
		if err := m.Restrict(FirmID(key>>32), SymbolID(key), true); err != nil {
			return fmt.Errorf("a saved restriction: %w", err)
		}
	}
	for key := r.next(); key != savedEnd; key = r.next() {
		if err := m.restoreMonitor(key, r); err != nil {
			return err
		}
	}
	if r.short || len(r.rest) > 0 || m.nowNanos < 0 || m.nowNanos > maxNanos {
		return errSavedShared
	}
	return nil
}

func (m *Matcher) restoreMonitor(key int64, r *numbers) error {
	maker, limits := AllMakers, Activity{}
	if key < 0 {
		key, maker = -key, Maker(r.next())
		limits.NoCancel, limits.NoBlock, limits.SkipsIOC = r.next() != 0, r.next() != 0, r.next() != 0
	}
	limits.WindowNanos, limits.Trades, limits.Contracts, limits.Percent = r.next(), uint32(r.next()), uint32(r.next()), uint32(r.next())
	who := Watched{FirmID(key >> 32), uint32(key), maker}
	if err := m.SetActivity(who, limits); err != nil {
		return fmt.Errorf("a saved quote limit: %w", err)
	}
	w := m.monitorOf(who)
	w.tripped = Reason(r.next())
	used := r.next()
	if used < 0 || used > windowTallies || w.tripped != NoReason && (w.tripped < TradeLimit || w.tripped > PercentLimit) {
		return errSavedShared
	}
	for range used {
		w.record(&tally{r.next(), uint64(r.next()), uint64(r.next()), uint64(r.next())})
	}
	return nil
}
