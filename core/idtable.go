package core

import "math/bits"

// idTable finds resting orders by key. A key's hash picks a bucket, and gives a tag by which the
// bucket's slots are all searched at once. With at most two orders to a bucket on average, nearly every
// search reads one bucket and takes no branch that is hard to predict.
//
// A few ids spread over a table made for a million would each miss the cache. So it starts as the front
// of its slab and doubles, and then moves to the whole slab, while there are only a few thousand to move.
type idTable struct {
	buckets []idBucket
	seed    uint64
}

// idBucket is half a cache line.
type idBucket struct {
	// tags has a byte for each slot, which is 0 if the slot is free and otherwise has its top bit set.
	// Above those it counts the keys that found the bucket full, and went on to a later one.
	tags uint64
	refs [bucketSlots]Ref
}

const (
	bucketSlots = 6
	lowTagBits  = 0x01_01_01_01_01_01
	topTagBits  = lowTagBits << 7
	onePassed   = 1 << (8 * bucketSlots)
	// mostPassed is never counted down from, since more may have passed.
	mostPassed = 1<<64 - onePassed

	ordersPerBucket = 2
	firstBuckets    = 1 << 9
	// smallBuckets is the most that the table gets by doubling, which it does at one order to a bucket.
	smallBuckets = 1 << 12
)

// idHash has a key's bucket in its top half, and its tag just under that.
type idHash uint64

func (h idHash) tag() uint64 { return uint64(uint8(h>>24) | 0x80) }

// slotSet has the top bit of a byte for each of some slots of a bucket.
type slotSet uint64

// first is for a set that is not empty.
func (s slotSet) first() int { return bits.TrailingZeros64(uint64(s)) >> 3 }

// tagged returns the slots that have a hash's tag, and now and then a later one that is in use but has not.
func (b *idBucket) tagged(h idHash) slotSet {
	differences := b.tags ^ h.tag()*lowTagBits
	return slotSet((differences - lowTagBits) &^ differences & topTagBits)
}

func (b *idBucket) free() slotSet   { return slotSet(^b.tags & topTagBits) }
func (b *idBucket) used() slotSet   { return slotSet(b.tags & topTagBits) }
func (b *idBucket) wasPassed() bool { return b.tags >= onePassed }

// fill needs a free slot.
func (b *idBucket) fill(h idHash, ref Ref) {
	slot := b.free().first()
	b.tags, b.refs[slot] = b.tags|h.tag()<<(8*slot&63), ref
}

// without returns what tags will be once a slot is free.
func (b *idBucket) without(slot int) uint64 { return b.tags &^ (0xff << (8 * slot & 63)) }

func newIDTable(memory func(int) []byte, orders int, seed uint64) idTable {
	all := slab[idBucket](memory, orders/ordersPerBucket+2)
	return idTable{buckets: all[:min(firstBuckets, len(all))], seed: seed ^ 0x9e3779b97f4a7c15}
}

// hasSparseIDs reports whether an order nearly always has its bucket to itself. Trying that first then
// spares it the wait for a search, and is a branch that can be predicted.
func (m *Matcher) hasSparseIDs() bool { return m.resting < firstBuckets/8 }

func (t *idTable) canGrow() bool { return len(t.buckets) < cap(t.buckets) }

// makeRoomForID must come before a key is inserted. It also works out how many more will need nothing of the kind.
func (m *Matcher) makeRoomForID() {
	if m.ids.canGrow() && m.resting >= len(m.ids.buckets) {
		m.growIDs()
	}
	switch m.plainRoom = len(m.orders) - 2; {
	case m.sparePages < pagesForOrder:
		m.plainRoom = 0
	case m.ids.canGrow():
		m.plainRoom = min(m.plainRoom, len(m.ids.buckets))
	}
}

func (m *Matcher) growIDs() {
	t, moving := &m.ids, m.fractions[:0] // nothing is being apportioned while an order is filed
	for i := range t.buckets {
		for used := t.buckets[i].used(); used != 0; used &= used - 1 {
			moving = append(moving, uint64(t.buckets[i].refs[used.first()]))
		}
	}
	clear(t.buckets)
	if size := 2 * len(t.buckets); size <= min(smallBuckets, cap(t.buckets)) {
		t.buckets = t.buckets[:size]
	} else {
		t.buckets = t.buckets[:cap(t.buckets)]
	}
	for _, ref := range moving {
		t.put(m.order(Ref(ref)), Ref(ref))
	}
}

func (t *idTable) hash(id OrderID, owner Owner) idHash {
	high, low := bits.Mul64(uint64(id)^t.seed, 0xd6e8feb86659fd93+uint64(owner)<<33)
	return idHash((high ^ low) * 0x9e3779b97f4a7c15)
}

func (t *idTable) home(h idHash) int { return int(uint64(h>>32) * uint64(len(t.buckets)) >> 32) }

func (t *idTable) after(i int) int {
	if i++; i == len(t.buckets) {
		return 0
	}
	return i
}

// find returns the resting order with this key, or 0.
func (m *Matcher) find(key Key) Ref {
	h := m.ids.hash(key.ID, key.Owner)
	for i, left := m.ids.home(h), len(m.ids.buckets); left > 0; i, left = m.ids.after(i), left-1 {
		b := m.ids.at(i)
		for slots := b.tagged(h); slots != 0; slots &= slots - 1 {
			if ref := b.refs[slots.first()]; m.order(ref).key() == key {
				return ref
			}
		}
		if !b.wasPassed() {
			break
		}
	}
	return 0
}

// insertID files a resting order under its key.
func (m *Matcher) insertID(o *order, ref Ref) {
	if m.resting >= m.plainRoom {
		m.makeRoomForID()
	}
	m.ids.put(o, ref)
}

// put ends because the table has three slots for every order.
func (t *idTable) put(o *order, ref Ref) {
	h := t.hash(o.id, o.owner)
	i := t.home(h)
	for ; t.at(i).free() == 0; i = t.after(i) {
		if b := t.at(i); b.tags < mostPassed {
			b.tags += onePassed
		}
	}
	t.at(i).fill(h, ref)
}

// remove is for an order that is in the table.
func (t *idTable) remove(o *order, ref Ref) {
	h := t.hash(o.id, o.owner)
	for i := t.home(h); ; i = t.after(i) {
		b := t.at(i)
		for slots := b.tagged(h); slots != 0; slots &= slots - 1 {
			if b.refs[slots.first()] == ref {
				b.tags = b.without(slots.first())
				return
			}
		}
		if b.tags < mostPassed {
			b.tags -= onePassed
		}
	}
}
