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
		m.settleAll(b)
	}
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
	m.gather(b, Buy)
	m.gather(b, Sell)
	queued := m.falls.first(m.orders)
	if ref := m.earlier(queued, m.earlier(m.heldToFall(b, Buy), m.heldToFall(b, Sell))); ref != 0 {
		if ref == queued {
			m.falls.dropFirst()
		}
		m.fall(b, ref)
	} else if ref := m.earlier(m.heldToMove(b, Buy), m.heldToMove(b, Sell)); ref != 0 {
		m.moveHeld(b, ref)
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
	for twin := range lane(2) {
		risers, fallers := &s.lanes[risersLane+twin], &s.lanes[fallersLane+twin]
		if risers.root|fallers.root == 0 {
			continue
		}
		ceiling := tick(b.ceiling(side, twin == 1))
		for risers.root != 0 && -risers.best < ceiling {
			m.queueFront(s, risers, &m.rises, awaitsRise)
		}
		for fallers.root != 0 && fallers.best > ceiling {
			m.queueFront(s, fallers, &m.falls, awaitsFall)
		}
	}
}

func (m *Matcher) queueFront(s *bookSide, l *ladder, q *entryQueue, mark marks) {
	p := m.front(l)
	ref, o := m.orderOf(p)
	m.dequeue(s, p)
	o.marks |= mark
	q.push(o, ref)
}

func (m *Matcher) fall(b *book, ref Ref) {
	o := &m.orders[ref]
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
	o := &m.orders[ref]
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
	if m.sparePages < pagesForOrder {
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
