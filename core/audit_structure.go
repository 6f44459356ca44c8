package core

import "fmt"

// auditor holds what one audit of the structures has seen. It walks every ladder
// and notes where each part stands. Then each resting order claims the parts
// that it should have, and none may be left over.
type auditor struct {
	*Matcher
	spots    []spot   // by spotIndex
	floating []uint32 // by SymbolID

	ordersSeen, asidesSeen, pagesSeen int
}

// spot is a queue in a book. The zero spot is no queue.
type spot struct {
	book *book
	side Side
	in   lane
	at   tick
}

const linksPerAside = len(aside{}.links)

// auditStructure checks that the ladders, the orders, the id table and the free
// lists agree. It holds even for a damaged snapshot that RestoreBook accepts.
func (m *Matcher) auditStructure() error {
	a := &auditor{
		Matcher:  m,
		spots:    make([]spot, int(m.usedOrder)+1+int(m.usedAside)*linksPerAside),
		floating: make([]uint32, len(m.books)),
	}
	for _, check := range [...]func() error{m.auditIdle, a.checkLadders, a.checkOrders, a.checkLeftovers, a.checkSlabs} {
		if err := check(); err != nil {
			return err
		}
	}
	return nil
}

// spotIndex numbers the orders' own links and then the asides'. It returns 0 for
// a part in a slot that was never used.
func (a *auditor) spotIndex(p part) int {
	at, which := uint32(p&^inAside>>2), int(p&3)
	switch {
	case p <= part(a.usedOrder):
		return int(p)
	case p < inAside || at == 0 || at > a.usedAside || which >= linksPerAside:
		return 0
	}
	return int(a.usedOrder) + 1 + int(at-1)*linksPerAside + which
}

func (a *auditor) checkOrders() error {
	for ref := Ref(1); ref <= a.usedOrder; ref++ {
		o := &a.orders[ref]
		if err := a.checkFiling(ref, o); err != nil {
			return err
		}
		if o.entry == 0 {
			continue
		}
		if err := a.checkRecord(ref, o); err != nil {
			return err
		}
		if err := a.claimParts(ref, o); err != nil {
			return err
		}
		a.ordersSeen++
		if o.aside != 0 {
			a.asidesSeen++
		}
		if a.isFloating(o) {
			a.floating[o.symbol]++
		}
	}
	return nil
}

// isFloating reports whether a resting order's prices follow the market.
func (m *Matcher) isFloating(o *order) bool {
	return o.aside != 0 && m.asides[o.aside].show == 0 && o.marks&parked == 0
}

// checkFiling reads the id table only where a search for o's key would. A freed
// slot still holds its last key, so this also finds an entry that outlived its
// order, with no scan of the table.
func (a *auditor) checkFiling(ref Ref, o *order) error {
	ids := &a.ids
	for i, left := ids.home(ids.hash(o.id, o.owner)), len(ids.buckets); left > 0; i, left = ids.after(i), left-1 {
		b := &ids.buckets[i]
		for used := b.used(); used != 0; used &= used - 1 {
			switch filed := b.refs[used.first()]; {
			case filed > a.usedOrder:
				return o.fault("the id table has entries of no order near its key")
			case a.orders[filed].entry == 0:
				return a.orders[filed].fault("it is gone, but still in the id table")
			case b.tags>>(8*used.first())&0xff != ids.hash(a.orders[filed].id, a.orders[filed].owner).tag():
				return a.orders[filed].fault("the id table has it under another key")
			}
		}
		if !b.wasPassed() {
			break
		}
	}
	if o.entry != 0 && a.find(o.key()) != ref {
		return o.fault("the id table has lost it")
	}
	return nil
}

func (a *auditor) checkRecord(ref Ref, o *order) error {
	switch b := a.bookOf(o.symbol); {
	case b == nil:
		return o.fault("its symbol is not listed")
	case o.open == 0:
		return o.fault("it rests with no size")
	case o.marks&^(customer|small|parked) != 0:
		return o.fault("it keeps a mark that should last for one command: %#b", o.marks)
	case !a.soundTerms(b, o):
		return o.fault("no arrival has these terms: size %d, type %v, time in force %v, firm %d, time of entry %d, marks %#b",
			o.open, o.kind, o.terms.timeInForce(), o.firm, o.entry, o.marks)
	case o.aside == 0:
		return nil
	case o.aside > a.usedAside || a.asides[o.aside].order != ref:
		return o.fault("aside %d is not its own", o.aside)
	}
	if extra := &a.asides[o.aside]; extra.show != 0 && (extra.shown == 0 || extra.shown > min(extra.show, o.open)) {
		return o.fault("it shows %d of %d, with a display size of %d", extra.shown, o.open, extra.show)
	}
	return nil
}

// claimParts checks that each part which o should have is where it belongs.
func (a *auditor) claimParts(ref Ref, o *order) (err error) {
	claim := func(p part, in lane, at tick) {
		found := &a.spots[a.spotIndex(p)]
		if err == nil && *found != (spot{&a.books[o.symbol], o.side, in, at}) {
			err = o.fault("it is missing from the %v queue at tick %d of lane %d", o.side, at, in)
		}
		*found = spot{}
	}
	extra := &a.asides[o.aside]
	switch at := extra.stance; {
	case o.aside == 0:
		claim(part(ref), shownLane, o.limit)
	case o.marks&parked != 0:
		claim(part(ref), parkedLane, 0)
	case extra.show != 0:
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
			break
		}
		claim(part(ref), darkLane, at.working())
		claim(o.part(fallerPart), fallersLane+twin, tick(at))
		if o.kind.has(sliding) {
			claim(o.part(secondPart), elsewhereLane, at.display())
		}
	}
	return err
}

// checkLeftovers compares the books with what the orders accounted for.
func (a *auditor) checkLeftovers() error {
	for _, s := range a.spots {
		if s.book != nil {
			return s.fault("the queue at tick %d holds a part of no order", s.at)
		}
	}
	for i := range a.books {
		if b := &a.books[i]; b.floating != a.floating[i] {
			return b.fault("it counts %d orders that follow the market, and has %d", b.floating, a.floating[i])
		}
	}
	return nil
}

// checkSlabs checks that every slot ever used is now either in use or free.
func (a *auditor) checkSlabs() error {
	switch {
	case a.ordersSeen != a.resting:
		return fmt.Errorf("the count of resting orders is %d, and %d rest", a.resting, a.ordersSeen)
	case a.asidesSeen+a.spareAsides != len(a.asides)-1:
		return fmt.Errorf("the count of spare asides is %d, with %d of %d in use", a.spareAsides, a.asidesSeen, len(a.asides)-1)
	case a.pagesSeen+a.sparePages != len(a.pages)-1-pagesForOrder || a.sparePages < 0:
		return fmt.Errorf("the count of spare pages is %d, with %d of %d in use", a.sparePages, a.pagesSeen, len(a.pages)-1-pagesForOrder)
	}
	for _, list := range [...]freeList{
		{"orders", uint32(a.freeOrder), uint32(a.usedOrder), a.ordersSeen, func(at uint32) uint32 { return a.orders[at].tag }},
		{"asides", a.freeAside, a.usedAside, a.asidesSeen, func(at uint32) uint32 { return uint32(a.asides[at].order) }},
		{"pages", a.freePage, a.usedPage, a.pagesSeen, func(at uint32) uint32 { return a.pages[at].parent }},
	} {
		if err := list.check(); err != nil {
			return err
		}
	}
	return nil
}

// freeList describes the freed slots of one slab.
type freeList struct {
	name           string
	first, highest uint32 // highest is the last slot ever used
	inUse          int
	next           func(uint32) uint32
}

// check walks no further than the list should go, so that a loop cannot hold it.
func (l *freeList) check() error {
	want, length, at := int(l.highest)-l.inUse, 0, l.first
	for ; at != 0 && at <= l.highest && length < want; at = l.next(at) {
		length++
	}
	if at != 0 || length != want {
		return fmt.Errorf("the free list of %s does not hold exactly the %d freed slots", l.name, want)
	}
	return nil
}
