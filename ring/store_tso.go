//go:build amd64 && !race

package ring

// storeRelease is a plain store: amd64 and Go's compiler keep stores in order,
// and sync/atomic would add a locked instruction.
func storeRelease(word *uint64, value uint64) { *word = value }
