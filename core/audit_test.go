package core

import (
	"math/bits"
	"testing"
)

// auditor checks a matcher's structures between commands.
type auditor struct {
	*Matcher
	t     *testing.T
	pages int
	// queued holds where each part was found.
	queued map[part]spot
}

type spot struct {
	side Side
	in   lane
	at   tick
}

func (a *auditor) need(ok bool, what string) {
	if !ok {
		a.t.Helper()
		a.t.Fatalf("audit: %s", what)
	}
}

func audit(t *testing.T, m *Matcher) {
	a := &auditor{Matcher: m, t: t, queued: map[part]spot{}}
	a.need(len(m.refills)+len(m.falls)+len(m.rises)+len(m.victims)+len(m.waiting) == 0, "orders still wait their turn")
	a.need(m.firstTouched == nil && !m.breached, "a book or a breach still waits")
	floating := 0
	for i := range m.books {
		floating += int(m.books[i].floating)
		for side := range Sell + 1 {
			for in, l := range m.books[i].own(side).lanes {
				a.ladder(l, side, lane(in))
			}
		}
	}
	orders, asides := 0, 0
	for ref := Ref(1); ref <= m.usedOrder; ref++ {
		if o := &m.orders[ref]; o.entry != 0 {
			orders++
			if o.aside != 0 {
				asides++
				if m.asides[o.aside].show == 0 && o.marks&parked == 0 {
					floating--
				}
			}
			a.order(ref, o)
		}
	}
	a.need(len(a.queued) == 0, "a queue holds a part of no order")
	a.need(floating == 0, "the count of floating orders")
	a.slabs(orders, asides)
}

func (a *auditor) slabs(orders, asides int) {
	ids, freeOrders, freeAsides, freePages := 0, 0, 0, 0
	for _, slot := range a.ids.slots {
		if slot.ref != 0 {
			ids++
		}
	}
	for ref := a.freeOrder; ref != 0; ref = Ref(a.orders[ref].next) {
		freeOrders++
	}
	for at := a.freeAside; at != 0; at = uint32(a.asides[at].order) {
		freeAsides++
	}
	for at := a.freePage; at != 0; at = a.Matcher.pages[at].parent {
		freePages++
	}
	a.need(orders == a.resting && orders == ids && orders+freeOrders == int(a.usedOrder), "the count of orders")
	a.need(asides+a.spareAsides == len(a.asides)-1 && asides+freeAsides == int(a.usedAside), "the count of asides")
	a.need(a.pages+a.sparePages == len(a.Matcher.pages)-1-pagesForOrder && a.pages+freePages == int(a.usedPage), "the count of pages")
	a.need(a.sparePages >= 0, "more pages in use than the limit")
}

func (a *auditor) ladder(l ladder, side Side, in lane) {
	if l.root == 0 {
		a.need(l.best == noPrice, "an empty ladder has a best price")
		return
	}
	root := &a.Matcher.pages[l.root]
	a.need(root.shift == 0 || bits.OnesCount64(root.used) > 1, "a root is taller than it need be")
	best, leaf := a.page(l.root, 0, side, in)
	a.need(l.best == best && l.bestPage == leaf, "a ladder's best price")
}

// page returns the highest tick under a page, and its leaf.
func (a *auditor) page(at, parent uint32, side Side, in lane) (best tick, leaf uint32) {
	pg := &a.Matcher.pages[at]
	a.pages++
	a.need(pg.used != 0 && pg.parent == parent && pg.lane == in, "a page's header")
	for used := pg.used; used != 0; used &= used - 1 {
		slot := bits.TrailingZeros64(used)
		if pg.shift != 0 {
			child := &a.Matcher.pages[pg.slots[slot]]
			a.need(child.shift == pg.shift-6 && child.base == pg.base+uint64(slot)<<pg.shift, "a page's span")
			best, leaf = a.page(pg.slots[slot], at, side, in)
			continue
		}
		best, leaf = pg.tickAt(slot), at
		for p := part(pg.slots[slot]); p != 0; p = a.behind(p) {
			k := a.linkOf(p)
			_, twice := a.queued[p]
			a.need(!twice && k.place == at<<6|uint32(slot) && a.linkOf(k.next).prev == p, "a queue's links")
			a.queued[p] = spot{side, in, best}
		}
	}
	return best, leaf
}

// order checks that each part which o should have is where it belongs.
func (a *auditor) order(ref Ref, o *order) {
	a.need(a.find(o.key()) == ref, "the id table has lost an order")
	a.need(o.open > 0 && o.marks&^(customer|small|parked) == 0, "an order's size or marks")
	claim := func(p part, in lane, at tick) {
		found, ok := a.queued[p]
		a.need(ok && found == spot{o.side, in, at}, "a part is not in its queue")
		delete(a.queued, p)
	}
	extra := &a.asides[o.aside]
	a.need(o.aside == 0 || extra.order == ref, "an aside's order")
	switch at := extra.stance; {
	case o.aside == 0:
		claim(part(ref), shownLane, o.limit)
	case o.marks&parked != 0:
		claim(part(ref), parkedLane, 0)
	case extra.show != 0:
		a.need(extra.shown > 0 && extra.shown <= min(extra.show, o.open), "a reserve order's shown size")
		claim(part(ref), shownLane, o.limit)
		if extra.shown < o.open {
			claim(o.part(secondPart), darkLane, o.limit)
		}
	case o.kind == held:
		claim(part(ref), heldLane, at.working())
	default:
		twin := lane(0)
		if o.kind.has(neverTaking) {
			twin = 1
		}
		if at < o.topStance() {
			claim(o.part(riserPart), risersLane+twin, -tick(at))
		}
		if at.display() == at.working() {
			claim(part(ref), shownLane, at.working())
			return
		}
		claim(part(ref), darkLane, at.working())
		claim(o.part(fallerPart), fallersLane+twin, tick(at))
		if o.kind.has(sliding) {
			claim(o.part(secondPart), elsewhereLane, at.display())
		}
	}
}
