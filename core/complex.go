package core

// Complex orders rest in their strategy's book as plain orders, on a grid of
// pennies that runs through zero.

func (m *Matcher) admitComplex(b *book, in *Order, o *order) Reason {
	if m.overfillsLeg(b, in.Quantity) {
		return BadQuantity
	}
	goodPrice := in.Price >= -b.maxPrice && in.Price <= b.maxPrice && in.Price%Cent == 0
	switch reason := m.admitPlain(b, in, o, goodPrice || in.Price == Market); {
	case reason != NoReason:
		return reason
	case in.Price == Market || !in.TimeInForce.has(continuous):
		return NotAllowed
	case !in.TimeInForce.has(rests) && !m.strategyTrades(b), m.missesDay(b, in.TimeInForce):
		return NotOpen
	}
	o.limit = in.Side.view(tick(in.Price / Cent))
	return NoReason
}

// overfillsLeg reports whether so many units of a strategy come to more contracts
// in some leg than an order in that series may have.
func (m *Matcher) overfillsLeg(b *book, units Quantity) bool {
	for _, leg := range b.legs {
		if uint64(units)*uint64(leg.Ratio) > uint64(m.books[leg.Symbol].maxQuantity) {
			return m.corrects(LegSizeCap)
		}
	}
	return false
}

func (m *Matcher) strategyTrades(b *book) bool {
	for _, leg := range b.legs {
		if m.books[leg.Symbol].state != Open {
			return false
		}
	}
	return b.state == Open
}

// arriveComplex is steps 2 and 3.
func (m *Matcher) arriveComplex(b *book, t *taker, ref Ref) {
	o := t.order
	for o.open > 0 && m.strategyTrades(b) && m.stepComplex(b, 0, o) {
		t.acted = true
	}
	if o.open > 0 {
		switch at, reason := m.remainder(b, o, 0); {
		case reason == NoReason:
			m.rest(b, ref, o, at, 0)
			return
		case reason == Capacity && !t.acted:
			m.reject(o.symbol, o.side, o.key(), reason)
		default:
			m.cancelArrival(b, o, reason)
		}
	}
	m.releaseOrder(ref, o)
}

// workStrategy trades the resting complex orders that the legs now allow. Of the
// first bid and the first offer, the later entered tries first, as the taker.
func (m *Matcher) workStrategy(b *book) {
	for m.strategyTrades(b) {
		first, second := m.firstComplex(b, Buy), m.firstComplex(b, Sell)
		if m.earlier(first, second) == first {
			first, second = second, first
		}
		if !m.stepResting(b, first) && !m.stepResting(b, second) {
			return
		}
	}
}

func (m *Matcher) stepResting(b *book, ref Ref) bool {
	return ref != 0 && m.stepComplex(b, ref, &m.orders[ref])
}

// firstComplex returns a side's first order by price, Customer and time, or 0.
func (m *Matcher) firstComplex(b *book, side Side) Ref {
	l := &b.own(side).lanes[shownLane]
	if l.empty() {
		return 0
	}
	for p := m.front(l); p != 0; p = m.behind(p) {
		if m.orders[p].marks&customer != 0 {
			return Ref(p)
		}
	}
	return Ref(m.front(l))
}

// stepComplex makes o's one best trade, and reports whether there was one. At
// equal prices the legs come first. It removes a resting o that it fills.
func (m *Matcher) stepComplex(b *book, ref Ref, o *order) bool {
	legRank, units := m.legMarket(b, o)
	var prices legPrices
	if -b.contra(o.side).working() <= o.limit {
		maker := m.firstComplex(b, o.side.Opposite())
		net, ok := m.priceLegs(b, o, &m.orders[maker], &prices)
		if ok && (units == 0 || o.side.signed(net) < legRank) {
			m.tradeComplex(b, ref, o, maker, net, &prices)
			return true
		}
		if m.explainer != nil && !ok && ref == 0 {
			m.explainNoLegPrices(o, &m.orders[maker])
		}
	}
	if units > 0 {
		m.tradeLegs(b, ref, o, units, o.side.signed(legRank))
	}
	return units > 0
}

// legMarket returns what the legs' best prices would cost o, and how much of it
// they can fill in ratio within its limit.
func (m *Matcher) legMarket(b *book, o *order) (cost Price, units Quantity) {
	for _, leg := range b.legs {
		book, side := &m.books[leg.Symbol], leg.Side^o.side
		level := book.contra(side).working()
		if level == noPrice {
			return 0, 0
		}
		cost += Price(leg.Ratio) * book.rankOf(side, -level)
	}
	if cost > b.rankOf(o.side, o.limit) {
		return 0, 0
	}
	units = o.open
	for _, leg := range b.legs {
		contra, size := m.books[leg.Symbol].contra(leg.Side^o.side), Quantity(0)
		for in := shownLane; in <= darkLane; in++ {
			for p := m.firstAt(&contra.lanes[in], contra.working()); p != 0 && size < units*leg.Ratio; p = m.behind(p) {
				_, resting := m.orderOf(p)
				size += m.sizeOf(p, resting)
			}
		}
		units = min(units, size/leg.Ratio)
	}
	return cost, units
}

// tradeLegs takes units from every leg's best price. Nothing may cancel or move
// an order until the last leg is done, and the stand-in carries no modifier.
func (m *Matcher) tradeLegs(b *book, ref Ref, o *order, units Quantity, net Price) {
	if m.explainer != nil {
		m.explainLegging(b, o, units, net)
	}
	for _, leg := range b.legs {
		book := &m.books[leg.Symbol]
		m.standIn = order{id: o.id, owner: o.owner, symbol: leg.Symbol, side: leg.Side ^ o.side, open: units * leg.Ratio}
		t := taker{order: &m.standIn, ref: ref, whole: o}
		contra := book.contra(t.side)
		for level, national := contra.working(), contra.national(); t.open > 0; {
			if book.rules == AmericanOptions {
				m.allocate(book, &t, level, level == national)
			} else {
				m.takeFirst(book, &t, level)
			}
		}
		m.refill(book)
		m.touch(book)
	}
	m.fillComplex(b, ref, o, 0, units, net)
}

// tradeComplex trades o with a resting complex order.
func (m *Matcher) tradeComplex(b *book, ref Ref, o *order, makerRef Ref, net Price, prices *legPrices) {
	maker := &m.orders[makerRef]
	units := min(o.open, maker.open)
	if m.explainer != nil {
		m.explainComplexTrade(o, maker, net)
	}
	for i, leg := range b.legs {
		e := m.emit(LegFill, NoReason, o, ref, units*leg.Ratio, Price(prices[i])*Cent)
		e.Symbol, e.Side = leg.Symbol, leg.Side^o.side
		m.describe(&e.Contra, maker, makerRef)
	}
	m.fillComplex(b, ref, o, makerRef, units, net)
}

// fillComplex books the legs just reported to o, and to its maker unless that is 0.
func (m *Matcher) fillComplex(b *book, ref Ref, o *order, makerRef Ref, units Quantity, net Price) {
	if o.open -= units; m.guarded {
		m.meterFill(o, ref, units, net)
	}
	if makerRef != 0 {
		m.draw(b, part(makerRef), units, net)
	}
	e := m.emit(ComplexFill, NoReason, o, ref, units, net)
	if maker := &m.orders[makerRef]; makerRef != 0 {
		if m.describe(&e.Contra, maker, makerRef); maker.open == 0 {
			m.remove(b, makerRef, maker)
		}
	}
	if ref != 0 && o.open == 0 {
		m.remove(b, ref, o)
	}
	m.tidy(b)
}
