package core

// Halt stops trading in a symbol. It cancels all quotes, ALOs and RALOs, in
// order of entry: Arca Rules 6.37A-O(a)(5) and 6.62-O(t).
func (m *Matcher) Halt(symbol SymbolID) error {
	b := m.bookOf(symbol)
	if b == nil {
		return ErrUnknownSymbol
	}
	b.state = Halted
	m.cancelWhere(b, TradingHalt, func(o *order) bool { return o.kind.IsQuote() || o.kind.in(addOnly) })
	return nil
}

// cancelWhere cancels the resting orders that goes picks, in order of entry.
func (m *Matcher) cancelWhere(b *book, reason Reason, goes func(*order) bool) {
	for side := range Sell + 1 {
		for in := heldLane; in <= darkLane; in++ {
			for _, p := range m.parts(&b.own(side).lanes[in]) {
				if p < inAside && goes(&m.orders[p]) {
					m.victims.push(&m.orders[p], Ref(p))
				}
			}
		}
	}
	for ref := m.victims.pop(m.orders); ref != 0; ref = m.victims.pop(m.orders) {
		m.retire(Cancel, reason, b, ref, &m.orders[ref])
	}
}
