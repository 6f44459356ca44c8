package core

import "cmp"

// Open runs a symbol's opening or reopening auction and starts continuous
// trading. An options series waits until its away quote is legal, and then opens
// by itself. A closed symbol starts its next day first; an open one is left alone.
func (m *Matcher) Open(symbol SymbolID) error {
	b := m.bookOf(symbol)
	switch {
	case b == nil:
		return ErrUnknownSymbol
	case b.state == Open:
		return nil
	case b.state == Closed:
		m.startDay(b, 0)
	}
	switch {
	case b.legs != nil:
		m.setState(b, Open)
	case b.rules.IsOptions() && !b.legalAway():
		b.hooks |= awaitsOpen
		if m.explainer != nil {
			m.explainWaiting(b)
		}
	default:
		m.open(b)
	}
	m.settle(b)
	return nil
}

// Close runs the closing auction of an open equities symbol, and expires all
// but GTC orders. A closed symbol is left alone.
func (m *Matcher) Close(symbol SymbolID) error {
	b := m.bookOf(symbol)
	if b == nil {
		return ErrUnknownSymbol
	}
	if b.state == Closed {
		return nil
	}
	m.endCube(b, NotOpen)
	if b.state == Open && !b.rules.IsOptions() {
		b.closingPrice = m.runAuction(b)
	}
	m.setState(b, Closed)
	m.cancelWhere(b, Expired, func(o *order) bool { return !o.terms.timeInForce().has(outlivesDay) })
	m.settle(b)
	return nil
}

// StartDay puts a symbol in PreOpen with no last sale, closing it first if need
// be. Its previous close becomes closePrice; for 0, the closing auction's price,
// else the last sale, else what it was. ResetExecuted is the firms' part.
func (m *Matcher) StartDay(symbol SymbolID, closePrice Price) error {
	b := m.bookOf(symbol)
	if b != nil && (closePrice < 0 || closePrice > b.maxPrice) {
		return ErrBadPrice
	}
	if err := m.Close(symbol); err != nil {
		return err
	}
	m.startDay(b, closePrice)
	return nil
}

func (m *Matcher) startDay(b *book, closePrice Price) {
	b.closePrice = cmp.Or(closePrice, b.closingPrice, b.lastSale, b.closePrice)
	b.closingPrice, b.lastSale = 0, 0
	b.setCollars()
	m.setState(b, PreOpen)
}

func (m *Matcher) setState(b *book, state State) {
	if b.hooks &^= awaitsOpen; b.state != state {
		b.state = state
		e := m.next()
		e.Kind, e.Symbol, e.State = StateChange, b.id, state
	}
}

// open runs the auction. Then what is left comes off the ladders, and arrives in
// order of entry. That also brings every held order to the present collar.
func (m *Matcher) open(b *book) {
	m.runAuction(b)
	m.expire(b, AtOpen)
	m.setState(b, Open)
	m.collect(b, &m.waiting, func(o *order) bool { return o.marks&parked == 0 })
	for _, w := range m.waiting {
		o := &m.orders[w.ref]
		m.dequeue(b.own(o.side), part(w.ref))
		for which := uint32(0); o.aside != 0 && which <= fallerPart; which++ {
			m.dequeue(b.own(o.side), o.part(which))
		}
	}
	for ref := m.waiting.pop(m.orders); ref != 0; ref = m.waiting.pop(m.orders) {
		m.rearrive(b, ref, &m.orders[ref])
		m.settleBook(b)
	}
}

// rearrive is steps 2 and 3 for an order that keeps its Ref and time of entry.
func (m *Matcher) rearrive(b *book, ref Ref, o *order) {
	wasWorking, wasDisplay := m.prices(b, o)
	if !m.retake(b, ref, o) {
		return
	}
	show, asides := m.asides[o.aside].show, int(min(o.aside, 1))
	// The room that it holds is its own to use again.
	m.resting, m.spareAsides = m.resting-1, m.spareAsides+asides
	at, reason := m.remainder(b, o, show)
	m.resting, m.spareAsides = m.resting+1, m.spareAsides-asides
	if reason != NoReason {
		m.retire(Cancel, reason, b, ref, o)
		return
	}
	if o.aside != 0 {
		m.dropAside(b, o)
	}
	switch {
	case show != 0:
		m.postReserve(b, ref, o, show)
	case o.floats(at):
		b.floating++
		m.takeAside(ref, o).stance = at
		m.postFloating(b, ref, o)
	default:
		m.enqueue(b.own(o.side), shownLane, o.limit, part(ref))
	}
	if working, display := m.prices(b, o); working == wasWorking && display == wasDisplay {
		m.emitPrices(Requeue, b, ref, o)
		return
	}
	if m.explainer != nil {
		m.explainStance(b, o, at)
	}
	m.emitPrices(Reprice, b, ref, o)
}
