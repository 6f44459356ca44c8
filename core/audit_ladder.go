package core

import (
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
	if l.root == 0 {
		if l.best != noPrice {
			return where.fault("it is empty, but has a best price")
		}
		return nil
	}
	leaf, err := a.checkPage(l.root, 0, where)
	if err != nil {
		return err
	}
	if root := &a.pages[l.root]; root.shift != 0 && bits.OnesCount64(root.used) == 1 {
		return where.fault("the root is taller than it need be")
	}
	if best := a.pages[leaf].tickAt(a.pages[leaf].highest()); l.best != best || l.bestPage != leaf {
		return where.fault("the best price is noted as tick %d in page %d, and is tick %d in page %d", l.best, l.bestPage, best, leaf)
	}
	return nil
}

// checkPage returns the highest leaf under a page.
func (a *auditor) checkPage(at, parent uint32, where spot) (leaf uint32, err error) {
	if at == 0 || at > a.usedPage {
		return 0, where.fault("page %d was never used", at)
	}
	pg := &a.pages[at]
	if pg.used == 0 || pg.parent != parent || pg.lane != where.in {
		return 0, where.fault("page %d is empty, or names another parent or lane", at)
	}
	a.pagesSeen++
	for used := pg.used; used != 0 && err == nil; used &= used - 1 {
		slot := bits.TrailingZeros64(used)
		if pg.shift == 0 {
			leaf, where.at = at, pg.tickAt(slot)
			err = a.checkQueue(part(pg.slots[slot]), at<<6|uint32(slot), where)
		} else if leaf, err = a.checkPage(pg.slots[slot], at, where); err == nil {
			if child := &a.pages[pg.slots[slot]]; child.shift != pg.shift-6 || child.base != pg.base+uint64(slot)<<pg.shift {
				err = where.fault("page %d spans other ticks than its parent says", pg.slots[slot])
			}
		}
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
