package core

// Most arrivals reach nothing on the other side. For most types, the rules then
// come to one thing: post it at its limit. This is that case, without the steps
// that would find nothing to do.

// isPassive reports whether an admitted order just posts, wholly displayed. It
// reads the tables of traits directly, to stay small enough to inline.
func (m *Matcher) isPassive(b *book, o *order, show Quantity) bool {
	contra := b.contra(o.side)
	return o.limit < -max(contra.working(), contra.away) && show == 0 && traitsOfType[o.kind]&postsAtLimit != 0 &&
		traitsOfTimeInForce[o.terms&timeInForceMask]&rests != 0 && b.state == Open && m.sparePages >= pagesForOrder
}

// post queues an order that the id table already has, at its limit.
func (m *Matcher) post(b *book, ref Ref, o *order, limit Price) {
	m.enqueue(b.own(o.side), shownLane, o.limit, part(ref))
	m.emitPlain(Rest, NoReason, o, ref, o.open, limit, limit)
}

// emitPlain is emit for a resting order that has no aside.
func (m *Matcher) emitPlain(kind Kind, reason Reason, o *order, ref Ref, size Quantity, price, display Price) {
	if m.eventCount == eventBatch {
		m.Flush()
	}
	e := &m.events[m.eventCount%eventBatch]
	m.eventCount++
	*e = Event{}
	e.Kind, e.Reason, e.Side, e.Symbol, e.Quantity, e.Price, e.Display = kind, reason, o.side, o.symbol, size, price, display
	p := &e.Order
	p.ID, p.Owner, p.Ref, p.Open, p.Shown = o.id, o.owner, ref, o.open, o.open
	if m.guarded {
		m.meter(kind, o, ref, size)
	}
}

// withdraw reports a plain order as gone and takes it out of its queue, but
// leaves the id table to the caller.
func (m *Matcher) withdraw(kind Kind, reason Reason, b *book, ref Ref, o *order) {
	open := o.open
	o.open = 0
	m.emitPlain(kind, reason, o, ref, open, b.grid.price(o.side.view(o.limit)), 0)
	m.dequeue(b.own(o.side), part(ref))
	m.releaseOrder(ref, o)
}
