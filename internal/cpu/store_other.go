//go:build !amd64 || race

package cpu

import "sync/atomic"

// Store sets the value.
func (w *Word) Store(value uint64) { atomic.StoreUint64(&w.value, value) }
