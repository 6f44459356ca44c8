package ring

import (
	"fmt"
	"sync/atomic"
)

// maxSlots bounds the size of a Ring.
const maxSlots = 1 << 30

// Ring is a bounded queue of values that are written and read in place.
//
// One thread may call Reserve, Commit, Push and Publish. One other thread may
// call Peek, Advance and Release. Any thread may call the rest.
type Ring[T any] struct {
	slots []T
	mask  uint64
	_     padding

	// The producer's own.
	write      uint64
	writeLimit uint64 // released, as last seen, plus the capacity
	flushed    uint64 // copy of published, whose line the consumer keeps taking
	stalledAt  uint64 // writeLimit when the last stall was counted
	_          padding

	published atomic.Uint64
	_         padding

	// The consumer's own.
	read      uint64
	readLimit uint64 // published, as last seen
	returned  uint64 // copy of released
	_         padding

	released atomic.Uint64
	_        padding

	stalls atomic.Uint64
	_      padding
}

// New returns an empty ring. The number of slots must be a power of two, at
// most 2^30.
func New[T any](slots int) (*Ring[T], error) {
	if slots < 1 || slots > maxSlots || slots&(slots-1) != 0 {
		return nil, fmt.Errorf("ring: %d slots is not a power of two from 1 to %d", slots, maxSlots)
	}
	return &Ring[T]{slots: make([]T, slots), mask: uint64(slots - 1), writeLimit: uint64(slots)}, nil
}

// Reserve returns the next free slot, or nil when the ring is full. The slot
// still holds the value it had one lap ago.
func (r *Ring[T]) Reserve() *T {
	if r.write == r.writeLimit && !r.findRoom() {
		return nil
	}
	return &r.slots[r.write&r.mask]
}

func (r *Ring[T]) findRoom() bool {
	r.writeLimit = r.released.Load() + r.mask + 1
	if r.write != r.writeLimit {
		return true
	}
	if r.stalledAt != r.writeLimit {
		r.stalledAt = r.writeLimit
		r.stalls.Add(1)
	}
	return false
}

// Commit adds the slot that Reserve returned to the batch.
func (r *Ring[T]) Commit() {
	if r.write == r.writeLimit {
		panic("ring: Commit without Reserve")
	}
	r.write++
}

// Push adds a copy of v to the batch, and reports whether there was room.
func (r *Ring[T]) Push(v T) bool {
	slot := r.Reserve()
	if slot == nil {
		return false
	}
	*slot = v
	r.write++
	return true
}

// Publish shows the batch to the consumer, and reports whether it held anything.
func (r *Ring[T]) Publish() bool {
	if r.flushed == r.write {
		return false
	}
	r.flushed = r.write
	r.published.Store(r.write)
	return true
}

// Peek returns the oldest unread slot, or nil when there is none. The slot is
// the consumer's until it has called Advance and then Release.
func (r *Ring[T]) Peek() *T {
	if r.read == r.readLimit {
		r.readLimit = r.published.Load()
		if r.read == r.readLimit {
			return nil
		}
	}
	return &r.slots[r.read&r.mask]
}

// Advance moves past the slot that Peek returned.
func (r *Ring[T]) Advance() {
	if r.read == r.readLimit {
		panic("ring: Advance without Peek")
	}
	r.read++
}

// Release returns every slot that Advance has passed to the producer.
func (r *Ring[T]) Release() {
	if r.returned != r.read {
		r.returned = r.read
		r.released.Store(r.read)
	}
}

// Capacity returns the number of slots.
func (r *Ring[T]) Capacity() int { return len(r.slots) }

// Published returns how many values have ever been published.
func (r *Ring[T]) Published() uint64 { return r.published.Load() }

// Released returns how many values have ever been released.
func (r *Ring[T]) Released() uint64 { return r.released.Load() }

// Stalls returns how often the producer has found the ring full. Retries
// during one wait count once.
func (r *Ring[T]) Stalls() uint64 { return r.stalls.Load() }
