//go:build !cgo

package memory

// Without the C library, a thread takes only its two small stacks.
const (
	threadStackBytes = 64 << 10
	threadPoolBytes  = 0
)
