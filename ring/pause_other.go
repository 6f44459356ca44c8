//go:build !amd64 && !arm64

package ring

// Pause is a spin-loop hint on amd64 and arm64, and does nothing here.
func Pause() {}
