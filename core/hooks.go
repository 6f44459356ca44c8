package core

// hooks says what a book has beyond continuous trading. The continuous matcher
// tests it for zero on an arrival, on a trade and on settling, and all that
// follows from those tests starts in this file.
type hooks uint8

const (
	awaitsOpen hooks = 1 << iota // told to open, but without a legal away quote
	inCube
	isStrategy
	isLeg
	guarded // Matcher.guarded is set
)

// enterHooked is enter for a book with hooks, or an order that is to be parked.
func (m *Matcher) enterHooked(b *book, in *Order, old Ref) {
	ref, o := m.takeOrder()
	reason := m.admitAny(b, in, o, old)
	if reason == NoReason && m.guarded {
		reason = m.screen(b, in, old, 0)
	}
	if reason != NoReason {
		m.releaseOrder(ref, o)
		m.reject(in.Symbol, in.Side, in.Key(), reason)
		m.settle(b)
		return
	}
	if old != 0 {
		m.retire(Pull, NoReason, b, old, &m.orders[old])
	}
	t := taker{order: o, acted: old != 0}
	switch {
	case o.marks&parked != 0:
		m.park(b, ref, o, in.Price)
		m.emitPrices(Rest, b, ref, o)
	case b.legs != nil:
		m.arriveComplex(b, &t, ref)
	default:
		t.acted = m.interruptByOrder(b, o) || t.acted
		m.arrive(b, &t, ref, in.Show)
	}
	m.settle(b)
}

func (m *Matcher) admitAny(b *book, in *Order, o *order, old Ref) Reason {
	switch {
	case b.legs != nil:
		return m.admitComplex(b, in, o)
	case in.TimeInForce.has(continuous):
		return m.admit(b, in, o)
	}
	return m.admitParked(b, in, o, old) // which refuses an unknown time in force
}

// tradeHooked follows the Trade e, while its maker still rests.
func (m *Matcher) tradeHooked(e *Event, t *taker, ref Ref, maker *order) {
	size, price := e.Quantity, e.Price // a note would flush e
	if t.whole != nil {
		e.Kind = LegTrade
		m.describe(&e.Order, t.whole, t.ref)
	} else if m.guarded {
		m.meterFill(t.order, t.ref, size, price)
	}
	if m.guarded {
		m.meterFill(maker, ref, size, price)
	}
}

// settleAll settles b, and then every book that this disturbs. It ends because
// a book is touched again only after something traded or was cancelled.
func (m *Matcher) settleAll(b *book) {
	for ; b != nil; b = m.takeTouched() {
		if b.hooks&awaitsOpen != 0 && b.legalAway() {
			m.open(b)
		}
		m.settleBook(b)
		if b.legs != nil {
			m.workStrategy(b)
		}
		for _, id := range b.strategies {
			if strategy := &m.books[id]; !strategy.empty() {
				m.touch(strategy)
			}
		}
	}
}

// touch has a book settled before the command ends.
func (m *Matcher) touch(b *book) {
	if b.touched {
		return
	}
	if b.touched = true; m.firstTouched == nil {
		m.firstTouched = b
	} else {
		m.lastTouched.nextTouched = b
	}
	m.lastTouched = b
}

func (m *Matcher) takeTouched() *book {
	b := m.firstTouched
	if b != nil {
		m.firstTouched, b.nextTouched, b.touched = b.nextTouched, nil, false
	}
	return b
}

func (b *book) empty() bool {
	buy, sell := b.own(Buy), b.own(Sell)
	return max(buy.working(), sell.working()) == noPrice && buy.lanes[parkedLane].empty() && sell.lanes[parkedLane].empty()
}
