//go:build !linux

package thread

import "time"

// Nap sleeps for a short time.
func Nap(d time.Duration) { time.Sleep(d) }

// threadID need not tell threads apart where none can be pinned.
func threadID() int { return 0 }
