package core

import (
	"cmp"
	"slices"
)

// The way from an opening auction into continuous trading.

// open runs the auction. Then what is left comes off the ladders, and arrives
// again. That also brings every held order to the present collar.
func (m *Matcher) open(b *book) {
	m.runAuction(b)
	m.expire(b, AtOpen)
	m.setState(b, Open)
	m.collect(b, &m.waiting, func(o *order) bool { return o.marks&parked == 0 })
	for _, w := range m.waiting {
		o := &m.orders[w.ref]
		m.dequeue(b.own(o.side), part(w.ref))
		for which := uint32(0); o.aside != 0 && which <= fallerPart; which++ {
			m.dequeue(b.own(o.side), o.part(which))
		}
	}
	// From here m.waiting is a stack and not a heap, since the turns need not go by
	// entry. It keeps just the orders yet to arrive, where a breach can find them.
	slices.SortFunc(m.waiting, func(x, y waiting) int { return cmp.Compare(x.entry, y.entry) })
	if m.corrects(BestLimitFirst) {
		m.putBestLimitsFirst(b)
	}
	slices.Reverse(m.waiting)
	for last := len(m.waiting) - 1; last >= 0; last-- {
		w := m.waiting[last]
		if m.waiting = m.waiting[:last]; m.orders[w.ref].entry == w.entry {
			m.rearrive(b, w.ref, &m.orders[w.ref])
			m.settleBook(b)
		}
	}
}

// putBestLimitsFirst reorders m.waiting, which is in order of entry. The orders of
// one side that could trade or route swap turns among themselves, so that the best
// limit comes first. All others keep their turns.
func (m *Matcher) putBestLimitsFirst(b *book) {
	best := [2]tick{b.own(Buy).away, b.own(Sell).away}
	for _, w := range m.waiting {
		o := &m.orders[w.ref]
		best[o.side] = max(best[o.side], b.reach(o))
	}
	marketable := func(o *order) bool { return b.reach(o) >= -best[o.side.Opposite()] }
	var sides [2][]entrant
	m.entrants = m.entrants[:0]
	for side := range Sell + 1 {
		first := len(m.entrants)
		for _, w := range m.waiting {
			if o := &m.orders[w.ref]; o.side == side && marketable(o) {
				m.enlist(part(w.ref), o, b.auctionRank(o), shownOthers)
			}
		}
		sides[side] = m.entrants[first:]
		sortEntrants(sides[side])
	}
	turns := newTurns(sides)
	for i, w := range m.waiting {
		if o := &m.orders[w.ref]; marketable(o) {
			e := turns.take(o.side)
			m.waiting[i] = waiting{e.entry, Ref(e.part)}
		}
	}
}

// turns holds each side's marketable orders that have no turn yet, best first.
type turns struct {
	// early has the limit orders that face a market order. They arrive before it,
	// or it would go for want of a contra and leave them to a worse limit.
	early, late [2][]entrant
}

func newTurns(sides [2][]entrant) turns {
	t := turns{late: sides}
	for side := range Sell + 1 {
		if facing, _ := atRank(sides[side.Opposite()], Market); len(facing) > 0 {
			t.late[side], t.early[side] = atRank(sides[side], Market)
		}
	}
	return t
}

// take returns the order that gets a turn which was one of side's.
func (t *turns) take(side Side) entrant {
	other := side.Opposite()
	for _, list := range [...]*[]entrant{&t.early[side], &t.early[other], &t.late[side], &t.late[other]} {
		if len(*list) > 0 {
			e := (*list)[0]
			*list = (*list)[1:]
			return e
		}
	}
	panic("core: an opening has more turns than orders")
}

// rearrive is steps 2 and 3 for an order that keeps its Ref and time of entry.
func (m *Matcher) rearrive(b *book, ref Ref, o *order) {
	wasWorking, wasDisplay := m.prices(b, o)
	if !m.retake(b, ref, o) {
		return
	}
	show, asides := m.asides[o.aside].show, int(min(o.aside, 1))
	// The room that it holds is its own to use again.
	m.resting, m.spareAsides = m.resting-1, m.spareAsides+asides
	at, reason := m.remainder(b, o, show)
	m.resting, m.spareAsides = m.resting+1, m.spareAsides-asides
	if reason != NoReason {
		m.retire(Cancel, reason, b, ref, o)
		return
	}
	if o.aside != 0 {
		m.dropAside(b, o)
	}
	switch {
	case show != 0:
		m.postReserve(b, ref, o, show)
	case o.floats(at):
		b.floating++
		m.takeAside(ref, o).stance = at
		m.postFloating(b, ref, o)
	default:
		m.enqueue(b.own(o.side), shownLane, o.limit, part(ref))
	}
	if working, display := m.prices(b, o); working == wasWorking && display == wasDisplay {
		m.emitPrices(Requeue, b, ref, o)
		return
	}
	if m.explainer != nil {
		m.explainStance(b, o, at)
	}
	m.emitPrices(Reprice, b, ref, o)
}
