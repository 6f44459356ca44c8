package core

// Submit enters an order, or one side of a quote.
func (m *Matcher) Submit(in *Order) {
	b := m.bookOf(in.Symbol)
	switch {
	case b == nil:
		m.reject(in.Symbol, in.Side, in.Key(), UnknownSymbol)
		return
	case in.Type.IsQuote():
		if b.hooks&inCube != 0 {
			m.interruptByQuote(b, in)
		}
		m.quote(b, in)
		m.settle(b)
		return
	}
	m.makeRoomForID()
	hash := m.ids.hash(in.ID, in.Owner)
	place := &m.ids.slots[m.probe(Key{in.ID, in.Owner}, hash)]
	if place.ref != 0 {
		m.reject(in.Symbol, in.Side, in.Key(), DuplicateID)
		return
	}
	ref, o := m.admitted(b, in, 0)
	switch {
	case o == nil:
		return
	case m.isPassive(b, o, in.Show) && m.hasRoom(false):
		m.resting++
		*place = idSlot{hash, ref}
		m.post(b, ref, o, in.Price)
	default:
		m.arrive(b, &taker{order: o}, ref, in.Show)
	}
	m.settle(b)
}

// admitted returns a slot that holds the arrival in, which replaces the resting
// order old unless that is 0. It returns nil if the arrival has been dealt with.
func (m *Matcher) admitted(b *book, in *Order, old Ref) (Ref, *order) {
	if b.hooks != 0 || !in.TimeInForce.has(continuous) {
		m.enterHooked(b, in, old)
		return 0, nil
	}
	ref, o := m.takeOrder()
	if reason := m.admit(b, in, o); reason != NoReason {
		m.releaseOrder(ref, o)
		m.reject(in.Symbol, in.Side, in.Key(), reason)
		return 0, nil
	}
	return ref, o
}

// succeed takes an order through its arrival in place of the resting order old,
// which stays if it is refused.
func (m *Matcher) succeed(b *book, in *Order, old Ref) {
	ref, o := m.admitted(b, in, old)
	switch former := &m.orders[old]; {
	case o == nil:
		return
	case former.aside == 0 && former.id == o.id && m.isPassive(b, o, in.Show):
		m.ids.slots[m.ids.placeOf(former, old)].ref = ref
		m.withdraw(Pull, NoReason, b, old, former)
		m.post(b, ref, o, in.Price)
	default:
		m.retire(Pull, NoReason, b, old, former)
		m.arrive(b, &taker{order: o, acted: true}, ref, in.Show)
	}
	m.settle(b)
}

// arrive is steps 2 and 3 for an admitted order in the slot ref.
func (m *Matcher) arrive(b *book, t *taker, ref Ref, show Quantity) {
	o := t.order
	if b.reaches(o) {
		m.match(b, t)
		if o.open == 0 {
			m.releaseOrder(ref, o)
			return
		}
	}
	at, reason := m.remainder(b, o, show)
	switch {
	case reason == NoReason:
		m.rest(b, ref, o, at, show)
		return
	case reason == Capacity && !t.acted:
		m.reject(o.symbol, o.side, o.key(), reason)
	default:
		m.cancelArrival(b, o, reason)
	}
	m.releaseOrder(ref, o)
}

func (m *Matcher) cancelArrival(b *book, o *order, reason Reason) {
	open := o.open
	o.open = 0
	m.emit(Cancel, reason, o, 0, open, b.price(o.side, o.limit))
}

// remainder is step 3: where what is left of o would rest, or why it goes.
func (m *Matcher) remainder(b *book, o *order, show Quantity) (stance, Reason) {
	if !o.terms.timeInForce().has(rests) {
		return 0, UnfilledIOC
	}
	at := displayedAt(o.limit)
	if o.kind != Limit {
		var reason Reason
		if at, reason = m.firstStance(b, o); reason != NoReason {
			return 0, reason
		}
	}
	if !m.hasRoom(show != 0 || o.floats(at)) {
		return 0, Capacity
	}
	return at, NoReason
}

// firstStance is step 3 for the types that watch the market.
func (m *Matcher) firstStance(b *book, o *order) (stance, Reason) {
	contra, trading := b.contra(o.side), b.state == Open
	switch {
	case o.kind == held:
		return m.hold(b, o)
	case o.kind.has(blind):
		return min(o.topStance(), b.ceiling(o.side, o.kind.has(neverTaking))), NoReason
	case o.kind.has(sliding) && trading:
		return m.slide(b, o)
	case o.kind.has(neverLocks) && trading:
		if o.limit >= -contra.away || o.kind.has(takesDisplayedOnly) && o.limit >= -contra.working() {
			if m.explainer != nil {
				m.explainWouldLock(b, o)
			}
			return 0, WouldLock
		}
	}
	return displayedAt(o.limit), NoReason
}

// rest posts an arrival.
func (m *Matcher) rest(b *book, ref Ref, o *order, at stance, show Quantity) {
	m.resting++
	m.insertID(o, ref)
	switch {
	case show != 0:
		m.postReserve(b, ref, o, show)
	case o.floats(at):
		b.floating++
		m.takeAside(ref, o).stance = at
		m.postFloating(b, ref, o)
		if m.explainer != nil {
			m.explainStance(b, o, at)
		}
	default:
		m.post(b, ref, o, b.grid.price(o.side.view(o.limit)))
		return
	}
	m.emitPrices(Rest, b, ref, o)
}
