package core

import "math/bits"

// The ladders' pages come from one slab. Whether an order finds room there must depend only on the
// orders that rest, or a restored book would answer differently from the original. So the limit is on the
// pages that the ladders need: those that lead to a part, less any root with a single child.
//
// A ladder keeps its other pages too, for as long as over half the slab is spare. From then on a page is
// freed as it empties, and a sweep frees those that were kept, a few books at a time. No order is
// refused for want of pages until that sweep is complete.

const (
	// pagesForPart covers raising the root and opening a path.
	pagesForPart = 10
	// pagesForOrder covers the four parts that an order can have.
	pagesForOrder = 4 * pagesForPart
	// sweptBooks is how many the sweep takes each time that a path is opened.
	sweptBooks = 4
)

// hasPages reports whether the ladders leave at least n pages that they do not need.
func (m *Matcher) hasPages(n int) bool { return m.sparePages >= n || m.reclaimPages(n) }

//go:noinline
func (m *Matcher) reclaimPages(n int) bool {
	m.stopKeepingPages()
	m.sweepBooks(m.unswept)
	return m.sparePages >= n
}

func (m *Matcher) stopKeepingPages() {
	if m.keepsPages {
		m.keepsPages, m.unswept = false, len(m.books)
	}
}

// rationPages comes before a path is opened.
func (m *Matcher) rationPages() {
	switch all := len(m.pages); {
	case m.sparePages < pagesForPart:
		m.reclaimPages(pagesForPart)
	case m.sparePages < all/2:
		m.stopKeepingPages()
	case m.sparePages > all/4*3 && m.unswept == 0:
		m.keepsPages = true
	}
	m.sweepBooks(min(m.unswept, sweptBooks))
}

func (m *Matcher) sweepBooks(count int) {
	for range count {
		m.unswept--
		for side := range Sell + 1 {
			lanes := &m.books[m.unswept].own(side).lanes
			for in := range lanes {
				m.trim(&lanes[in])
			}
		}
	}
}

// trim frees every page that a ladder does not need.
func (m *Matcher) trim(l *ladder) {
	if root := m.root(l); root != 0 {
		m.freeUnused(root)
		m.lowerRoot(l, root)
	}
}

// freeUnused frees the empty pages under one.
func (m *Matcher) freeUnused(at uint32) {
	pg := &m.pages[at]
	for kept := pg.kept; kept != 0; kept &= kept - 1 {
		slot := bits.TrailingZeros64(kept)
		if pg.shift > 6 {
			m.freeUnused(pg.slots[slot])
		}
		if pg.used>>slot&1 == 0 {
			m.releasePage(pg.slots[slot])
		}
	}
	pg.kept &= pg.used
}

// prune frees an empty leaf, and the branches that this leaves with no pages.
func (m *Matcher) prune(l *ladder, leaf uint32) {
	if l.empty() {
		m.trim(l)
		return
	}
	root := m.root(l)
	for at, pg := leaf, &m.pages[leaf]; pg.used|pg.kept == 0; {
		parent, base := pg.parent, pg.base
		m.releasePage(at)
		at, pg = parent, &m.pages[parent]
		pg.kept &^= 1 << (pg.slotOf(base) & 63)
	}
	m.lowerRoot(l, root)
}

// lowerRoot frees the roots that have one page or none, and finds the ladder a near page that it still has.
// If the ladder is empty, the root must be its only page.
func (m *Matcher) lowerRoot(l *ladder, root uint32) {
	if l.empty() {
		m.releasePage(root)
		l.near = 0
		return
	}
	for pg := &m.pages[root]; bits.OnesCount64(pg.kept) == 1; pg.parent = 0 {
		m.releasePage(root)
		root = pg.slots[pg.lowest()]
		pg = &m.pages[root]
	}
	if l.near = m.pages[l.bestPage].parent; l.near == 0 {
		l.near = l.bestPage
	}
}

// openPath makes the pages down to the leaf of a tick, marks the way as used, and moves near there.
func (m *Matcher) openPath(l *ladder, in lane, t tick) {
	m.rationPages()
	at := m.root(l)
	if at != 0 && l.empty() && m.pages[at].slotOf(t) >= 64 {
		m.trim(l) // the price has moved away, so start afresh rather than grow taller
		at = 0
	}
	if at == 0 {
		l.near, _ = m.takePage(in, t, 0, 0)
		return
	}
	pg := &m.pages[at]
	for pg.slotOf(t) >= 64 {
		child, below := at, pg
		at, pg = m.takePage(in, below.base, below.shift+6, 0)
		slot := pg.slotOf(below.base) & 63
		below.parent, pg.used, pg.kept, pg.slots[slot] = at, 1<<slot, 1<<slot, child
	}
	for l.near = at; pg.shift != 0; pg = &m.pages[at] {
		slot := pg.slotOf(t) & 63
		if pg.kept>>slot&1 == 0 {
			pg.slots[slot], _ = m.takePage(in, t, pg.shift-6, at)
		}
		pg.span = 64 * 64
		pg.used, pg.kept, l.near, at = pg.used|1<<slot, pg.kept|1<<slot, at, pg.slots[slot]
	}
}

func (m *Matcher) takePage(in lane, t tick, shift uint8, parent uint32) (uint32, *page) {
	at := m.freePage
	if at == 0 {
		m.usedPage++
		at = m.usedPage
	}
	pg := &m.pages[at]
	m.freePage = pg.parent // 0 in a page that was never used
	if m.sparePages--; m.sparePages < pagesForOrder {
		m.plainRoom = 0
	}
	pg.used, pg.kept, pg.parent, pg.span, pg.shift, pg.lane = 0, 0, parent, 64, shift, in
	pg.base = lowestTick + (t-lowestTick)&^(64<<(shift&63)-1)
	return at, pg
}

func (m *Matcher) releasePage(at uint32) {
	m.pages[at].parent = m.freePage
	m.freePage = at
	m.sparePages++
}
