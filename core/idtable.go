package core

import "math/bits"

// idTable finds resting orders by key: open addressing with linear probing,
// never more than half full.
//
// A few ids spread over a table made for a million would each miss the cache. So
// it starts as the front of its slab, and moves to the whole once, while there
// are only a few thousand to move.
type idTable struct {
	slots []idSlot
	seed  uint64
}

const (
	firstSlots = 1 << 14
	// firstOrders leaves the probes in the first table short.
	firstOrders = firstSlots / 4
)

func newIDTable(slab []idSlot, seed uint64) idTable {
	return idTable{slots: slab[:min(firstSlots, len(slab))], seed: seed ^ 0x9e3779b97f4a7c15}
}

// makeRoomForID must come before the probe for a key that will be inserted.
func (m *Matcher) makeRoomForID() {
	if m.resting >= firstOrders && len(m.ids.slots) < cap(m.ids.slots) {
		m.growIDs()
	}
}

func (m *Matcher) growIDs() {
	t, moving := &m.ids, m.fractions[:0] // nothing is being apportioned while an order is filed
	for _, slot := range t.slots {
		if slot.ref != 0 {
			moving = append(moving, uint64(slot.hash)<<32|uint64(slot.ref))
		}
	}
	clear(t.slots)
	t.slots = t.slots[:cap(t.slots)]
	for _, slot := range moving {
		t.put(idSlot{uint32(slot >> 32), Ref(slot)})
	}
}

// idSlot keeps the hash so that a probe or a deletion touches no other order.
type idSlot struct {
	hash uint32
	ref  Ref
}

func (t *idTable) hash(id OrderID, owner Owner) uint32 {
	high, low := bits.Mul64(uint64(id)^t.seed, 0xd6e8feb86659fd93+uint64(owner)<<33)
	return uint32((high ^ low) * 0x9e3779b97f4a7c15 >> 32)
}

func (t *idTable) home(hash uint32) int {
	return int(uint64(hash) * uint64(len(t.slots)) >> 32)
}

func (t *idTable) after(i int) int {
	if i++; i == len(t.slots) {
		return 0
	}
	return i
}

// probe returns the place of a key that has this hash, or the empty place where
// it would go.
func (m *Matcher) probe(key Key, hash uint32) int {
	for i := m.ids.home(hash); ; i = m.ids.after(i) {
		slot := m.ids.slots[i]
		if slot.ref == 0 || slot.hash == hash && m.orders[slot.ref].key() == key {
			return i
		}
	}
}

// find returns the resting order with this key, or 0.
func (m *Matcher) find(key Key) Ref {
	return m.ids.slots[m.probe(key, m.ids.hash(key.ID, key.Owner))].ref
}

// insertID files a resting order under its key.
func (m *Matcher) insertID(o *order, ref Ref) {
	m.makeRoomForID()
	m.ids.put(idSlot{m.ids.hash(o.id, o.owner), ref})
}

func (t *idTable) put(slot idSlot) {
	i := t.home(slot.hash)
	for t.slots[i].ref != 0 {
		i = t.after(i)
	}
	t.slots[i] = slot
}

// placeOf returns where a resting order is filed.
func (t *idTable) placeOf(o *order, ref Ref) int {
	i := t.home(t.hash(o.id, o.owner))
	for t.slots[i].ref != ref {
		i = t.after(i)
	}
	return i
}

func (t *idTable) remove(o *order, ref Ref) { t.removeAt(t.placeOf(o, ref)) }

// removeAt closes the gap it leaves, so the table never fills with tombstones.
func (t *idTable) removeAt(gap int) {
	for i := t.after(gap); t.slots[i].ref != 0; i = t.after(i) {
		// An entry may move back unless its home lies after the gap. The
		// unsigned differences order positions around the table's end.
		if uint(i-t.home(t.slots[i].hash)) >= uint(i-gap) {
			t.slots[gap], gap = t.slots[i], i
		}
	}
	t.slots[gap] = idSlot{}
}
