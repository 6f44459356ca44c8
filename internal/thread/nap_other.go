//go:build !linux

package thread

import "time"

// Nap sleeps for a short time.
func Nap(d time.Duration) { time.Sleep(d) }
