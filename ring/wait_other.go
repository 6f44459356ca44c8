//go:build !linux

package ring

import (
	"sync/atomic"
	"time"
)

// Without a futex the sleeper checks its word between naps. They start short,
// for latency under light traffic, and grow, to keep a quiet process cheap.
const (
	firstNap   = 20 * time.Microsecond
	longestNap = time.Millisecond
)

func waitWord(word *uint32, value uint32, timeout time.Duration) {
	for nap := firstNap; timeout > 0 && atomic.LoadUint32(word) == value; nap = min(2*nap, longestNap) {
		time.Sleep(min(nap, timeout))
		timeout -= nap
	}
}

// wakeWord has nothing to do: the sleeper sees the changed word by itself.
func wakeWord(*uint32) {}

// yieldThread takes the shortest sleep, because sched_yield needs cgo here.
func yieldThread() { time.Sleep(time.Microsecond) }
