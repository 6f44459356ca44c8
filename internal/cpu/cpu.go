// Package cpu has two things that the processor offers and Go does not: a store that other threads
// may read but that does not wait, and a prefetch.
package cpu

import "sync/atomic"

// Word is a number that one thread writes and any may read. Whoever sees a value also sees all that
// the writer stored before it.
//
// A store of sync/atomic waits until every earlier store has reached the cache, which takes a hundred
// nanoseconds if one of them missed. Store does not wait. So a later load by the writer may come
// first, and a Word cannot decide whether another thread needs waking.
type Word struct {
	_     [0]atomic.Uint64 // for its alignment
	value uint64
}

// Load returns the value.
func (w *Word) Load() uint64 { return atomic.LoadUint64(&w.value) }
