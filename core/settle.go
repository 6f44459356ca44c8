package core

// Settling brings every floating order to where it belongs, after each command.
//
// An order must rise when the ceiling is above its stance, and fall when it
// works above its display price and the ceiling is under its stance. Two
// ladders keep the orders by stance, so a look at the ends of those shows that
// nothing moves, however many rest. Those that do move go to a queue by time of
// entry, and each is checked again in its turn, since the one before it may
// have moved the market.

func (m *Matcher) settle(b *book) {
	if len(m.refills) > 0 || b.floating|uint32(b.hooks) != 0 {
		m.settleIfDue(b)
	}
}

// settleIfDue spares settleAll the usual case, in which nothing has to move.
func (m *Matcher) settleIfDue(b *book) {
	if len(m.refills) > 0 || m.breached || m.firstTouched != nil || b.hooks&^guarded != 0 || b.isRestless(Buy) || b.isRestless(Sell) {
		m.settleAll(b)
	}
}

// isRestless reports whether a side has a held order, or one that a ceiling has passed.
func (b *book) isRestless(side Side) bool {
	lanes := &b.own(side).lanes
	takers, others := b.ceilings(side)
	return !lanes[heldLane].empty() ||
		-lanes[risersLane].best < takers || lanes[fallersLane].best > takers ||
		-lanes[risersLane+1].best < others || lanes[fallersLane+1].best > others
}

// ceilings returns a side's ceiling for the types that may take, and for those that never do, as ticks of
// the ladders of floating orders. Neither is so high that an empty ladder would seem to be under it.
func (b *book) ceilings(side Side) (takers, others tick) {
	contra := b.contra(side)
	takers = min(tick(displayedAt(-contra.away)-1), -noPrice)
	return takers, min(takers, tick(displayedAt(-contra.working()-1)))
}

// settleBook ends because a displayed price only rises, and each other move
// uses up size or follows one of those.
func (m *Matcher) settleBook(b *book) {
	for m.tidy(b); b.state == Open && m.moveOne(b); {
		m.tidy(b)
	}
}

// tidy does what must follow trades before anything else may trade.
func (m *Matcher) tidy(b *book) {
	m.refill(b)
	if m.breached {
		m.enforce()
	}
}

// moveOne gives one order its turn, and reports whether there was one.
func (m *Matcher) moveOne(b *book) bool {
	var heldFalling, heldMoving Ref
	for side := range Sell + 1 {
		if b.isRestless(side) {
			m.gather(b, side)
			heldFalling, heldMoving = m.earlier(heldFalling, m.heldToFall(b, side)), m.earlier(heldMoving, m.heldToMove(b, side))
		}
	}
	queued := m.falls.first(m.orders)
	if ref := m.earlier(queued, heldFalling); ref != 0 {
		if ref == queued {
			m.falls.dropFirst()
		}
		m.fall(b, ref)
	} else if heldMoving != 0 {
		m.moveHeld(b, heldMoving)
	} else if ref := m.rises.pop(m.orders); ref != 0 {
		m.rise(b, ref)
	} else {
		return false
	}
	return true
}

// earlier returns the earlier entered of two orders, either of which may be 0.
func (m *Matcher) earlier(a, b Ref) Ref {
	if a == 0 || b != 0 && m.orders[b].entry < m.orders[a].entry {
		return b
	}
	return a
}

// watch files a floating order in the ladders that it is neither in nor
// queued from.
func (m *Matcher) watch(b *book, o *order) {
	s, a, twin := b.own(o.side), &m.asides[o.aside], lane(0)
	if o.kind.has(neverTaking) {
		twin = 1
	}
	if a.stance < o.topStance() && o.marks&awaitsRise == 0 && a.links[riserPart].place == 0 {
		m.enqueue(s, risersLane+twin, -tick(a.stance), o.part(riserPart))
	}
	if a.stance&1 != 0 && o.marks&awaitsFall == 0 && a.links[fallerPart].place == 0 {
		m.enqueue(s, fallersLane+twin, tick(a.stance), o.part(fallerPart))
	}
}

// gather queues the orders of one side that the ceilings have passed.
func (m *Matcher) gather(b *book, side Side) {
	s := b.own(side)
	takers, others := b.ceilings(side)
	for twin, ceiling := range [2]tick{takers, others} {
		for risers := &s.lanes[risersLane+lane(twin)]; -risers.best < ceiling; {
			m.queueFront(risers, &m.rises, awaitsRise)
		}
		for fallers := &s.lanes[fallersLane+lane(twin)]; fallers.best > ceiling; {
			m.queueFront(fallers, &m.falls, awaitsFall)
		}
	}
}

func (m *Matcher) queueFront(l *ladder, q *entryQueue, mark marks) {
	p := m.front(l)
	ref, o := m.orderOf(p)
	m.leave(l, p, m.linkOf(p))
	o.marks |= mark
	q.push(o, ref)
}

func (m *Matcher) fall(b *book, ref Ref) {
	o := m.order(ref)
	if o.marks &^= awaitsFall; o.aside == 0 {
		return
	}
	if at := m.rightStance(b, o); at < m.asides[o.aside].stance {
		m.reprice(b, ref, o, at)
	} else {
		m.rewatch(b, ref, o)
	}
}

func (m *Matcher) rise(b *book, ref Ref) {
	o := m.order(ref)
	if o.marks &^= awaitsRise; o.aside == 0 {
		return
	}
	if m.rightStance(b, o) <= m.asides[o.aside].stance {
		m.rewatch(b, ref, o)
	} else if m.retake(b, ref, o) {
		m.reprice(b, ref, o, m.rightStance(b, o))
	}
}

// rewatch files an order that turned out not to move.
func (m *Matcher) rewatch(b *book, ref Ref, o *order) {
	if !m.hasPages(pagesForOrder) {
		m.retire(Cancel, Capacity, b, ref, o)
		return
	}
	m.watch(b, o)
}

// retake matches a resting order as the taker, and reports whether any is left.
func (m *Matcher) retake(b *book, ref Ref, o *order) bool {
	if b.reaches(o) {
		m.match(b, &taker{order: o, ref: ref})
	}
	if o.open == 0 {
		m.remove(b, ref, o)
		return false
	}
	return true
}
