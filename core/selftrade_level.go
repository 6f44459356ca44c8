package core

// Self-trade prevention a whole level at a time: American Rule 964NY,
// Commentary .02, as amended by Release 34-81887.

// compulsoryModifier is what a market maker carries when an order names none:
// it cannot switch the protection off.
func compulsoryModifier(firm *Firm) SelfTrade {
	if firm.SelfTrade > SelfTradeNone {
		return firm.SelfTrade
	}
	return CancelOldest
}

// preventAtLevel looks at all the taker's own interest at level before anything
// trades there. It reports whether it found any.
func (m *Matcher) preventAtLevel(b *book, t *taker, level tick) (found bool) {
	contra, modifier := b.contra(t.side), t.terms.modifier()
	price := b.price(t.side.Opposite(), level)
	var first Party
	for in := shownLane; in <= darkLane; in++ {
		var next part
		for p := m.firstAt(&contra.lanes[in], level); p != 0; p = next {
			next = m.behind(p)
			ref, own := m.orderOf(p)
			if own.firm != t.firm {
				continue
			}
			if m.explainer != nil {
				m.explainOwnLevel(t.order, own, price)
			}
			if modifier == CancelNewest {
				m.cutOwn(b, t.order, t.ref, t.open, price, own, ref)
				return true
			}
			m.cutOwn(b, own, ref, own.open, price, t.order, t.ref)
			if !found {
				m.describe(&first, own, ref)
			}
			m.remove(b, ref, own)
			found = true
		}
	}
	if found && modifier == CancelBoth {
		open := t.open
		t.open = 0
		m.emit(Cancel, WouldSelfTrade, t.order, t.ref, open, price).Contra = first
	}
	return found
}

// firstAt returns the first part at level, or 0.
func (m *Matcher) firstAt(l *ladder, level tick) part {
	switch {
	case l.best == level:
		return m.front(l)
	case l.best > level: // only for MMLO, which passes undisplayed prices by
		if found, first := m.atOrUnder(l, level); found == level {
			return first
		}
	}
	return 0
}
