package core

// A parked order has a Ref and a key like any resting order, but continuous
// trading cannot see it. Its limit may be off the grid, so basis holds it.

// admitPlain is step 1 for an order that no self-trade modifier binds, and that
// is a plain limit or market order. The caller has judged its price.
func (m *Matcher) admitPlain(b *book, in *Order, o *order, goodPrice bool) Reason {
	switch {
	case in.Quantity-1 >= b.maxQuantity:
		return BadQuantity
	case !goodPrice:
		return BadPrice
	case in.Side > Sell || in.Type != Limit || in.Show != 0 || !in.TimeInForce.enterable() || int(in.Firm) >= len(m.firms):
		return NotAllowed
	}
	b.entries++
	*o = order{
		id: in.ID, owner: in.Owner, symbol: b.id, entry: b.entries, open: in.Quantity, tag: in.Tag,
		firm: in.Firm, side: in.Side, terms: packTerms(in.TimeInForce, SelfTradeDefault, ByMPID),
	}
	if in.Customer {
		o.marks = customer
	}
	return NoReason
}

func (b *book) inPennies(p Price) bool { return p > 0 && p <= b.maxPrice && p%Cent == 0 }

// admitParked is step 1 for an at-the-open or on-close order, or a response.
func (m *Matcher) admitParked(b *book, in *Order, o *order, old Ref) Reason {
	_, goodPrice := b.onGrid(in.Side, in.Price)
	if goodPrice = goodPrice || in.Price == Market; in.TimeInForce == GTX {
		goodPrice = b.inPennies(in.Price)
	}
	if reason := m.admitPlain(b, in, o, goodPrice); reason != NoReason {
		return reason
	}
	orders, asides := 1, 1
	if old != 0 {
		if orders = 0; m.orders[old].aside != 0 {
			asides = 0
		}
	}
	switch {
	case in.TimeInForce == AtOpen && b.state == Open, in.TimeInForce == OnClose && b.rules.IsOptions():
		return NotAllowed
	case in.TimeInForce == GTX && (b.hooks&inCube == 0 || m.orders[b.cube.agency].side == in.Side):
		return NoAuction
	case m.missesDay(b, in.TimeInForce):
		return NotOpen
	case !m.hasRoomToPark(orders, asides):
		return Capacity
	}
	o.marks |= parked
	return NoReason
}

func (m *Matcher) hasRoomToPark(orders, asides int) bool {
	return m.resting+orders <= len(m.orders)-2 && m.spareAsides >= asides && m.hasPages(pagesForOrder)
}

// park posts an admitted order outside continuous trading.
func (m *Matcher) park(b *book, ref Ref, o *order, limit Price) {
	if limit == Market {
		o.kind, o.limit = held, anyPrice
	} else {
		o.limit, m.basis[ref] = o.side.view(b.grid.floor(limit)), int64(limit)
	}
	o.marks |= parked
	m.resting++
	m.insertID(o, ref)
	m.takeAside(ref, o)
	m.enqueue(b.own(o.side), parkedLane, 0, part(ref))
}

func (m *Matcher) parkedLimit(o *order) Price {
	if o.kind == held {
		return Market
	}
	return Price(m.basis[m.asides[o.aside].order])
}

// expire cancels a book's orders that have this time in force.
func (m *Matcher) expire(b *book, timeInForce TimeInForce) {
	m.cancelWhere(b, Expired, func(o *order) bool { return o.terms.timeInForce() == timeInForce })
}
