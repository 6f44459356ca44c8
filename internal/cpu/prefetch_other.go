//go:build !amd64 && !arm64

package cpu

// Prefetch does nothing on this architecture.
func Prefetch([]byte) {}
