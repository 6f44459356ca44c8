package core

// Working and display prices: Arca Rules 6.62-O(p)(1), (t)(1) and (u) for
// RPNP, RALO and PNP-Blind, and 6.37A-O(a)(4) for MMRP and MMALO, as filed on
// October 5, 2018.

// A stance is a display price plus a working price. An order works at its
// display price or one tick above, so one number holds both and orders them:
// even is displayed where it works, and odd is not. A blind order is taken to
// be "displayed" one tick under its working price.
type stance int64

func displayedAt(t tick) stance { return stance(2 * t) }

func (s stance) display() tick { return tick(s >> 1) }
func (s stance) working() tick { return tick((s + 1) >> 1) }

// topStance is where an order stops rising.
func (o *order) topStance() stance {
	if o.kind.has(neverDisplayed) {
		return displayedAt(o.limit) - 1
	}
	return displayedAt(o.limit)
}

// floats reports whether an order at this stance can still move. Once it is
// displayed at its limit it is as plain as any other.
func (o *order) floats(at stance) bool { return at != displayedAt(o.limit) || o.kind == held }

// ceiling is the highest stance that the market allows: working at the away
// offer and displayed a tick under it, and for the types that never take, a
// tick under all local interest too.
func (b *book) ceiling(side Side, neverTakes bool) stance {
	contra := b.contra(side)
	ceiling := displayedAt(-contra.away) - 1
	if neverTakes {
		return min(ceiling, displayedAt(-contra.working()-1))
	}
	return ceiling
}

// rightStance is where a floating order belongs now.
func (m *Matcher) rightStance(b *book, o *order) stance {
	if o.kind == held {
		return displayedAt(b.own(o.side).collar)
	}
	at := min(o.topStance(), b.ceiling(o.side, o.kind.has(neverTaking)))
	if o.kind.has(sliding) { // a displayed order stands its ground
		return max(at, m.asides[o.aside].stance&^1)
	}
	return at
}

// slide finds an arriving sliding order its first stance, or why it goes.
func (m *Matcher) slide(b *book, o *order) (stance, Reason) {
	at := min(o.topStance(), b.ceiling(o.side, o.kind.has(neverTaking)))
	if at == o.topStance() {
		return at, NoReason
	}
	reason := NoReason
	if b.price(o.side, at.display()) <= 0 {
		reason = NoPrice
	} else if limit := tick(b.settings.RepriceLimit); limit > 0 && o.limit-at.display() > limit {
		reason = RepriceLimit
	}
	if reason != NoReason && m.explainer != nil {
		m.explainNoSlide(b, o, at, reason)
	}
	return at, reason
}

// postFloating queues a floating order at its stance, with a new working time.
func (m *Matcher) postFloating(b *book, ref Ref, o *order) {
	s, at := b.own(o.side), m.asides[o.aside].stance
	switch {
	case o.kind == held:
		m.enqueue(s, heldLane, at.working(), part(ref))
		return
	case at&1 == 0:
		m.enqueue(s, shownLane, at.working(), part(ref))
	default:
		m.enqueue(s, darkLane, at.working(), part(ref))
		if o.kind.has(sliding) {
			m.enqueue(s, elsewhereLane, at.display(), o.part(secondPart))
		}
	}
	m.watch(b, o)
}

// reprice moves a floating order to a stance, if that is a change.
func (m *Matcher) reprice(b *book, ref Ref, o *order, at stance) {
	a, s := &m.asides[o.aside], b.own(o.side)
	if at == a.stance {
		return
	}
	if !m.hasPages(pagesForOrder) {
		m.retire(Cancel, Capacity, b, ref, o)
		return
	}
	m.dequeue(s, part(ref))
	if o.floats(at) {
		for which := range uint32(len(a.links)) {
			m.dequeue(s, o.part(which))
		}
		a.stance = at
		m.postFloating(b, ref, o)
	} else {
		m.dropAside(b, o)
		m.enqueue(s, shownLane, o.limit, part(ref))
	}
	if m.explainer != nil {
		m.explainStance(b, o, at)
	}
	m.emitPrices(Reprice, b, ref, o)
}
