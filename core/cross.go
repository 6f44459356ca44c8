package core

// Cross is an order that arrives with its other side. Both are plain Limit
// orders, whose time in force and self-trade modifiers are ignored. A Reject
// names Order and stands for both.
type Cross struct {
	Order Order
	// Contra takes its symbol, side and size from Order. Its Price counts only
	// in a CUBE, as Guarantee says.
	Contra    Order
	Guarantee Guarantee
}

// The least size of a QCC.
const (
	leastQCC       = 1000
	leastMiniQCC   = 10_000
	miniMultiplier = 10
)

// QCC enters a Qualified Contingent Cross, which trades whole at once or is
// cancelled.
func (m *Matcher) QCC(c *Cross) {
	b, price := m.bookOf(c.Order.Symbol), c.Order.Price
	reason := m.refuseCross(b, c, b != nil && price > 0 && price <= b.maxPrice)
	if reason == NoReason || reason == NotOpen {
		if size := c.Order.Quantity; size < leastQCC || b.settings.Multiplier == miniMultiplier && size < leastMiniQCC {
			reason = BadQuantity
		}
	}
	if reason == NoReason {
		reason = m.screenCross(b, c, price)
	}
	if reason != NoReason {
		m.rejectCross(b, c, reason)
		return
	}
	first, second := m.acceptCross(b, c, price)
	reason = m.judgeQCC(b, price)
	if m.explainer != nil {
		m.explainQCC(b, price, reason)
	}
	if reason == NoReason {
		m.exchange(CrossTrade, b, part(first), part(second), c.Order.Quantity, price)
	} else {
		m.retire(Cancel, reason, b, first, &m.orders[first])
		m.retire(Cancel, reason, b, second, &m.orders[second])
	}
	m.settle(b)
}

func (m *Matcher) judgeQCC(b *book, price Price) Reason {
	at, ok := b.onGrid(Buy, price)
	switch {
	case !ok:
		return BadPrice
	case at < b.own(Buy).national() || -at < b.own(Sell).national():
		return OutsideNBBO
	case m.customerAt(b.own(Buy), at) || m.customerAt(b.own(Sell), -at):
		return CustomerPriority
	}
	return NoReason
}

// customerAt reports whether a Customer order works or is displayed at level.
func (m *Matcher) customerAt(s *bookSide, level tick) bool {
	for in := shownLane; in <= elsewhereLane; in++ {
		for p := m.firstAt(&s.lanes[in], level); p != 0; p = m.behind(p) {
			if _, o := m.orderOf(p); o.marks&customer != 0 {
				return true
			}
		}
	}
	return false
}

// refuseCross gives the reasons that a QCC and a CUBE share.
func (m *Matcher) refuseCross(b *book, c *Cross, goodPrice bool) Reason {
	first, second := &c.Order, &c.Contra
	switch {
	case b == nil:
		return UnknownSymbol
	case first.Key() == second.Key() || m.find(first.Key()) != 0 || m.find(second.Key()) != 0:
		return DuplicateID
	case first.Quantity-1 >= b.maxQuantity:
		return BadQuantity
	case !goodPrice:
		return BadPrice
	case !b.rules.IsOptions() || b.legs != nil || first.Side > Sell || first.Type != Limit || second.Type != Limit ||
		first.Show|second.Show != 0 || int(max(first.Firm, second.Firm)) >= len(m.firms):
		return NotAllowed
	case b.state != Open:
		return NotOpen
	case !m.hasRoomToPark(2, 2):
		return Capacity
	}
	return NoReason
}

// halves returns the two orders as they are parked.
func (c *Cross) halves(contraPrice Price) (first, second Order) {
	first, second = c.Order, c.Contra
	first.TimeInForce, second.TimeInForce = Day, Day
	second.Symbol, second.Side, second.Quantity, second.Price = first.Symbol, first.Side.Opposite(), first.Quantity, contraPrice
	return first, second
}

func (m *Matcher) screenCross(b *book, c *Cross, contraPrice Price) Reason {
	if !m.guarded {
		return NoReason
	}
	first, second := c.halves(contraPrice)
	if reason := m.screen(b, &first, 0, 0); reason != NoReason {
		return reason
	}
	var beside Price
	if first.Firm == second.Firm {
		beside = m.Notional(&first)
	}
	return m.screen(b, &second, 0, beside)
}

func (m *Matcher) rejectCross(b *book, c *Cross, reason Reason) {
	m.reject(c.Order.Symbol, c.Order.Side, c.Order.Key(), reason)
	if b != nil {
		m.settle(b)
	}
}

// acceptCross parks both halves of a cross that nothing refuses.
func (m *Matcher) acceptCross(b *book, c *Cross, contraPrice Price) (first, second Ref) {
	order, contra := c.halves(contraPrice)
	return m.acceptHalf(b, &order), m.acceptHalf(b, &contra)
}

func (m *Matcher) acceptHalf(b *book, in *Order) Ref {
	ref, o := m.takeOrder()
	if m.admitPlain(b, in, o, true) != NoReason {
		panic("core: half of an accepted cross is refused")
	}
	o.terms = packTerms(paired, SelfTradeDefault, ByMPID)
	m.park(b, ref, o, in.Price)
	m.emitPrices(Accept, b, ref, o)
	return ref
}
