package core

import "unsafe"

// A large book lives in memory, not in cache, and a command follows two chains of links through it: id,
// order, neighbours; and book, page, first in the queue. Prefetch takes a whole batch
// down those chains one link at a time, so that the misses of each step overlap. The last in the queue is
// left out: it is only written to, which holds nothing up.

// Hint describes a command that is about to come.
type Hint struct {
	// Key is the order that it names: the one that arrives, unless it cancels or
	// replaces another.
	Key Key
	// Price is the limit of the order that arrives, or 0 if none does.
	Price  Price
	Symbol SymbolID
	Side   Side
}

const (
	// MaxHints is the most that one call of Prefetch looks at.
	MaxHints = 32
	// ordersOutgrowCache is about how many it takes before their misses cost more than prefetching them does.
	ordersOutgrowCache = 1 << 16
)

// lookahead is Prefetch's working space. Where a chain ends early it goes on with order 0 or page 0, which
// nothing uses. That is quicker than a branch that cannot be predicted.
type lookahead struct {
	trails [MaxHints]trail
	// wanted has the addresses that a step asks for, or singles if that is one for each hint. They are
	// never read through.
	wanted  [MaxHints]lines
	singles [MaxHints / len(lines{})]lines
}

type lines [4]uintptr

func (a *lookahead) single(hint int, at uintptr) { a.singles[uint(hint)%MaxHints/4][uint(hint)%4] = at }

// trail is how far Prefetch has got with one hint.
type trail struct {
	hash idHash
	tick tick
	ref  Ref    // the order that the hint names
	page uint32 // on the way to the queue that it joins
}

// WantsHints reports whether the books have grown large enough for Prefetch to
// be worth its cost.
func (m *Matcher) WantsHints() bool { return len(m.ids.buckets) > smallBuckets }

// Prefetch starts loading what a batch of commands will need. It changes
// nothing, and a wrong hint costs only time.
func (m *Matcher) Prefetch(hints []Hint) {
	if len(hints) < 2 || !m.WantsHints() {
		return
	}
	hints = hints[:min(len(hints), MaxHints)]
	a := &m.lookahead
	wanted, singles := a.wanted[:len(hints)], a.singles[:(len(hints)+len(lines{})-1)/len(lines{})]
	if m.resting < ordersOutgrowCache { // only the id table is too large, since it is made for all that may come
		for i := range hints {
			a.single(i, address(m.ids.at(m.ids.home(m.ids.hash(hints[i].Key.ID, hints[i].Key.Owner)))))
		}
		prefetch(singles)
		return
	}
	m.wantIDsAndBooks(hints)
	prefetch(wanted)
	m.wantOrdersAndPages(hints)
	prefetch(wanted)
	m.wantNeighbours(len(hints))
	prefetch(wanted)
	m.wantFirsts(len(hints))
	prefetch(singles)
}

func (m *Matcher) wantIDsAndBooks(hints []Hint) {
	for i := range hints {
		h, t, w := &hints[i], &m.lookahead.trails[uint(i)%MaxHints], &m.lookahead.wanted[uint(i)%MaxHints]
		b := m.hinted(h)
		t.hash = m.ids.hash(h.Key.ID, h.Key.Owner)
		w[0], w[1], w[2], w[3] = address(m.ids.at(m.ids.home(t.hash))), address(b), address(&b.sides[Buy]), address(&b.sides[Sell])
	}
}

func (m *Matcher) wantOrdersAndPages(hints []Hint) {
	for i := range hints {
		h, t, w := &hints[i], &m.lookahead.trails[uint(i)%MaxHints], &m.lookahead.wanted[uint(i)%MaxHints]
		b := m.hinted(h)
		at, _ := b.grid.tickOf(h.Price)
		t.ref, t.page, t.tick = m.ids.guess(t.hash), b.own(h.Side).lanes[shownLane].near, (h.Side & 1).view(at)
		w[0], w[1], w[2] = address(m.order(t.ref)), address(m.page(t.page)), m.slotAddress(t.page, uint64(t.tick))
	}
}

// wantNeighbours asks for all that taking an order out of its queue will change.
func (m *Matcher) wantNeighbours(count int) {
	for i := range count {
		k, w := &m.order(m.lookahead.trails[uint(i)%MaxHints].ref).link, &m.lookahead.wanted[uint(i)%MaxHints]
		w[0], w[1] = address(m.order(wholeOrder(k.prev))), address(m.order(wholeOrder(k.next)))
		w[2], w[3] = address(m.page(k.place>>6)), m.slotAddress(k.place>>6, uint64(k.place))
	}
}

func (m *Matcher) wantFirsts(count int) {
	for i := range count {
		t := &m.lookahead.trails[uint(i)%MaxHints]
		pg := m.page(t.page)
		offset := uint64(t.tick - pg.base)
		if slot := offset >> 6 & 63; pg.shift != 0 {
			pg = m.page(keepIf(pg.kept>>slot, pg.slots[slot]))
		}
		first := wholeOrder(part(keepIf(pg.used>>(offset&63), pg.slots[offset&63])))
		m.lookahead.single(i, address(m.order(first)))
	}
}

// hinted returns a hint's book, or any if there is no such book.
func (m *Matcher) hinted(h *Hint) *book { return &m.books[min(int(h.Symbol), len(m.books)-1)] }

// guess returns the order that a hash most likely names, without loading it.
func (t *idTable) guess(h idHash) Ref {
	const lastSlot = 1 << (8*bucketSlots - 1)
	b := t.at(t.home(h))
	slots := b.tagged(h)
	return Ref(keepIf(uint64(-slots)>>63, uint32(b.refs[(slots|lastSlot).first()])))
}

// keepIf returns x if the lowest bit of bits is set, and otherwise 0.
func keepIf(bits uint64, x uint32) uint32 { return x & -uint32(bits&1) }

// wholeOrder returns the order whose own link p is, or 0 if p is in an aside.
func wholeOrder(p part) Ref { return Ref(p) &^ Ref(int32(p)>>31) }

func address[T order | idBucket | page | book | bookSide](p *T) uintptr {
	return uintptr(unsafe.Pointer(p))
}

// slotAddress does its own sum, because Go would load from the page to see whether it is nil.
func (m *Matcher) slotAddress(at uint32, slot uint64) uintptr {
	return address(m.page(at)) + unsafe.Offsetof(page{}.slots) + uintptr(slot&63)*unsafe.Sizeof(page{}.slots[0])
}
