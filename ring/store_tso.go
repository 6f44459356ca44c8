//go:build amd64 && !race

package ring

// storeRelease is a plain store: amd64 keeps stores in order, and sync/atomic
// would add a locked instruction. Only call it just before an atomic store,
// which the compiler cannot move it past.
func storeRelease(word *uint64, value uint64) { *word = value }
