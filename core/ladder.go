package core

import "math/bits"

// A ladder keeps a queue of parts at each tick. It is a radix tree of pages
// with a bitmap in each, tall enough to span the ticks in use: a thin book
// costs one page, and $0.01 beside $400,000 costs nine.
//
// Nearly all of a book's orders come within a few thousand ticks of each other.
// So an arrival does not start at the root, but at the branch that the last one
// took. And a page that empties stays in the tree while pages are plentiful (see
// pages.go), since the next order is likely to want it. Together they make that
// branch a flat array of 4,096 queues.
type ladder struct {
	best     tick   // noPrice when empty
	bestPage uint32 // the leaf that has best
	// near is a branch of leaves, or the root if that is a leaf. It is 0 if the
	// ladder has no pages.
	near uint32
}

func (l *ladder) empty() bool { return l.best == noPrice }

// page is a node of a ladder. A leaf's slots hold the first part of each
// queue, and a branch's hold pages.
type page struct {
	used uint64 // the slots that lead to any part
	// kept marks, in a branch, the slots that hold a page, be it empty or not.
	kept   uint64
	base   tick // that of slot 0
	parent uint32
	// span is how many ticks from base on an arrival may enter through this page, without a look at those
	// above it. It is 0 in a branch that they have marked as empty.
	span  uint16
	shift uint8 // a slot spans 1<<shift ticks; 0 in a leaf
	lane  lane
	slots [64]uint32
}

// lowestTick is the base of the tallest root. Every tick and stance lies within six levels of it.
const lowestTick tick = -1 << 35

func (pg *page) highest() uint64         { return uint64(bits.Len64(pg.used|1)-1) & 63 }
func (pg *page) lowest() uint64          { return uint64(bits.TrailingZeros64(pg.used)) & 63 }
func (pg *page) tickAt(slot uint64) tick { return pg.base + tick(slot) }

// slotOf is 64 or more for a tick outside the page.
func (pg *page) slotOf(t tick) uint64 { return uint64(t-pg.base) >> (pg.shift & 63) }

// part names one place of an order in a queue: the order's own link, which has
// the order's Ref, or one of the links in its aside.
type part uint32

const (
	secondPart = iota // reserve size, or the display price of a sliding order
	riserPart
	fallerPart

	inAside part = 1 << 31
)

func (o *order) part(which uint32) part { return inAside | part(o.aside<<2|which) }

// link places a part in a circular queue.
type link struct {
	next, prev part
	place      uint32 // page<<6 | slot; 0 while in no queue
}

func (m *Matcher) linkOf(p part) *link {
	if p < inAside {
		return &m.order(Ref(p)).link
	}
	return &m.asides[p&^inAside>>2].links[p&3]
}

func (m *Matcher) orderOf(p part) (Ref, *order) {
	ref := Ref(p)
	if p >= inAside {
		ref = m.asides[p&^inAside>>2].order
	}
	return ref, m.order(ref)
}

// front returns the first part at the best tick of a ladder that is not empty.
func (m *Matcher) front(l *ladder) part {
	return part(m.page(l.bestPage).slots[l.best&63])
}

// behind returns the part after p in its queue, or 0.
func (m *Matcher) behind(p part) part {
	k := m.linkOf(p)
	if k.next == part(m.page(k.place >> 6).slots[k.place&63]) {
		return 0
	}
	return k.next
}

// enqueue puts p last in the queue at tick t.
func (m *Matcher) enqueue(s *bookSide, in lane, t tick, p part) {
	m.queueUp(&s.lanes[in], in, t, p, m.linkOf(p))
}

// queueUp is enqueue for a caller that has p's link k at hand.
func (m *Matcher) queueUp(l *ladder, in lane, t tick, p part, k *link) {
	leaf := l.near
	pg := m.page(leaf)
	offset := uint64(t - pg.base)
	if offset >= uint64(pg.span) {
		m.queueFar(l, in, t, p, k)
		return
	}
	if slot := offset >> 6 & 63; pg.shift != 0 {
		if pg.kept>>slot&1 == 0 {
			m.queueFar(l, in, t, p, k)
			return
		}
		pg.used |= 1 << slot
		leaf = pg.slots[slot]
		pg = m.page(leaf)
	}
	slot := offset & 63
	k.place = leaf<<6 | uint32(slot)
	if pg.used>>slot&1 != 0 {
		first := part(pg.slots[slot])
		head := m.linkOf(first)
		last := head.prev
		k.next, k.prev, head.prev = first, last, p
		m.linkOf(last).next = p
		return
	}
	pg.used |= 1 << slot
	pg.slots[slot], k.next, k.prev = uint32(p), p, p
	best, bestPage := l.best, l.bestPage
	if t > best {
		best, bestPage = t, leaf
	}
	l.best, l.bestPage = best, bestPage
}

// queueFar is queueUp for a tick that the near branch has no leaf for.
//
//go:noinline
func (m *Matcher) queueFar(l *ladder, in lane, t tick, p part, k *link) {
	m.openPath(l, in, t)
	m.queueUp(l, in, t, p, k)
}

// dequeue takes p out of its queue, if it is in one.
func (m *Matcher) dequeue(s *bookSide, p part) {
	if k := m.linkOf(p); k.place != 0 {
		m.leave(&s.lanes[m.page(k.place>>6).lane], p, k)
	}
}

// leave takes p, whose link is k, out of its queue in l.
func (m *Matcher) leave(l *ladder, p part, k *link) {
	leaf, slot := k.place>>6, k.place&63
	pg := m.page(leaf)
	k.place = 0
	if next, prev := k.next, k.prev; next != p {
		m.linkOf(prev).next = next
		m.linkOf(next).prev = prev
		first := pg.slots[slot]
		if first == uint32(p) {
			first = uint32(next)
		}
		pg.slots[slot] = first
		return
	}
	queues := pg.used &^ (1 << slot)
	pg.used = queues
	if !m.keepsPages {
		m.vacate(l, leaf)
		return
	}
	if pg.parent == 0 {
		best := pg.tickAt(pg.highest())
		if queues == 0 {
			best = noPrice
		}
		l.best = best
		return
	}
	// Whether the leaf is now empty, and whether it had the best price, are both
	// too hard to predict. It is quicker to do the work for either case each time.
	branch := m.page(pg.parent)
	_, emptied := bits.Sub64(queues, 1, 0)
	if branch.used ^= emptied << (pg.base >> 6 & 63); branch.used == 0 {
		m.vacate(l, leaf)
	} else if uint64(l.best-branch.base) < 64*64 {
		leaf = branch.slots[branch.highest()]
		pg = m.page(leaf)
		l.best, l.bestPage = pg.tickAt(pg.highest()), leaf
	}
}

// vacate follows the end of a queue in a leaf, in a tree of any height.
//
//go:noinline
func (m *Matcher) vacate(l *ladder, leaf uint32) {
	at, pg := leaf, m.page(leaf)
	for pg.used == 0 && pg.parent != 0 {
		base := pg.base
		if pg.shift != 0 {
			pg.span = 0
		}
		at, pg = pg.parent, m.page(pg.parent)
		pg.used &^= 1 << (pg.slotOf(base) & 63)
	}
	if pg.used == 0 {
		l.best = noPrice
	} else if leaf == l.bestPage {
		for pg.shift != 0 {
			at = pg.slots[pg.highest()]
			pg = m.page(at)
		}
		l.best, l.bestPage = pg.tickAt(pg.highest()), at
	}
	if !m.keepsPages && m.page(leaf).used == 0 {
		m.prune(l, leaf)
	}
}

// root returns the top page of a ladder, or 0.
func (m *Matcher) root(l *ladder) uint32 {
	at := l.near
	for m.page(at).parent != 0 {
		at = m.page(at).parent
	}
	return at
}

// worst returns the lowest tick of a ladder that is not empty, and its first
// part.
func (m *Matcher) worst(l *ladder) (tick, part) {
	pg := m.page(m.root(l))
	for pg.shift != 0 {
		pg = m.page(pg.slots[pg.lowest()])
	}
	return pg.tickAt(pg.lowest()), part(pg.slots[pg.lowest()])
}

// atOrUnder returns a ladder's highest tick at or under t, and its first part;
// or noPrice.
func (m *Matcher) atOrUnder(l *ladder, t tick) (tick, part) {
	if l.empty() {
		return noPrice, 0
	}
	return m.searchDown(m.page(m.root(l)), t)
}

func (m *Matcher) searchDown(pg *page, t tick) (tick, part) {
	if t < pg.base {
		return noPrice, 0
	}
	for used := pg.used & (2<<min(pg.slotOf(t), 63) - 1); used != 0; {
		slot := uint64(bits.Len64(used) - 1)
		if pg.shift == 0 {
			return pg.tickAt(slot), part(pg.slots[slot])
		}
		if found, first := m.searchDown(m.page(pg.slots[slot]), t); first != 0 {
			return found, first
		}
		used &^= 1 << slot
	}
	return noPrice, 0
}
