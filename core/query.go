package core

import (
	"cmp"
	"iter"
)

// Resting describes a resting order.
type Resting struct {
	Order   // its terms, with Quantity the open size
	Ref     Ref
	Working Price
	Display Price // 0 for none
	Shown   Quantity
}

// Part is one place in a queue. A reserve order has two.
type Part struct {
	Resting
	Size Quantity
	// Displayed is set for size displayed at its working price.
	Displayed bool
}

// Lookup returns the Ref of the resting order with this key, or 0.
func (m *Matcher) Lookup(key Key) Ref { return m.find(key) }

// Describe returns the order that rests under ref.
func (m *Matcher) Describe(ref Ref) (Resting, bool) {
	if int(ref) >= len(m.orders) || m.orders[ref].entry == 0 {
		return Resting{}, false
	}
	o := &m.orders[ref]
	b := &m.books[o.symbol]
	r := Resting{Order: m.termsOf(b, ref, o), Ref: ref, Shown: m.shown(o)}
	r.Working, r.Display = m.prices(b, o)
	return r, true
}

// Len returns the number of resting orders and quote sides.
func (m *Matcher) Len() int { return m.resting }

// Status is a symbol's state and market inputs.
type Status struct {
	State    State
	Away     [2]Level // indexed by Side
	LastSale Price    // 0 before the first
	Close    Price    // the previous day's, or 0
	// Opening is set while a series waits for a legal away quote to open on.
	Opening bool
}

// Status returns the zero Status for a symbol that is not listed.
func (m *Matcher) Status(symbol SymbolID) Status {
	b := m.bookOf(symbol)
	if b == nil {
		return Status{}
	}
	status := Status{State: b.state, LastSale: b.lastSale, Close: cmp.Or(b.closePrice, b.settings.Close), Opening: b.hooks&awaitsOpen != 0}
	for side := range Sell + 1 {
		if s := b.own(side); s.away != noPrice {
			status.Away[side] = Level{b.price(side, s.away), uint64(s.awaySize)}
		}
	}
	return status
}

// Depth appends one side's displayed levels to levels, best first, until its
// capacity is used. It visits every order at those prices.
func (m *Matcher) Depth(levels []Level, symbol SymbolID, side Side) []Level {
	b := m.bookOf(symbol)
	if b == nil {
		return levels
	}
	s := b.own(side)
	for t := s.displayed(); t != noPrice && len(levels) < cap(levels); {
		level, next := Level{Price: b.price(side, t)}, noPrice
		for _, in := range [2]lane{shownLane, elsewhereLane} {
			for p := m.firstAt(&s.lanes[in], t); p != 0; p = m.behind(p) {
				_, o := m.orderOf(p)
				level.Size += uint64(m.shown(o))
			}
			under, _ := m.atOrUnder(&s.lanes[in], t-1)
			next = max(next, under)
		}
		levels, t = append(levels, level), next
	}
	return levels
}

// Book yields one side's parts in priority order. No command may run meanwhile.
func (m *Matcher) Book(symbol SymbolID, side Side) iter.Seq[Part] {
	return func(yield func(Part) bool) {
		b := m.bookOf(symbol)
		if b == nil {
			return
		}
		s := b.own(side)
		for t := s.working(); t != noPrice; {
			next := noPrice
			for in := heldLane; in <= darkLane; in++ {
				if !m.yieldQueue(b, m.firstAt(&s.lanes[in], t), in, yield) {
					return
				}
				under, _ := m.atOrUnder(&s.lanes[in], t-1)
				next = max(next, under)
			}
			t = next
		}
	}
}

// Parked yields, by time, one side's orders that Book leaves out: those for an
// auction only, a CUBE's pair and its responses. No command may run meanwhile.
func (m *Matcher) Parked(symbol SymbolID, side Side) iter.Seq[Resting] {
	return func(yield func(Resting) bool) {
		b := m.bookOf(symbol)
		if b == nil {
			return
		}
		for _, p := range m.parts(&b.own(side).lanes[parkedLane]) {
			if resting, _ := m.Describe(Ref(p)); !yield(resting) {
				return
			}
		}
	}
}

func (m *Matcher) yieldQueue(b *book, first part, in lane, yield func(Part) bool) bool {
	for _, customers := range [2]bool{true, false} {
		for p := first; p != 0; p = m.behind(p) {
			ref, o := m.orderOf(p)
			if customers != ((b.rules == AmericanOptions || b.legs != nil) && o.marks&customer != 0) {
				continue
			}
			resting, _ := m.Describe(ref)
			if !yield(Part{resting, m.sizeOf(p, o), in == shownLane}) {
				return false
			}
		}
	}
	return true
}

// parts yields a ladder's parts with their ticks, best first, by time.
func (m *Matcher) parts(l *ladder) iter.Seq2[tick, part] {
	return func(yield func(tick, part) bool) {
		if l.empty() {
			return
		}
		for t, first := l.best, m.front(l); first != 0; t, first = m.atOrUnder(l, t-1) {
			for p := first; p != 0; p = m.behind(p) {
				if !yield(t, p) {
					return
				}
			}
		}
	}
}

// BestDisplayed returns one side's best displayed price here and that of the away
// market. Each is 0 if there is none, and both are unless the book is open.
func (m *Matcher) BestDisplayed(symbol SymbolID, side Side) (here, away Price) {
	b := m.bookOf(symbol)
	if b == nil || b.state != Open || b.legs != nil {
		return 0, 0
	}
	s := b.own(side & 1)
	if best := s.displayed(); best != noPrice {
		here = b.price(side, best)
	}
	if s.away != noPrice {
		away = b.price(side, s.away)
	}
	return here, away
}
