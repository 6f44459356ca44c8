//go:build amd64 || arm64

package cpu

// Prefetch starts loading memory that is about to be written. It neither waits nor faults.
//
//go:noescape
func Prefetch(memory []byte)
