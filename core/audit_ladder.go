package core

import (
	"cmp"
	"fmt"
	"math/bits"
)

// The audit of the price ladders and their queues. It checks each number before
// it follows it, so that damage gives an error and not a panic or an endless loop.

// fault returns an audit's error that names the ladder.
func (s spot) fault(format string, args ...any) error {
	return s.book.fault("%v side, lane %d: %s", s.side, s.in, fmt.Sprintf(format, args...))
}

func (a *auditor) checkLadders() error {
	for i := range a.books {
		b := &a.books[i]
		for side := range Sell + 1 {
			for in, l := range &b.own(side).lanes {
				if err := a.checkLadder(l, spot{book: b, side: side, in: lane(in)}); err != nil {
					return err
				}
			}
		}
	}
	return nil
}

func (a *auditor) checkLadder(l ladder, where spot) error {
	var leaf uint32
	if l.near != 0 {
		root, err := a.checkNear(l.near, where)
		if err == nil {
			leaf, err = a.checkPage(root, 0, where)
		}
		if err != nil {
			return err
		}
		if a.mustBeTrim(where) && bits.OnesCount64(a.pages[root].kept) == 1 {
			return where.fault("the root is taller than it need be")
		}
	}
	if leaf == 0 {
		if !l.empty() {
			return where.fault("it is empty, but has a best price")
		}
		return nil
	}
	if best := a.pages[leaf].tickAt(a.pages[leaf].highest()); l.best != best || l.bestPage != leaf {
		return where.fault("the best price is noted as tick %d in page %d, and is tick %d in page %d", l.best, l.bestPage, best, leaf)
	}
	return nil
}

// mustBeTrim reports whether a ladder may have only the pages that it needs.
func (a *auditor) mustBeTrim(where spot) bool {
	return !a.keepsPages && int(where.book.id) >= a.unswept
}

// checkNear climbs from a ladder's near page, and returns its root.
func (a *auditor) checkNear(near uint32, where spot) (root uint32, err error) {
	const maxHeight = 6
	for at, height := near, 0; at != 0; height++ {
		if at > a.usedPage || height == maxHeight {
			return 0, where.fault("page %d was never used, or is too far from a root", at)
		}
		root, at = at, a.pages[at].parent
	}
	if shift := a.pages[near].shift; shift != 6 && (shift != 0 || near != root) {
		return 0, where.fault("its near page is neither a branch of leaves nor its only page")
	}
	return root, nil
}

// checkPage returns the highest leaf with a queue under a page, or 0.
func (a *auditor) checkPage(at, parent uint32, where spot) (leaf uint32, err error) {
	if at == 0 || at > a.usedPage {
		return 0, where.fault("page %d was never used", at)
	}
	pg := &a.pages[at]
	if pg.used == 0 && a.mustBeTrim(where) || pg.parent != parent || pg.lane != where.in {
		return 0, where.fault("page %d is empty, or names another parent or lane", at)
	}
	a.pagesSeen++
	for slots := pg.used | pg.kept; slots != 0 && err == nil; slots &= slots - 1 {
		slot := uint64(bits.TrailingZeros64(slots))
		if pg.shift == 0 {
			leaf, where.at = at, pg.tickAt(slot)
			err = a.checkQueue(part(pg.slots[slot]), at<<6|uint32(slot), where)
			continue
		}
		var under uint32
		if under, err = a.checkPage(pg.slots[slot], at, where); err != nil {
			break
		}
		switch child := &a.pages[pg.slots[slot]]; {
		case child.shift != pg.shift-6 || child.base != pg.base+tick(slot)<<pg.shift:
			err = where.fault("page %d spans other ticks than its parent says", pg.slots[slot])
		case pg.kept>>slot&1 == 0 || (pg.used>>slot&1 == 0) != (under == 0):
			err = where.fault("page %d is marked wrongly in its parent", pg.slots[slot])
		}
		leaf = cmp.Or(under, leaf)
	}
	return leaf, err
}

// checkQueue goes once round a queue, and notes where its parts stand.
func (a *auditor) checkQueue(first part, place uint32, where spot) error {
	for p := first; ; {
		i := a.spotIndex(p)
		if i == 0 || a.spots[i].book != nil {
			return where.fault("the queue at tick %d holds a part that is unknown or queued twice", where.at)
		}
		k := a.linkOf(p)
		if k.place != place || a.spotIndex(k.next) == 0 || a.linkOf(k.next).prev != p {
			return where.fault("the queue at tick %d has a broken link", where.at)
		}
		a.spots[i] = where
		if p = k.next; p == first {
			return nil
		}
	}
}
