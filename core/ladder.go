package core

import "math/bits"

// A ladder keeps a queue of parts at each tick. It is a radix tree of pages
// with a bitmap in each, just tall enough to span the ticks in use: a thin book
// costs one page, and $0.01 beside $400,000 costs nine.
type ladder struct {
	best     tick   // noPrice when empty
	root     uint32 // 0 when empty
	bestPage uint32
}

// page is a node of a ladder. A leaf's slots hold the first part of each
// queue, and a branch's hold pages. Only slots marked in used mean anything.
type page struct {
	used   uint64
	base   uint64 // the position of slot 0
	parent uint32
	shift  uint8 // a slot spans 1<<shift ticks; 0 in a leaf
	lane   lane
	slots  [64]uint32
}

const (
	// origin makes every tick and stance a 36-bit position: six levels.
	origin = 1 << 35
	// pagesForOrder covers four parts that each raise the root and open a path.
	pagesForOrder = 4 * 10
)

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
		return &m.orders[p].link
	}
	return &m.asides[p&^inAside>>2].links[p&3]
}

func (m *Matcher) orderOf(p part) (Ref, *order) {
	ref := Ref(p)
	if p >= inAside {
		ref = m.asides[p&^inAside>>2].order
	}
	return ref, &m.orders[ref]
}

// front returns the first part at the best tick of a ladder that is not empty.
func (m *Matcher) front(l *ladder) part {
	return part(m.pages[l.bestPage].slots[l.best&63])
}

// behind returns the part after p in its queue, or 0.
func (m *Matcher) behind(p part) part {
	k := m.linkOf(p)
	if k.next == part(m.pages[k.place>>6].slots[k.place&63]) {
		return 0
	}
	return k.next
}

// enqueue puts p last in the queue at tick t.
func (m *Matcher) enqueue(s *bookSide, in lane, t tick, p part) {
	l, position := &s.lanes[in], uint64(t+origin)
	leaf := m.leafFor(l, in, position)
	pg, slot, k := &m.pages[leaf], position&63, m.linkOf(p)
	k.place = leaf<<6 | uint32(slot)
	if pg.used>>slot&1 != 0 {
		first := part(pg.slots[slot])
		head := m.linkOf(first)
		k.next, k.prev = first, head.prev
		m.linkOf(head.prev).next = p
		head.prev = p
		return
	}
	pg.used |= 1 << slot
	pg.slots[slot] = uint32(p)
	k.next, k.prev = p, p
	if t > l.best {
		l.best, l.bestPage = t, leaf
	}
}

// dequeue takes p out of its queue, if it is in one.
func (m *Matcher) dequeue(s *bookSide, p part) {
	k := m.linkOf(p)
	if k.place == 0 {
		return
	}
	leaf, slot := k.place>>6, k.place&63
	pg := &m.pages[leaf]
	k.place = 0
	if k.next != p {
		m.linkOf(k.prev).next = k.next
		m.linkOf(k.next).prev = k.prev
		if pg.slots[slot] == uint32(p) {
			pg.slots[slot] = uint32(k.next)
		}
		return
	}
	pg.used &^= 1 << slot
	l := &s.lanes[pg.lane]
	if pg.used == 0 {
		m.prune(l, leaf, pg)
	} else if leaf == l.bestPage {
		l.best = pg.tickAt(pg.highest())
	}
}

func (pg *page) highest() int         { return (bits.Len64(pg.used) - 1) & 63 }
func (pg *page) lowest() int          { return bits.TrailingZeros64(pg.used) & 63 }
func (pg *page) tickAt(slot int) tick { return tick(pg.base) + tick(slot) - origin }

// slotOf is 64 or more for a position outside the page.
func (pg *page) slotOf(position uint64) uint64 { return (position - pg.base) >> (pg.shift & 63) }

// leafFor returns the leaf that spans position, making pages as needed.
func (m *Matcher) leafFor(l *ladder, in lane, position uint64) uint32 {
	at := l.root
	if at == 0 {
		l.root, _ = m.takePage(in, position, 0, 0)
		return l.root
	}
	pg := &m.pages[at]
	for pg.slotOf(position) >= 64 {
		below := pg
		l.root, pg = m.takePage(in, below.base, below.shift+6, 0)
		slot := pg.slotOf(below.base) & 63
		below.parent, pg.used, pg.slots[slot], at = l.root, 1<<slot, at, l.root
	}
	for pg.shift != 0 {
		slot := pg.slotOf(position) & 63
		if branch := pg; branch.used>>slot&1 == 0 {
			at, pg = m.takePage(in, position, branch.shift-6, at)
			branch.used |= 1 << slot
			branch.slots[slot] = at
		} else {
			at = branch.slots[slot]
			pg = &m.pages[at]
		}
	}
	return at
}

// prune frees an empty leaf and the branches that it leaves empty. It also
// lowers the root, so that the pages in use depend only on the ticks in use
// and a restored book meets the page limit exactly where the original would.
func (m *Matcher) prune(l *ladder, leaf uint32, pg *page) {
	pages, at := m.pages, leaf
	for pg.used == 0 {
		parent, base := pg.parent, pg.base
		m.releasePage(at, pg)
		if parent == 0 {
			*l = ladder{best: noPrice}
			return
		}
		at, pg = parent, &pages[parent]
		pg.used &^= 1 << (pg.slotOf(base) & 63)
	}
	for at == l.root && pg.used&(pg.used-1) == 0 && pg.shift != 0 {
		m.releasePage(at, pg)
		at = pg.slots[pg.lowest()]
		pg = &pages[at]
		l.root, pg.parent = at, 0
	}
	if leaf == l.bestPage {
		for pg.shift != 0 {
			at = pg.slots[pg.highest()]
			pg = &pages[at]
		}
		l.best, l.bestPage = pg.tickAt(pg.highest()), at
	}
}

// worst returns the lowest tick of a ladder that is not empty, and its first
// part.
func (m *Matcher) worst(l *ladder) (tick, part) {
	pg := &m.pages[l.root]
	for pg.shift != 0 {
		pg = &m.pages[pg.slots[pg.lowest()]]
	}
	return pg.tickAt(pg.lowest()), part(pg.slots[pg.lowest()])
}

// atOrUnder returns the highest tick at or under t in the tree at root, and its
// first part; or noPrice.
func (m *Matcher) atOrUnder(root uint32, t tick) (tick, part) {
	pg, position := &m.pages[root], uint64(t+origin)
	if root == 0 || position < pg.base {
		return noPrice, 0
	}
	for used := pg.used & (2<<min(pg.slotOf(position), 63) - 1); used != 0; {
		slot := bits.Len64(used) - 1
		if pg.shift == 0 {
			return pg.tickAt(slot), part(pg.slots[slot])
		}
		if found, first := m.atOrUnder(pg.slots[slot], t); first != 0 {
			return found, first
		}
		used &^= 1 << slot
	}
	return noPrice, 0
}

func (m *Matcher) takePage(in lane, position uint64, shift uint8, parent uint32) (uint32, *page) {
	at := m.freePage
	if at == 0 {
		m.usedPage++
		at = m.usedPage
	}
	pg := &m.pages[at]
	m.freePage = pg.parent // 0 in a page that was never used
	m.sparePages--
	pg.used, pg.base, pg.parent, pg.shift, pg.lane = 0, position&^(64<<(shift&63)-1), parent, shift, in
	return at, pg
}

func (m *Matcher) releasePage(at uint32, pg *page) {
	pg.parent = m.freePage
	m.freePage = at
	m.sparePages++
}
