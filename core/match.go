package core

// taker is an order while it takes liquidity.
type taker struct {
	*order
	ref    Ref  // 0 unless it already rests
	traded bool // it has traded here
	acted  bool // it has caused an event
	// whole is the complex order that it is a leg of, if any. ref is then whole's.
	whole *order
}

// reach returns the furthest price at which o may trade or route.
func (b *book) reach(o *order) tick {
	if o.kind == held {
		return b.own(o.side).collar
	}
	return o.limit
}

// reaches reports whether step 2 could have anything to do.
func (b *book) reaches(o *order) bool {
	contra := b.contra(o.side)
	return o.limit >= -contra.tradable() && b.state == Open && !o.kind.has(neverTaking)
}

// match is step 2. A taker that ends with nothing open has been reported as
// gone, and the caller frees it.
func (m *Matcher) match(b *book, t *taker) {
	contra, limit := b.contra(t.side), b.reach(t.order)
	national := contra.national()
	routes := t.kind.has(routable) && t.terms.timeInForce().has(mayRoute)
	for t.open > 0 {
		level := contra.working()
		if t.kind.has(takesDisplayedOnly) {
			level = contra.lanes[shownLane].best
		}
		switch {
		case -level <= limit && level >= contra.away:
			if b.rules == AmericanOptions {
				m.allocate(b, t, level, level == national)
			} else {
				m.takeFirst(b, t, level)
			}
		case routes && -contra.away <= limit:
			m.route(b, t)
		default:
			if m.explainer != nil && -level <= limit {
				m.explainTradeThrough(b, t.order, level)
			}
			return
		}
		t.acted = true
	}
}

// takeFirst meets the first-ranked part at level, by price-time.
func (m *Matcher) takeFirst(b *book, t *taker, level tick) {
	contra, in := b.contra(t.side), heldLane
	if t.kind.has(takesDisplayedOnly) {
		in = shownLane
	}
	for contra.lanes[in].best != level {
		in++
	}
	p := m.front(&contra.lanes[in])
	ref, maker := m.orderOf(p)
	if t.terms.modifier() != SelfTradeDefault && m.sameOwner(t.order, maker) {
		m.preventTrade(b, t, ref, maker, level)
		return
	}
	m.trade(b, t, p, min(t.open, m.sizeOf(p, maker)), level, in)
}

// sizeOf returns the size of one part of o in a ranking lane.
func (m *Matcher) sizeOf(p part, o *order) Quantity {
	if o.aside == 0 || m.asides[o.aside].show == 0 {
		return o.open
	}
	if p < inAside {
		return m.asides[o.aside].shown
	}
	return o.open - m.asides[o.aside].shown
}

// trade fills size of the resting part p, which works at level.
func (m *Matcher) trade(b *book, t *taker, p part, size Quantity, level tick, in lane) {
	ref, maker := m.orderOf(p)
	t.open -= size
	t.traded = true
	maker.open -= size
	if maker.aside != 0 && maker.open > 0 {
		m.drawReserve(b, ref, maker, p, size)
	}
	e := m.emit(Trade, NoReason, t.order, t.ref, size, b.price(maker.side, level))
	e.Undisplayed = in != shownLane
	m.describe(&e.Contra, maker, ref)
	if b.hooks != 0 {
		m.tradeHooked(e, t, ref, maker)
	}
	if maker.open == 0 {
		m.remove(b, ref, maker)
	}
}
