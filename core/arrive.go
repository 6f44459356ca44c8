package core

// submit is Submit for any arrival.
func (m *Matcher) submit(in *Order) {
	switch b := m.bookOf(in.Symbol); {
	case b == nil:
		m.reject(in.Symbol, in.Side, in.Key(), UnknownSymbol)
	case in.Type.IsQuote():
		if b.hooks&inCube != 0 {
			m.interruptByQuote(b, in)
		}
		m.quote(b, in)
		m.settle(b)
	case m.find(in.Key()) != 0:
		m.reject(in.Symbol, in.Side, in.Key(), DuplicateID)
	default:
		m.enter(b, in, 0)
	}
}

// enter takes an order through its arrival, in place of the resting order old unless that is 0.
// If the order is refused, old stays.
func (m *Matcher) enter(b *book, in *Order, old Ref) {
	if b.hooks != 0 || !in.TimeInForce.has(continuous) {
		m.enterHooked(b, in, old)
		return
	}
	ref, o := m.takeOrder()
	if reason := m.admit(b, in, o); reason != NoReason {
		m.releaseOrder(ref, o)
		m.reject(in.Symbol, in.Side, in.Key(), reason)
		return
	}
	if old != 0 {
		m.retire(Pull, NoReason, b, old, m.order(old))
	}
	m.arrive(b, &taker{order: o, acted: old != 0}, ref, in.Show)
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
		m.enqueue(b.own(o.side), shownLane, o.limit, part(ref))
	}
	m.emitPrices(Rest, b, ref, o)
}
