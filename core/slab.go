package core

// order is a resting or arriving order: one cache line, with no pointers.
type order struct {
	link
	open   Quantity
	id     OrderID
	limit  tick
	entry  uint64 // its time of entry; 0 in a free slot
	owner  Owner
	symbol SymbolID
	aside  uint32 // 0 for an order wholly displayed at its limit
	tag    uint32 // in a free slot, the next free one

	firm, directed FirmID

	side  Side
	kind  Type
	terms terms
	marks marks
}

// terms packs a time in force, a modifier and a scope.
type terms uint8

const timeInForceMask = 7

func packTerms(t TimeInForce, s SelfTrade, scope Scope) terms {
	return terms(t) | terms(s)<<3 | terms(scope)<<6
}

func (t terms) timeInForce() TimeInForce { return TimeInForce(t & timeInForceMask) }
func (t terms) scope() Scope             { return Scope(t >> 6) }

// modifier is SelfTradeDefault for an order that carries none.
func (t terms) modifier() SelfTrade { return SelfTrade(t >> 3 & 7) }

type marks uint8

const (
	customer marks = 1 << iota
	small          // its original size goes whole to the Primary Specialist
	parked         // it waits for an auction, outside continuous trading
	// The rest last for one command at most.
	entitled
	awaitsRefill
	awaitsFall
	awaitsRise
)

func (o *order) key() Key { return Key{o.id, o.owner} }

// aside is what only reserve, floating and parked orders need.
type aside struct {
	links [3]link // indexed by secondPart, riserPart and fallerPart
	order Ref
	// A reserve order displays up to show, and now displays shown.
	show, shown Quantity
	stance      stance
}

// takeOrder returns a free slot. There is always one for an arrival.
func (m *Matcher) takeOrder() (Ref, *order) {
	if ref := m.freeOrder; ref != 0 {
		o := m.order(ref)
		m.freeOrder = Ref(o.tag)
		return ref, o
	}
	m.usedOrder++
	return m.usedOrder, m.order(m.usedOrder)
}

func (m *Matcher) releaseOrder(ref Ref, o *order) {
	o.entry, o.tag = 0, uint32(m.freeOrder)
	m.freeOrder = ref
}

func (m *Matcher) takeAside(ref Ref, o *order) *aside {
	if o.aside = m.freeAside; o.aside != 0 {
		m.freeAside = uint32(m.asides[o.aside].order)
	} else {
		m.usedAside++
		o.aside = m.usedAside
	}
	m.spareAsides--
	a := &m.asides[o.aside]
	*a = aside{order: ref}
	return a
}

func (m *Matcher) releaseAside(o *order) {
	m.asides[o.aside].order = Ref(m.freeAside)
	m.freeAside, o.aside = o.aside, 0
	m.spareAsides++
}

// hasRoom reports whether one more order may rest.
func (m *Matcher) hasRoom(special bool) bool {
	return m.resting < len(m.orders)-2 && m.hasPages(pagesForOrder) && (!special || m.spareAsides > 0)
}
