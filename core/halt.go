package core

// Halt stops trading in a symbol. It cancels all quotes, ALOs and RALOs, in
// order of entry: Arca Rules 6.37A-O(a)(5) and 6.62-O(t).
func (m *Matcher) Halt(symbol SymbolID) error {
	b := m.bookOf(symbol)
	if b == nil {
		return ErrUnknownSymbol
	}
	m.endCube(b, TradingHalt)
	m.setState(b, Halted)
	m.cancelWhere(b, TradingHalt, func(o *order) bool { return o.kind.has(quoting | addOnly) })
	m.settle(b)
	return nil
}

// cancelWhere cancels the resting orders that goes picks, in order of entry.
func (m *Matcher) cancelWhere(b *book, reason Reason, goes func(*order) bool) {
	m.collect(b, &m.victims, goes)
	for _, w := range m.waiting {
		if o := &m.orders[w.ref]; o.entry == w.entry && o.symbol == b.id && goes(o) {
			m.victims.push(o, w.ref)
		}
	}
	for ref := m.victims.pop(m.orders); ref != 0; ref = m.victims.pop(m.orders) {
		m.retire(Cancel, reason, b, ref, &m.orders[ref])
	}
}

// homeLanes are those that hold an order's own link, and a reserve's second.
var homeLanes = [...]lane{heldLane, shownLane, darkLane, parkedLane}

// collect queues the orders on a book's ladders that wanted picks.
func (m *Matcher) collect(b *book, q *entryQueue, wanted func(*order) bool) {
	for side := range Sell + 1 {
		for _, in := range homeLanes {
			for _, p := range m.parts(&b.own(side).lanes[in]) {
				if p < inAside && wanted(&m.orders[p]) {
					q.push(&m.orders[p], Ref(p))
				}
			}
		}
	}
}
