package core

// A reserve order is two parts at its limit: the shown one, and the rest in
// the dark lane with the time of posting.

func (m *Matcher) postReserve(b *book, ref Ref, o *order, show Quantity) {
	a := m.takeAside(ref, o)
	a.show, a.shown = show, min(show, o.open)
	m.enqueue(b.own(o.side), shownLane, o.limit, part(ref))
	if a.shown < o.open {
		m.enqueue(b.own(o.side), darkLane, o.limit, o.part(secondPart))
	}
}

// drawReserve accounts for size traded out of part p of an order that lives on.
func (m *Matcher) drawReserve(b *book, ref Ref, o *order, p part, size Quantity) {
	a := &m.asides[o.aside]
	if a.show == 0 {
		return
	}
	if p < inAside {
		a.shown -= size
	}
	if m.sizeOf(p, o) == 0 {
		m.dequeue(b.own(o.side), p)
	}
	if a.shown < b.settings.RoundLot && o.marks&awaitsRefill == 0 {
		o.marks |= awaitsRefill
		m.refills.push(o, ref)
	}
}

// shrink takes cut, which is less than all, off an order: undisplayed size first.
func (m *Matcher) shrink(b *book, o *order, cut Quantity) {
	o.open -= cut
	if a := &m.asides[o.aside]; o.aside != 0 && a.show != 0 && a.shown >= o.open {
		a.shown = o.open
		m.dequeue(b.own(o.side), o.part(secondPart))
	}
}

// refill tops up the orders left with under a round lot shown, in order of
// posting.
func (m *Matcher) refill(b *book) {
	for ref := m.refills.pop(m.orders); ref != 0; ref = m.refills.pop(m.orders) {
		o := m.order(ref)
		o.marks &^= awaitsRefill
		a, s := &m.asides[o.aside], b.own(o.side)
		if a.shown == o.open {
			continue
		}
		if !m.hasPages(pagesForOrder) {
			m.retire(Cancel, Capacity, b, ref, o)
			continue
		}
		a.shown = min(a.show, o.open)
		m.dequeue(s, part(ref))
		m.enqueue(s, shownLane, o.limit, part(ref))
		if a.shown == o.open {
			m.dequeue(s, o.part(secondPart))
		}
		m.emitPrices(Refill, b, ref, o)
	}
}
