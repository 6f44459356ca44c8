package core

import "fmt"

// The audit of what the rules promise between commands.
//
// Some states look wrong and are allowed, so nothing here checks them:
//   - A book that is not open may be crossed: its orders wait for the auction.
//   - A displayed order stands its ground when the away quote locks or crosses it.
//   - Two complex orders may cross if no prices for the legs fit between them.
//   - A firm may be over its gross credit with no breach. SetExposureElsewhere
//     settles nothing: the firm's next order or trade is judged by it.

func (m *Matcher) auditRules() error {
	if err := m.auditCubes(); err != nil {
		return err
	}
	for i := range m.books {
		if err := m.auditSpread(&m.books[i]); err != nil {
			return err
		}
	}
	for ref := Ref(1); ref <= m.usedOrder; ref++ {
		if m.isResting(ref) {
			if err := m.auditMayRest(ref, &m.orders[ref]); err != nil {
				return err
			}
		}
	}
	return m.auditExposure()
}

// auditSpread checks that nothing in an open book should have traded.
func (m *Matcher) auditSpread(b *book) error {
	if b.legs == nil {
		if bid, offer := b.own(Buy).working(), b.own(Sell).working(); b.state == Open && bid >= -offer {
			return b.fault("it is open and locked or crossed: a bid works at %v and an offer at %v", b.price(Buy, bid), b.price(Sell, offer))
		}
		return nil
	}
	for side := range Sell + 1 {
		if ref := m.firstComplex(b, side); ref != 0 && m.strategyTrades(b) {
			if _, units := m.legMarket(b, &m.orders[ref]); units > 0 {
				return m.orders[ref].fault("it rests though the legs can fill %d of it", units)
			}
		}
	}
	return nil
}

// auditMayRest checks that a resting order should not have gone or moved.
func (m *Matcher) auditMayRest(ref Ref, o *order) error {
	b, timeInForce := &m.books[o.symbol], o.terms.timeInForce()
	switch {
	case !timeInForce.has(rests):
		return o.fault("it rests with the time in force %v", timeInForce)
	case timeInForce == AtOpen && b.state == Open:
		return o.fault("it waits for the opening of a symbol that is open")
	case timeInForce.has(cubeOnly):
		return m.auditCubeOrder(b, ref, o)
	case b.state == Open && m.isFloating(o):
		if at, right := m.asides[o.aside].stance, m.rightStance(b, o); at != right {
			return o.fault("it has not followed the market: it works at %v (stance %d), and belongs at %v (stance %d)",
				b.price(o.side, at.working()), at, b.price(o.side, right.working()), right)
		}
	}
	return nil
}

// auditCubes checks that the timers and the running CUBEs are the same set, with
// the timers in the order that they fall due.
func (m *Matcher) auditCubes() error {
	for _, id := range m.cubes {
		if b := m.bookOf(id); b == nil || b.hooks&inCube == 0 {
			return fmt.Errorf("symbol %d: it has a timer and no CUBE", id)
		}
	}
	running := 0
	for i := range m.books {
		if b := &m.books[i]; b.hooks&inCube != 0 {
			if err := m.auditCube(b); err != nil {
				return err
			}
			running++
		}
	}
	if running != len(m.cubes) {
		return fmt.Errorf("%d CUBEs run, and the timers are for symbols %v", running, m.cubes)
	}
	return nil
}

func (m *Matcher) auditCube(b *book) error {
	c := &b.cube
	switch timer := m.timerIndex(b); {
	case b.state != Open || b.rules != AmericanOptions || b.legs != nil:
		return b.fault("a CUBE runs, but it is not an open American options series")
	case timer == len(m.cubes) || m.cubes[timer] != b.id:
		return b.fault("its CUBE's timer is missing or out of order")
	case c.dueNanos <= m.nowNanos:
		return b.fault("its CUBE was due at %d ns, and the clock is at %d", c.dueNanos, m.nowNanos)
	case !m.isHalfOfCross(b, c.agency) || !m.isHalfOfCross(b, c.contra):
		return b.fault("its CUBE has lost the agency order or the contra")
	}
	// A restore tells the two apart by their times of entry.
	switch agency, contra := &m.orders[c.agency], &m.orders[c.contra]; {
	case agency.side == contra.side || agency.open != contra.open || agency.entry > contra.entry:
		return agency.fault("its contra, order %d, is not a later order for the same size on the other side", contra.id)
	case max(c.floor, c.matchFrom) > c.guaranteed || c.guaranteed > c.start:
		signed := agency.side.signed
		return b.fault("its CUBE's prices are out of order: it trades from %v, matches from %v, guarantees %v and started at %v",
			signed(c.floor), signed(c.matchFrom), signed(c.guaranteed), signed(c.start))
	}
	return nil
}

func (m *Matcher) isHalfOfCross(b *book, ref Ref) bool {
	return m.isResting(ref) && m.orders[ref].symbol == b.id && m.orders[ref].terms.timeInForce().has(halfOfCross)
}

// auditCubeOrder checks a response, or half of a cross. A QCC's halves never
// outlive its command.
func (m *Matcher) auditCubeOrder(b *book, ref Ref, o *order) error {
	switch {
	case b.hooks&inCube == 0:
		return o.fault("it belongs to a CUBE, and none is running")
	case ref == b.cube.agency || ref == b.cube.contra:
		return nil
	case o.terms.timeInForce().has(halfOfCross):
		return o.fault("it is half of a cross, but not of the running CUBE")
	case o.side == m.orders[b.cube.agency].side:
		return o.fault("it responds to a CUBE on the agency order's own side")
	}
	return nil
}

// auditExposure adds up each firm's resting orders afresh. It leaves out orders
// of no firm, whose total nothing reads and no snapshot keeps.
func (m *Matcher) auditExposure() error {
	for i := range m.books {
		if b := &m.books[i]; (b.hooks&guarded != 0) != m.guarded {
			return b.fault("it disagrees with the matcher on whether exposure is counted")
		}
	}
	if !m.guarded {
		return nil
	}
	open := make([]total, len(m.accounts))
	for ref := Ref(1); ref <= m.usedOrder; ref++ {
		if o := &m.orders[ref]; o.entry != 0 {
			open[o.firm].add(m.worth(o, ref, o.open))
		}
	}
	for firm := 1; firm < len(open); firm++ {
		if counted := m.accounts[firm].open; counted != open[firm] {
			return fmt.Errorf("firm %d: its open exposure is counted as %v, and its resting orders are worth %v", firm, counted.price(), open[firm].price())
		}
	}
	return nil
}
