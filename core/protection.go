package core

import "cmp"

// The Trading Collar and Limit Order Price Protection: American Rule
// 7.31E(a)(1)(B) and (a)(2)(B), as amended on October 13, 2017.

func (p *Protection) percent(reference Price) Price {
	switch {
	case reference <= p.Breaks[0]:
		return Price(p.Percents[0])
	case reference <= p.Breaks[1]:
		return Price(p.Percents[1])
	}
	return Price(p.Percents[2])
}

// band returns the reference price moved against side by the greater of the
// minimum and the percentage, and rounded down to the grid on both sides.
func (b *book) band(side Side, reference Price) tick {
	p := &b.settings.Protection
	hundredths := max(100*p.Minimum, p.percent(reference)*reference)
	if side == Sell {
		hundredths = -hundredths
	}
	return side.view(b.grid.floor(max(100*reference+hundredths, 0) / 100))
}

// pricedThrough is Limit Order Price Protection. With no NBO there is no check.
// Orders that are only queued are no market: nobody can trade with a stray one
// to clear it, so it would lock the other side out of the auction.
func (m *Matcher) pricedThrough(b *book, o *order) bool {
	national := b.contra(o.side).national()
	if b.state != Open && m.corrects(AwayOnlyProtection) {
		national = b.contra(o.side).away
	}
	// The band never lies short of its reference, so most orders stop here.
	if o.limit < -national {
		return false
	}
	reference := b.price(o.side, -national)
	through := o.limit >= b.band(o.side, reference)
	if through && m.explainer != nil {
		m.explainPriceProtection(b, o, reference)
	}
	return through
}

// reference returns the last sale, else the close, else 0.
func (b *book) reference() Price {
	return cmp.Or(b.lastSale, b.closePrice, b.settings.Close)
}

func (b *book) setCollars() {
	for side := range Sell + 1 {
		s := b.own(side)
		s.collar = anyPrice
		if b.rules == AmericanEquities && b.reference() != 0 {
			s.collar = b.band(side, b.reference()) - 1
			if side == Buy { // a held order needs a price to work at
				s.collar = max(s.collar, 1)
			}
		}
	}
}

// SetLastSale records a consolidated last sale, which may be off the grid. The
// matcher never takes it from its own trades.
func (m *Matcher) SetLastSale(symbol SymbolID, price Price) error {
	b := m.bookOf(symbol)
	if b == nil {
		return ErrUnknownSymbol
	}
	if price <= 0 || price > b.maxPrice {
		return ErrBadPrice
	}
	b.lastSale = price
	b.setCollars()
	m.settle(b)
	return nil
}

// hold places the remainder of a market order one tick inside the collar.
func (m *Matcher) hold(b *book, o *order) (stance, Reason) {
	if b.contra(o.side).national() == noPrice {
		return 0, NoContra
	}
	return displayedAt(b.own(o.side).collar), NoReason
}

// Held orders all follow the collar, in order of entry. So a side has them at
// two prices at most, the old and the new, and each queue is in order of entry.

// heldToFall returns side's earliest held order beyond the collar, or 0.
func (m *Matcher) heldToFall(b *book, side Side) Ref {
	s := b.own(side)
	if l := &s.lanes[heldLane]; l.best > s.collar {
		return Ref(m.front(l))
	}
	return 0
}

// heldToMove returns side's earliest held order that can advance or route, or
// has no NBO; or 0.
func (m *Matcher) heldToMove(b *book, side Side) Ref {
	s, contra := b.own(side), b.contra(side)
	l := &s.lanes[heldLane]
	if l.empty() {
		return 0
	}
	lowest, lagging := m.worst(l)
	if contra.national() == noPrice || -contra.away <= s.collar {
		return m.earlier(Ref(m.front(l)), Ref(lagging))
	}
	if lowest < s.collar {
		return Ref(lagging)
	}
	return 0
}

// moveHeld lets a held order trade and route up to the collar. It needs an NBO
// both before and after.
func (m *Matcher) moveHeld(b *book, ref Ref) {
	o := &m.orders[ref]
	if _, reason := m.hold(b, o); reason == NoReason && !m.retake(b, ref, o) {
		return
	}
	if at, reason := m.hold(b, o); reason != NoReason {
		m.retire(Cancel, reason, b, ref, o)
	} else {
		m.reprice(b, ref, o, at)
	}
}
