package core

// State says whether a symbol trades.
type State uint8

// The states.
const (
	Open State = iota
	Halted
	PreOpen
	Closed
)

// lane names one of the ladders of a side.
type lane uint8

const (
	// The three ranking categories, by working price.
	heldLane  lane = iota // held market orders
	shownLane             // size displayed at its working price
	darkLane              // all other size

	// elsewhereLane holds, by display price, orders that work at another.
	elsewhereLane

	// Floating orders by stance, each lane followed by its twin for the types
	// that never take. Risers are negated, to put the lowest first.
	risersLane
	_
	fallersLane
	_

	// parkedLane is one queue, by time, of the orders that wait for an auction.
	parkedLane
)

type bookSide struct {
	// Every arrival reads away and the first three lanes, so they share a cache line.
	away     tick // the away market's best price on this side, or noPrice
	lanes    [parkedLane + 1]ladder
	awaySize Quantity
	// collar is the furthest that a market order may go, or anyPrice.
	collar tick
	_      [88]byte // a side of 256 bytes is found with a shift
}

// tradable returns the best price at which the side would trade, here or away.
func (s *bookSide) tradable() tick { return max(s.away, s.working()) }

// isReachedBy reports whether an order of the other side with this limit meets anything, here or away.
func (s *bookSide) isReachedBy(limit tick) bool {
	t := -limit
	return s.lanes[shownLane].best >= t || s.away >= t || s.lanes[darkLane].best >= t || s.lanes[heldLane].best >= t
}

// followsBook reports whether the side has an order that may move when the other side's prices here do.
func (s *bookSide) followsBook() bool {
	return max(s.lanes[heldLane].best, s.lanes[risersLane+1].best, s.lanes[fallersLane+1].best) != noPrice
}

// working returns the best price at which the side would trade.
func (s *bookSide) working() tick {
	return max(s.lanes[heldLane].best, s.lanes[shownLane].best, s.lanes[darkLane].best)
}

// displayed returns the exchange's own best displayed price.
func (s *bookSide) displayed() tick {
	return max(s.lanes[shownLane].best, s.lanes[elsewhereLane].best)
}

// national returns this side of the NBBO.
func (s *bookSide) national() tick { return max(s.away, s.displayed()) }

// book is a whole number of cache lines. The first has all that a plain command reads but the sides.
type book struct {
	grid        *grid
	maxPrice    Price
	entries     uint64 // the latest time of entry
	maxQuantity Quantity
	// smallOrder is the largest that is marked small: 0 where that means nothing.
	smallOrder Quantity
	// floating counts orders whose prices follow the market. Without any,
	// there is nothing to settle.
	floating uint32
	id       SymbolID
	state    State
	hooks    hooks
	rules    Rules
	_        [21]byte
	sides    [2]bookSide
	lastSale Price
	settings Symbol

	// closePrice overrides the setting from the second day on. closingPrice is
	// that of today's closing auction. Either may be 0.
	closePrice, closingPrice Price
	cube                     cube
	legs                     []Leg      // of a strategy
	strategies               []SymbolID // that it is a leg of
	touched                  bool
	nextTouched              *book
	_                        [40]byte
}

func newBook(id SymbolID, s Symbol) book {
	b := book{
		id: id, rules: s.Rules, grid: gridOf(s), settings: s, state: s.State,
		maxPrice: s.Rules.MaxPrice(), maxQuantity: s.Rules.MaxQuantity(),
	}
	if s.Rules == AmericanOptions {
		b.smallOrder = s.Entitlements.SmallOrder
	}
	for i := range b.sides {
		b.sides[i].away = noPrice
		for in := range b.sides[i].lanes {
			b.sides[i].lanes[in].best = noPrice
		}
	}
	b.setCollars()
	return b
}

func (b *book) own(s Side) *bookSide    { return &b.sides[s&1] }
func (b *book) contra(s Side) *bookSide { return &b.sides[s&1^1] }

// price converts a tick in side's view.
func (b *book) price(side Side, t tick) Price {
	if t == anyPrice {
		return Market
	}
	return b.grid.price(side.view(t))
}

// onGrid converts a price to side's view, if it is an allowed one.
func (b *book) onGrid(side Side, p Price) (tick, bool) {
	t, ok := b.grid.tickOf(p)
	return side.view(t), ok
}

// bookOf returns nil for a symbol that is not listed.
func (m *Matcher) bookOf(symbol SymbolID) *book {
	if int(symbol) >= len(m.books) {
		return nil
	}
	return &m.books[symbol]
}

// remove takes a resting order out of the book and frees its slot.
func (m *Matcher) remove(b *book, ref Ref, o *order) {
	s := b.own(o.side)
	m.dequeue(s, part(ref))
	if o.aside != 0 {
		m.dropAside(b, o)
	}
	m.ids.remove(o, ref)
	m.resting--
	m.releaseOrder(ref, o)
}

func (m *Matcher) dropAside(b *book, o *order) {
	for which := range uint32(len(aside{}.links)) {
		m.dequeue(b.own(o.side), o.part(which))
	}
	if m.asides[o.aside].show == 0 && o.marks&parked == 0 {
		b.floating--
	}
	m.releaseAside(o)
}

// shown returns the displayed size of a resting order.
func (m *Matcher) shown(o *order) Quantity {
	if o.aside == 0 || o.kind.has(sliding) {
		return o.open
	}
	return min(m.asides[o.aside].shown, o.open)
}

// limitOf returns a resting order's limit.
func (m *Matcher) limitOf(b *book, o *order) Price {
	if o.marks&parked != 0 {
		return m.parkedLimit(o)
	}
	return b.price(o.side, o.limit)
}

// prices returns a resting order's working price, and its display price or 0.
func (m *Matcher) prices(b *book, o *order) (working, display Price) {
	if o.marks&parked != 0 {
		return m.limitOf(b, o), 0
	}
	if o.aside == 0 || m.asides[o.aside].show != 0 {
		limit := b.price(o.side, o.limit)
		return limit, limit
	}
	at := m.asides[o.aside].stance
	if o.kind.has(sliding) {
		display = b.price(o.side, at.display())
	}
	return b.price(o.side, at.working()), display
}

// emitPrices reports a Rest, Reprice or Refill.
func (m *Matcher) emitPrices(kind Kind, b *book, ref Ref, o *order) {
	working, display := m.prices(b, o)
	m.emit(kind, NoReason, o, ref, o.open, working).Display = display
}

// retire reports a resting order as gone, and removes it.
func (m *Matcher) retire(kind Kind, reason Reason, b *book, ref Ref, o *order) *Event {
	open := o.open
	o.open = 0
	limit := b.price(o.side, o.limit) // limitOf, which is too large to inline
	if o.marks&parked != 0 {
		limit = m.parkedLimit(o)
	}
	e := m.emit(kind, reason, o, ref, open, limit)
	m.remove(b, ref, o)
	return e
}
