package core

import "math/bits"

// idTable finds resting orders by key: open addressing with linear probing,
// never more than half full.
type idTable struct {
	slots []idSlot
	seed  uint64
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

func (t *idTable) insert(o *order, ref Ref) {
	hash := t.hash(o.id, o.owner)
	i := t.home(hash)
	for t.slots[i].ref != 0 {
		i = t.after(i)
	}
	t.slots[i] = idSlot{hash, ref}
}

func (t *idTable) remove(o *order, ref Ref) {
	i := t.home(t.hash(o.id, o.owner))
	for t.slots[i].ref != ref {
		i = t.after(i)
	}
	t.removeAt(i)
}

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
