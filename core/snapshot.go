package core

import (
	"encoding/binary"
	"errors"
	"fmt"
)

// A saved book is a version byte and then varints. It holds what the rules can
// observe and nothing of the memory layout, so equal books save equal bytes.
const bookVersion = 1

// Each saved part starts with one of these.
const (
	savedEnd = iota
	savedOrder
	savedReserve // the undisplayed part of an order saved earlier
	savedStake   // that of the order before
)

// AppendBook appends the whole state of a listed symbol to dst, but not its
// settings.
func (m *Matcher) AppendBook(dst []byte, symbol SymbolID) []byte {
	b := &m.books[symbol]
	dst = appendNumbers(append(dst, bookVersion), int64(b.state), int64(b.entries), int64(b.lastSale))
	dst = b.appendDay(dst)
	for side := range Sell + 1 {
		s := b.own(side)
		dst = appendNumbers(dst, int64(s.away), int64(s.awaySize))
		for _, in := range homeLanes {
			for _, p := range m.parts(&s.lanes[in]) {
				dst = m.appendPart(dst, p)
			}
		}
		dst = appendNumbers(dst, savedEnd)
	}
	return dst
}

func (m *Matcher) appendPart(dst []byte, p part) []byte {
	ref, o := m.orderOf(p)
	if p >= inAside {
		return appendNumbers(dst, savedReserve, int64(o.id), int64(o.owner))
	}
	a := aside{stance: displayedAt(o.limit)}
	if o.aside != 0 {
		a = m.asides[o.aside]
	}
	var basis int64
	if m.hasBasis(o) {
		basis = m.basis[ref]
	}
	dst = appendNumbers(dst, savedOrder, int64(o.id), int64(o.owner), int64(o.entry), int64(o.limit), int64(o.open),
		int64(o.kind), int64(o.terms), int64(o.marks), int64(o.firm), int64(o.directed), int64(o.tag),
		int64(a.show), int64(a.shown), int64(a.stance), basis)
	if m.hasStake(o) {
		dst = appendNumbers(dst, savedStake, int64(o.id), int64(o.owner), int64(m.stakes[ref].size), int64(m.stakes[ref].maker))
	}
	return dst
}

func appendNumbers(dst []byte, numbers ...int64) []byte {
	for _, n := range numbers {
		dst = binary.AppendVarint(dst, n)
	}
	return dst
}

// numbers reads varints, and yields 0 once it has run out.
type numbers struct {
	rest  []byte
	short bool
}

func (r *numbers) next() int64 {
	n, size := binary.Varint(r.rest)
	if size <= 0 {
		r.short = true
		return 0
	}
	r.rest = r.rest[size:]
	return n
}

var errSavedBook = errors.New("the saved book is damaged")

// RestoreBook loads what AppendBook saved into a symbol that has no orders and
// the same rulebook and tick. The firms must be listed as they were. It causes
// no events, and follows RestoreShared. After an error the Matcher must not be used.
func (m *Matcher) RestoreBook(symbol SymbolID, saved []byte) error {
	b := m.bookOf(symbol)
	switch {
	case b == nil:
		return ErrUnknownSymbol
	case len(saved) == 0:
		return errSavedBook
	case saved[0] != bookVersion:
		return fmt.Errorf("the saved book has version %d, and this release reads version %d", saved[0], bookVersion)
	case !b.empty():
		return errors.New("the book to restore into is not empty")
	}
	r := &numbers{rest: saved[1:]}
	b.state, b.entries, b.lastSale = State(r.next()), uint64(r.next()), Price(r.next())
	if int(b.state) >= len(stateNames) || b.lastSale < 0 || b.lastSale > b.maxPrice || !b.restoreDay(r) {
		return errSavedBook
	}
	b.setCollars()
	for side := range Sell + 1 {
		s := b.own(side)
		s.away, s.awaySize = tick(r.next()), Quantity(r.next())
		if s.away != noPrice && (!b.inRange(side, s.away) || s.awaySize == 0 || b.legs != nil) {
			return errSavedBook
		}
		for kind := r.next(); kind != savedEnd; kind = r.next() {
			if err := m.restorePart(b, side, kind, r); err != nil {
				return err
			}
		}
		if !m.reservesWhole(s) {
			return errSavedBook
		}
	}
	if r.short || len(r.rest) > 0 || !m.resumeCube(b) {
		return errSavedBook
	}
	if !m.hasPages(0) {
		return errSavedTooLarge
	}
	return nil
}

// inRange allows for a collar, which may lie up to twice the highest price out.
func (b *book) inRange(side Side, t tick) bool {
	if b.legs != nil {
		return max(t, -t) <= tick(b.maxPrice/Cent)
	}
	return side.view(t) > 0 && side.view(t) <= min(b.grid.floor(2*b.maxPrice), anyPrice-1)
}

func (m *Matcher) restorePart(b *book, side Side, kind int64, r *numbers) error {
	key := Key{OrderID(r.next()), Owner(r.next())}
	known := m.find(key)
	if kind == savedOrder && known == 0 {
		err := m.restoreOrder(b, side, key, r)
		// An order that was saved without its stake counts from its present size.
		if ref := m.find(key); m.hasStake(&m.orders[ref]) {
			m.stakes[ref] = stake{size: m.orders[ref].open}
		}
		return err
	}
	if kind == savedStake && known != 0 {
		m.stakes[known] = stake{Quantity(r.next()), Maker(r.next()) % AllMakers}
		return nil
	}
	o := &m.orders[known]
	if a := &m.asides[o.aside]; kind != savedReserve || known == 0 || o.symbol != b.id || o.side != side ||
		a.show == 0 || a.links[secondPart].place != 0 {
		return errSavedBook
	}
	if !m.hasPages(0) {
		return errSavedTooLarge
	}
	m.enqueue(b.own(side), darkLane, o.limit, o.part(secondPart))
	return nil
}

var errSavedTooLarge = errors.New("the saved books need higher limits on orders, special orders or pages")

// soundTerms reports whether an arrival could have left o with these terms.
func (m *Matcher) soundTerms(b *book, o *order) bool {
	return o.entry-1 < b.entries && o.open-1 < b.maxQuantity && o.kind.hasRow() && int(o.firm) < len(m.firms) &&
		o.marks&^(customer|small|parked) == 0 && (b.legs == nil || o.kind == Limit && o.marks&parked == 0) &&
		o.terms.timeInForce().hasRow() && o.terms.timeInForce().has(parks) == (o.marks&parked != 0) &&
		o.terms.modifier() <= Decrement && o.terms.scope() <= ByAffiliate
}

// soundPrices reports whether o's type could rest at this stance.
func (b *book) soundPrices(o *order, at stance) bool {
	switch {
	case o.kind == held: // only a halt leaves one off its collar, or without one
		priced := b.inRange(o.side, at.working())
		return o.limit == anyPrice && at&1 == 0 && (priced || at.working() == anyPrice) &&
			(b.state != Open || priced && at.working() == b.own(o.side).collar)
	case !b.inRange(o.side, o.limit) || !b.inRange(o.side, at.working()) || at > o.topStance():
		return false
	}
	return !o.floats(at) || o.kind.has(sliding) || o.kind.has(blind) && at&1 != 0
}

// reservesWhole reports whether each of a side's orders with size in reserve
// has the part that holds it.
func (m *Matcher) reservesWhole(s *bookSide) bool {
	for _, p := range m.parts(&s.lanes[shownLane]) {
		o := &m.orders[p]
		if a := &m.asides[o.aside]; a.show != 0 && (a.shown < o.open) != (a.links[secondPart].place != 0) {
			return false
		}
	}
	return true
}

func (m *Matcher) restoreOrder(b *book, side Side, key Key, r *numbers) error {
	saved := order{
		id: key.ID, owner: key.Owner, symbol: b.id, side: side,
		entry: uint64(r.next()), limit: tick(r.next()), open: Quantity(r.next()),
		kind: Type(r.next()), terms: terms(r.next()), marks: marks(r.next()),
		firm: FirmID(r.next()), directed: FirmID(r.next()), tag: uint32(r.next()),
	}
	show, shown, at := Quantity(r.next()), Quantity(r.next()), stance(r.next())
	basis := r.next()
	if basis < 0 || basis > int64(2*b.maxPrice) || b.legs != nil && show != 0 {
		return errSavedBook
	}
	if saved.marks&parked != 0 {
		return m.restoreParked(b, &saved, Price(basis))
	}
	if show != 0 { // a reserve order keeps no stance
		at = displayedAt(saved.limit)
	}
	floats := saved.floats(at)
	switch {
	case !m.soundTerms(b, &saved) || !b.soundPrices(&saved, at),
		show != 0 && (!saved.kind.has(reservable) || shown == 0 || shown > min(show, saved.open)):
		return errSavedBook
	case m.resting == len(m.orders)-2 || (show != 0 || floats) && m.spareAsides == 0 || !m.hasPages(0):
		return errSavedTooLarge
	}
	ref, o := m.takeOrder()
	*o = saved
	if basis != 0 || m.hasBasis(o) {
		m.basis[ref] = basis
	}
	m.resting++
	m.insertID(o, ref)
	if floats {
		b.floating++
		m.takeAside(ref, o).stance = at
		m.postFloating(b, ref, o)
		return nil
	}
	if show != 0 {
		a := m.takeAside(ref, o)
		a.show, a.shown = show, shown
	}
	m.enqueue(b.own(side), shownLane, o.limit, part(ref))
	return nil
}
