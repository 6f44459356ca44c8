package core

import (
	"cmp"
	"slices"
)

// entrant is one part of an order while an auction or a CUBE is worked out.
type entrant struct {
	rank       Price // its price, negated for a sell
	entry      uint64
	part       part
	size, gets Quantity
	class      class
}

// class ranks the entrants at one price.
type class uint8

const (
	shownCustomers class = iota
	shownOthers
	darkCustomers
	darkOthers
)

// signed turns a price into a rank, and back.
func (s Side) signed(p Price) Price { return Price(s.view(tick(p))) }

// enlist adds the part p of o to the entrants.
func (m *Matcher) enlist(p part, o *order, rank Price, c class) {
	m.entrants = append(m.entrants, entrant{rank: rank, entry: o.entry, part: p, size: m.sizeOf(p, o), class: c})
}

func sortEntrants(list []entrant) {
	slices.SortFunc(list, func(a, b entrant) int {
		if a.rank != b.rank {
			return cmp.Compare(b.rank, a.rank)
		}
		return cmp.Or(cmp.Compare(a.class, b.class), cmp.Compare(a.entry, b.entry), cmp.Compare(a.part, b.part))
	})
}

// atRank splits off the leading entrants that have this rank.
func atRank(list []entrant, rank Price) (level, rest []entrant) {
	n := 0
	for n < len(list) && list[n].rank == rank {
		n++
	}
	return list[:n], list[n:]
}

// inClass splits off the leading entrants of this class.
func inClass(level []entrant, c class) (group, rest []entrant) {
	n := 0
	for n < len(level) && level[n].class == c {
		n++
	}
	return level[:n], level[n:]
}

func totalSize(list []entrant) (total uint64) {
	for i := range list {
		total += uint64(list[i].size)
	}
	return total
}

// giveInTurn hands out amount in list order, and returns what is left.
func giveInTurn(list []entrant, amount uint64) uint64 {
	for i := range list {
		list[i].gets = Quantity(min(uint64(list[i].size), amount))
		amount -= uint64(list[i].gets)
	}
	return amount
}

// giveBySize apportions amount among those with any size, and returns what is left.
func (m *Matcher) giveBySize(list []entrant, amount uint64) uint64 {
	total := totalSize(list)
	if amount >= total || amount == 0 {
		return giveInTurn(list, amount)
	}
	r := proRata{amount: amount, total: total, threshold: ^uint64(0)}
	claims, left := m.fractions[:0], amount
	for i := range list {
		left -= amount * uint64(list[i].size) / total
		claims = append(claims, r.claim(uint64(list[i].size)))
	}
	r.award(claims, left)
	for i := range list {
		size := uint64(list[i].size)
		list[i].gets = Quantity(r.share(size))
		if m.explainer != nil && size > 0 {
			_, o := m.orderOf(list[i].part)
			m.explainProRata(o, amount, size, total, uint64(list[i].gets))
		}
	}
	return 0
}

// exchange trades two resting parts with each other at any price.
func (m *Matcher) exchange(kind Kind, b *book, first, second part, size Quantity, price Price) {
	ref, o := m.draw(b, first, size, price)
	contraRef, contra := m.draw(b, second, size, price)
	e := m.emit(kind, NoReason, o, ref, size, price)
	m.describe(&e.Contra, contra, contraRef)
	if e.Undisplayed = second >= inAside; !e.Undisplayed && contra.aside != 0 {
		e.Undisplayed = m.asides[contra.aside].show == 0 && !contra.kind.has(sliding)
	}
	if o.open == 0 {
		m.remove(b, ref, o)
	}
	if contra.open == 0 {
		m.remove(b, contraRef, contra)
	}
}

// draw takes traded size out of the resting part p.
func (m *Matcher) draw(b *book, p part, size Quantity, price Price) (Ref, *order) {
	ref, o := m.orderOf(p)
	if o.open -= size; o.aside != 0 && o.open > 0 {
		m.drawReserve(b, ref, o, p, size)
	}
	if m.guarded {
		m.meterFill(o, ref, size, price)
	}
	return ref, o
}
