//go:build cgo

package memory

// A build that links the C library starts its threads there. Each gets a stack, and a pool of
// addresses for malloc.
const (
	threadStackBytes = 8 << 20
	threadPoolBytes  = 64 << 20
)
