package core

// Most commands are plain: an order arrives in an open book and reaches nothing, here or away, or one
// that is wholly displayed at its limit is cancelled or moved. The rules then come to very little, and
// this file does just that. Each command here first makes sure that it is plain, changing nothing, and
// otherwise hands over to the general steps, which alone ever refuse anything. A property test holds
// the two to the same events and the same books.
//
// The functions are long and end in their calls, because Go saves every register around a call.

// Submit enters an order, or one side of a quote.
func (m *Matcher) Submit(in *Order) {
	if int(in.Symbol) >= len(m.books) || int(in.Firm) >= len(m.firms) {
		m.submit(in)
	} else if b := &m.books[in.Symbol]; b.isSimple() && in.isSimple() && m.firms[in.Firm].isSimple() {
		m.post(b, in, terms(Day))
	} else if in.Type.IsQuote() {
		m.requote(b, in)
	} else {
		m.submitWithTerms(b, in)
	}
}

// isSimple reports whether a book is open, and has nothing beyond continuous trading.
func (b *book) isSimple() bool { return uint16(b.state)|uint16(b.hooks)<<8 == uint16(Open) }

// isSimple reports whether an order is a Day limit order with no reserve and no self-trade modifier.
// Each byte is read alone, since one load of several that have just been stored would wait for them all.
func (o *Order) isSimple() bool {
	return uint32(uint8(o.Side>>1)|uint8(o.Type)|uint8(o.TimeInForce)|uint8(o.SelfTrade))|uint32(o.Show) == 0
}

// isSimple reports whether a firm's orders get no self-trade modifier unless they ask for one.
func (f *Firm) isSimple() bool { return !f.MarketMaker && f.SelfTrade == SelfTradeDefault }

// takesPlain reports whether a book is in continuous trading, with at most risk limits to apply, and
// strategies to look at afterwards.
func (b *book) takesPlain() bool { return b.state == Open && b.hooks&^(guarded|isLeg) == 0 }

// submitWithTerms is Submit for an order whose type, terms or firm need a closer look.
func (m *Matcher) submitWithTerms(b *book, in *Order) {
	firm := &m.firms[in.Firm]
	t, ok := termsFor(b, in, firm)
	switch {
	case !ok || !b.takesPlain() || in.Show != 0 || in.Side > Sell || !in.TimeInForce.has(continuous),
		in.Type != Limit && (!in.Type.has(postsAtLimit) || !allowed(b, in, in.Type, firm)):
		m.submit(in)
	case m.guarded && !m.passesScreen(b, in, 0):
		m.submit(in)
	case in.TimeInForce.has(rests):
		m.post(b, in, t)
	default:
		m.expireAtOnce(b, in)
	}
}

// post rests an order at its limit, if its size and price allow that and its id is free.
func (m *Matcher) post(b *book, in *Order, t terms) {
	side := in.Side & 1
	at, onGrid := b.grid.tickOf(in.Price)
	limit := side.view(at)
	if !onGrid || in.Quantity-1 >= b.maxQuantity || b.sides[side^1].isReachedBy(limit) ||
		m.resting >= m.plainRoom || m.eventCount >= eventBatch {
		m.submit(in)
		return
	}
	hash := m.ids.hash(in.ID, in.Owner)
	bucket := m.ids.at(m.ids.home(hash))
	alone := m.hasSparseIDs() && bucket.tags == 0
	if !alone && (bucket.tagged(hash) != 0 || bucket.wasPassed() || bucket.free() == 0) {
		m.submit(in)
		return
	}
	ref, o := m.takeOrder()
	if alone {
		bucket.tags, bucket.refs[0] = hash.tag(), ref
	} else {
		bucket.fill(hash, ref)
	}
	m.resting++
	o.id, o.owner, o.symbol, o.aside, o.side, o.kind, o.terms = in.ID, in.Owner, in.Symbol, 0, side, in.Type, t
	b.enter(o, in, limit)
	m.nextPlain().rest(o, ref, in.Price)
	if b.floating != 0 || b.hooks != 0 {
		m.enqueue(b.own(side), shownLane, limit, part(ref))
		m.finishPlain(b, Rest, ref, o)
		return
	}
	m.queueUp(&b.sides[side].lanes[shownLane], shownLane, limit, part(ref), &o.link)
}

// passiveLimit returns the limit of an order whose size and price are sound, and which reaches nothing.
func (b *book) passiveLimit(side Side, size Quantity, price Price) (limit tick, passive bool) {
	at, onGrid := b.grid.tickOf(price)
	limit = side.view(at)
	return limit, onGrid && size-1 < b.maxQuantity && !b.contra(side).isReachedBy(limit)
}

// expireAtOnce cancels an order that may not rest, if it reaches nothing.
func (m *Matcher) expireAtOnce(b *book, in *Order) {
	if _, passive := b.passiveLimit(in.Side, in.Quantity, in.Price); !passive || m.find(Key{in.ID, in.Owner}) != 0 {
		m.submit(in)
		return
	}
	b.entries++
	e := m.next()
	e.Kind, e.Reason, e.Side, e.Symbol, e.Quantity, e.Price = Cancel, UnfilledIOC, in.Side, in.Symbol, in.Quantity, in.Price
	e.Order.ID, e.Order.Owner = in.ID, in.Owner
}

// requote moves the previous quote of the same side to the new one's price and size.
func (m *Matcher) requote(b *book, in *Order) {
	ref := m.find(Key{in.Maker.QuoteID(in.Symbol, in.Side), in.Owner})
	o := m.order(ref)
	// The previous quote shows that its firm may quote in this book.
	if ref == 0 || !o.kind.IsQuote() || o.firm != in.Firm || o.side != in.Side || !m.canRepost(o) || !b.takesPlain() ||
		!in.Type.has(postsAtLimit) || in.TimeInForce != Day || in.Show != 0 {
		m.submit(in)
		return
	}
	at, onGrid := b.grid.tickOf(in.Price)
	limit := o.side.view(at)
	t, ok := termsFor(b, in, &m.firms[in.Firm])
	if !ok || !onGrid || in.Quantity-1 >= b.maxQuantity || b.contra(o.side).isReachedBy(limit) || m.guarded && !m.passesScreen(b, in, ref) {
		m.submit(in)
		return
	}
	m.pull(b, ref, o)
	o.kind, o.terms = in.Type, t
	b.enter(o, in, limit)
	m.repost(b, ref, o, in.Price)
}

// Replace gives a resting order a new limit and open quantity. With the same
// limit and no more size it is a Reduce and keeps its rank. Otherwise it
// arrives anew, and if that is refused the original stays.
func (m *Matcher) Replace(symbol SymbolID, key Key, open Quantity, limit Price) {
	ref := m.find(key)
	o := m.order(ref)
	if ref == 0 || o.symbol != symbol || o.kind != Limit || o.terms.modifier() != SelfTradeDefault || m.firms[o.firm].MarketMaker ||
		!m.canRepost(o) || !m.books[symbol].isSimple() {
		m.replace(symbol, key, open, limit)
		return
	}
	b := &m.books[symbol]
	at, passive := b.passiveLimit(o.side, open, limit)
	if !passive || at == o.limit && open <= o.open {
		m.replace(symbol, key, open, limit)
		return
	}
	m.pull(b, ref, o)
	b.entries++
	o.entry, o.limit, o.open, o.marks = b.entries, at, open, o.marks&customer|b.sizeMark(open)
	m.repost(b, ref, o, limit)
}

// Supersede replaces the resting order old of the same Owner, symbol and side
// with in, which always takes a new time. If in is refused, the original stays.
func (m *Matcher) Supersede(old OrderID, in *Order) {
	ref := m.find(Key{old, in.Owner})
	o := m.order(ref)
	if ref == 0 || o.symbol != in.Symbol || o.side != in.Side || o.firm != in.Firm || o.kind.IsQuote() || !m.canRepost(o) ||
		in.Type != Limit || in.Show != 0 || in.TimeInForce != Day && in.TimeInForce != GTC || in.ID != old && m.find(in.Key()) != 0 {
		m.supersede(old, in)
		return
	}
	b := &m.books[in.Symbol]
	limit, passive := b.passiveLimit(in.Side, in.Quantity, in.Price)
	t, ok := termsFor(b, in, &m.firms[in.Firm])
	if !ok || !passive || !b.takesPlain() || m.guarded && !m.passesScreen(b, in, ref) {
		m.supersede(old, in)
		return
	}
	m.pull(b, ref, o)
	m.ids.remove(o, ref)
	o.id, o.kind, o.terms = in.ID, Limit, t
	m.ids.put(o, ref)
	b.enter(o, in, limit)
	m.repost(b, ref, o, in.Price)
}

// canRepost reports whether an order is wholly displayed at its limit, and there is room to move it.
func (m *Matcher) canRepost(o *order) bool {
	return o.aside == 0 && m.sparePages >= pagesForOrder && m.eventCount < eventBatch-1
}

// pull takes an order out of its queue, for the one that replaces it to have its slot.
func (m *Matcher) pull(b *book, ref Ref, o *order) {
	m.nextPlain().end(Pull, NoReason, o, ref, b.grid.price(o.side.view(o.limit)))
	if m.guarded {
		m.meter(Pull, o, ref, o.open)
	}
	m.leave(&b.own(o.side).lanes[shownLane], part(ref), &o.link)
}

// repost follows pull, once the slot has the new order.
func (m *Matcher) repost(b *book, ref Ref, o *order, price Price) {
	m.nextPlain().rest(o, ref, price)
	m.queueUp(&b.own(o.side).lanes[shownLane], shownLane, o.limit, part(ref), &o.link)
	if b.floating != 0 || b.hooks != 0 {
		m.finishPlain(b, Rest, ref, o)
	}
}

// Cancel removes a resting order or quote side.
func (m *Matcher) Cancel(symbol SymbolID, key Key) {
	hash := m.ids.hash(key.ID, key.Owner)
	bucket := m.ids.at(m.ids.home(hash))
	ref, otherTags := bucket.refs[0], uint64(0)
	if !m.hasSparseIDs() || bucket.tags != hash.tag() {
		slots := bucket.tagged(hash)
		if slots == 0 {
			m.cancel(symbol, key)
			return
		}
		ref, otherTags = bucket.refs[slots.first()], bucket.without(slots.first())
	}
	o := m.order(ref)
	if o.id != key.ID || o.owner != key.Owner || o.symbol != symbol || o.aside != 0 || m.eventCount >= eventBatch {
		m.cancel(symbol, key)
		return
	}
	bucket.tags = otherTags
	b := &m.books[symbol]
	m.nextPlain().end(Cancel, ByUser, o, ref, b.grid.price(o.side.view(o.limit)))
	m.resting--
	m.releaseOrder(ref, o)
	shown := &b.own(o.side).lanes[shownLane]
	if b.floating != 0 || b.hooks != 0 {
		m.leave(shown, part(ref), &o.link)
		m.finishPlain(b, Cancel, ref, o)
		return
	}
	m.leave(shown, part(ref), &o.link)
}

// finishPlain does what a plain command leaves to do in a book with floating orders or hooks. kind is
// that of its last event, which was about all of o.
func (m *Matcher) finishPlain(b *book, kind Kind, ref Ref, o *order) {
	if m.guarded {
		m.meter(kind, o, ref, o.open)
	}
	// Only the other side's orders look at this side's prices.
	if b.hooks&^guarded != 0 || b.contra(o.side).followsBook() && b.isRestless(o.side.Opposite()) {
		m.settleAll(b)
	}
}

// nextPlain is next for a caller that has made sure of the room.
func (m *Matcher) nextPlain() *Event {
	e := &m.events[m.eventCount%eventBatch]
	m.eventCount++
	*e = Event{}
	return e
}

// rest makes a cleared event the Rest of an order that is wholly displayed at price.
func (e *Event) rest(o *order, ref Ref, price Price) {
	open := o.open
	e.Kind, e.Side, e.Symbol, e.Quantity, e.Price, e.Display = Rest, o.side, o.symbol, open, price, price
	p := &e.Order
	p.ID, p.Owner, p.Ref, p.Open, p.Shown = o.id, o.owner, ref, open, open
}

// end makes a cleared event the last of an order whose limit is price.
func (e *Event) end(kind Kind, reason Reason, o *order, ref Ref, price Price) {
	e.Kind, e.Reason, e.Side, e.Symbol, e.Quantity, e.Price = kind, reason, o.side, o.symbol, o.open, price
	e.Order.ID, e.Order.Owner, e.Order.Ref = o.id, o.owner, ref
}
