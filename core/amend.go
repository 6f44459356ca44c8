package core

// target returns the resting order that a command names. If there is none it
// rejects the command and returns a nil order.
func (m *Matcher) target(symbol SymbolID, key Key) (*book, Ref, *order) {
	ref := m.find(key)
	if o := m.order(ref); ref != 0 && o.symbol == symbol {
		if o.terms.timeInForce().has(halfOfCross) { // a guarantee cannot be withdrawn
			m.reject(symbol, o.side, key, NotAllowed)
			return nil, 0, nil
		}
		return &m.books[symbol], ref, o
	}
	m.reject(symbol, Buy, key, UnknownOrder)
	return nil, 0, nil
}

// amendable reports whether a resting order may be reduced or replaced. A market
// order may only while it waits for an auction: otherwise it is already at work.
func (m *Matcher) amendable(b *book, o *order) bool {
	if o.kind == held {
		return b.queuesForAuction(o.terms.timeInForce()) && m.corrects(AmendableMarketOrders)
	}
	return !o.kind.IsQuote()
}

// mayBecomeMarket reports whether a market order with this time in force may
// replace o. It must wait for an auction, and o be a market or auction-only order.
func (m *Matcher) mayBecomeMarket(b *book, o *order, timeInForce TimeInForce) bool {
	return (o.kind == held || o.terms.timeInForce().parksForAuction()) && b.queuesForAuction(timeInForce) &&
		m.corrects(AmendableMarketOrders)
}

// queuesForAuction reports whether an order can do nothing before the next auction.
func (b *book) queuesForAuction(timeInForce TimeInForce) bool {
	return b.state != Open || timeInForce.parksForAuction()
}

// cancel is Cancel for any order.
func (m *Matcher) cancel(symbol SymbolID, key Key) {
	if b, ref, o := m.target(symbol, key); o != nil {
		m.retire(Cancel, ByUser, b, ref, o)
		m.settle(b)
	}
}

// replace is Replace for any order.
func (m *Matcher) replace(symbol SymbolID, key Key, open Quantity, limit Price) {
	b, ref, o := m.target(symbol, key)
	switch {
	case o == nil:
	case !m.amendable(b, o) || limit == Market && !m.mayBecomeMarket(b, o, o.terms.timeInForce()):
		m.reject(symbol, o.side, key, NotAllowed)
	case limit == m.limitOf(b, o) && open-1 < o.open:
		m.reduce(b, ref, o, open)
	default:
		in := m.termsOf(b, ref, o)
		in.Quantity, in.Price = open, limit
		m.enter(b, &in, ref)
	}
}

// supersede is Supersede for any order.
func (m *Matcher) supersede(old OrderID, in *Order) {
	b, ref, o := m.target(in.Symbol, Key{old, in.Owner})
	switch {
	case o == nil:
	case !m.amendable(b, o) || in.Type.IsQuote() || in.Side != o.side,
		in.Price == Market && !m.mayBecomeMarket(b, o, in.TimeInForce):
		m.reject(in.Symbol, in.Side, in.Key(), NotAllowed)
	case in.ID != old && m.find(in.Key()) != 0:
		m.reject(in.Symbol, in.Side, in.Key(), DuplicateID)
	default:
		m.enter(b, in, ref)
	}
}

// Modify lowers a resting order's open quantity and renames it to id, which
// may be its own. It keeps its rank.
func (m *Matcher) Modify(symbol SymbolID, key Key, id OrderID, open Quantity) {
	b, ref, o := m.target(symbol, key)
	switch {
	case o == nil:
	case !m.amendable(b, o):
		m.reject(symbol, o.side, key, NotAllowed)
	case id != key.ID && m.find(Key{id, key.Owner}) != 0:
		m.reject(symbol, o.side, key, DuplicateID)
	case open-1 >= o.open:
		m.reject(symbol, o.side, key, BadQuantity)
	default:
		m.ids.remove(o, ref)
		o.id = id
		m.insertID(o, ref)
		m.reduce(b, ref, o, open)
	}
}

// reduce moves no price, so the book needs no settling.
func (m *Matcher) reduce(b *book, ref Ref, o *order, open Quantity) {
	cut := o.open - open
	m.shrink(b, o, cut)
	m.emit(Reduce, ByUser, o, ref, cut, m.limitOf(b, o))
}

// termsOf returns the order that would arrive as o now stands.
func (m *Matcher) termsOf(b *book, ref Ref, o *order) Order {
	in := Order{
		ID: o.id, Price: m.limitOf(b, o), Owner: o.owner, Symbol: o.symbol, Quantity: o.open,
		Tag: o.tag, Firm: o.firm, Directed: o.directed, Side: o.side, Type: o.kind,
		TimeInForce: o.terms.timeInForce(), SelfTrade: max(o.terms.modifier(), SelfTradeNone),
		Scope: o.terms.scope(), Customer: o.marks&customer != 0,
	}
	if o.kind.IsQuote() || m.hasStake(o) {
		in.Maker = m.stakeOf(o, ref).maker
	}
	if o.kind == held {
		in.Type = Limit
	}
	if in.TimeInForce == paired {
		in.TimeInForce = Day
	}
	if o.aside != 0 {
		in.Show = m.asides[o.aside].show
	}
	return in
}
