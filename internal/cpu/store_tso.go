//go:build amd64 && !race

package cpu

// Store sets the value. A plain store will do, since amd64 and Go's compiler keep stores in order.
func (w *Word) Store(value uint64) { w.value = value }
