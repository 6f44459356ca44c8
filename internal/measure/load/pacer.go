package load

import (
	"time"

	"github.com/curb/curb/internal/thread"

	"github.com/curb/curb/ring"
)

const (
	// wakeEarlyNanos is how long before a request is due a sleep ends, because a
	// thread is slow to wake.
	wakeEarlyNanos = int64(150 * time.Microsecond)
	// yieldNanos is how long the generator polls for a reply before it starts to
	// sleep for napNanos between polls. A sleep adds to the latency measured, so
	// only replies that are slow anyway should meet one.
	yieldNanos = int64(500 * time.Microsecond)
	napNanos   = int64(20 * time.Microsecond)
	// longestSleepNanos is short enough that idle connections are still read on
	// time.
	longestSleepNanos = sweepNanos
)

// pacer decides how the generator waits when it has nothing to do. On a CPU of its
// own it spins, which is the most punctual. On a shared CPU it yields and sleeps.
// Yielding alone is not enough, because a fair scheduler still gives such a thread
// half the CPU, which would starve a busy event loop. Only the generator's
// goroutine may call it.
type pacer struct {
	dedicated bool
	yielder   *ring.Idler
}

func newPacer(dedicated bool) pacer { return pacer{dedicated, ring.NewIdler(ring.Yield, nil)} }

// wait pauses briefly, given the time until the next request is due, the time since
// the generator last had work, and whether a reply may arrive meanwhile.
func (p pacer) wait(untilDueNanos, idleNanos int64, awaitsReply bool) {
	switch {
	case p.dedicated:
		ring.Pause()
	case !awaitsReply && untilDueNanos > wakeEarlyNanos+napNanos:
		thread.Nap(time.Duration(min(untilDueNanos-wakeEarlyNanos, longestSleepNanos)))
	case awaitsReply && idleNanos > yieldNanos && untilDueNanos > 2*napNanos:
		thread.Nap(time.Duration(napNanos))
	default:
		p.yielder.Idle(false)
	}
}
