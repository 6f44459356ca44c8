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
		m.expireInStrategies(b)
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
	m.cancelWhere(b, Expired, endsWithDay)
	m.settle(b)
	return nil
}

// StartDay puts a symbol in PreOpen with no last sale, closing it first if need
// be. Its previous close becomes closePrice; for 0, the closing auction's price,
// else the last sale, else what it was. A strategy needs a call of its own, and
// ResetExecuted is the firms' part.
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
	// A book saved without this correction may hold orders sent after its close.
	if m.corrects(DayOrdersEnd) {
		m.cancelWhere(b, Expired, endsWithDay)
	}
	b.closePrice = cmp.Or(closePrice, b.closingPrice, b.lastSale, b.closePrice)
	b.closingPrice, b.lastSale = 0, 0
	b.setCollars()
	m.setState(b, PreOpen)
}

func endsWithDay(o *order) bool { return !o.terms.timeInForce().has(outlivesDay) }

// missesDay reports whether an order comes too late to trade on the only day that
// it is good for. The day is over for a strategy once any of its legs has closed.
func (m *Matcher) missesDay(b *book, timeInForce TimeInForce) bool {
	closed := b.state == Closed
	for _, leg := range b.legs {
		closed = closed || m.books[leg.Symbol].state == Closed
	}
	return closed && !timeInForce.has(outlivesDay) && m.corrects(DayOrdersEnd)
}

// expireInStrategies is for a series that goes into its next day by itself. A
// strategy that was never closed would trade the orders of the day before with it.
func (m *Matcher) expireInStrategies(leg *book) {
	if !m.corrects(DayOrdersEnd) {
		return
	}
	for _, id := range leg.strategies {
		m.cancelWhere(&m.books[id], Expired, endsWithDay)
	}
}

func (m *Matcher) setState(b *book, state State) {
	if b.hooks &^= awaitsOpen; b.state != state {
		b.state = state
		e := m.next()
		e.Kind, e.Symbol, e.State = StateChange, b.id, state
	}
}
