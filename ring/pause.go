//go:build amd64 || arm64

package ring

// Pause tells the processor that the thread is in a spin loop: PAUSE on amd64,
// YIELD on arm64.
func Pause()
