package load

import (
	"time"

	"github.com/curb/curb/ring"
)

const (
	// wakeEarlyNanos is how long before a send a sleep ends, since waking is slow.
	wakeEarlyNanos = int64(150 * time.Microsecond)
	// yieldNanos is how long a reply is polled for before the polls get naps
	// between. A nap delays the reading, so only slow replies should meet one.
	yieldNanos = int64(500 * time.Microsecond)
	napNanos   = int64(20 * time.Microsecond)
	// longestSleepNanos keeps the sweep of idle connections going.
	longestSleepNanos = sweepNanos
)

// pacer passes the generator's idle time. On a CPU of its own it spins. On a
// shared one it yields and sleeps: a fair scheduler gives half the CPU to a
// thread that only yields, which would starve a busy loop.
type pacer struct {
	dedicated bool
	yielder   *ring.Idler
}

func newPacer(dedicated bool) pacer { return pacer{dedicated, ring.NewIdler(ring.Yield, nil)} }

func (p pacer) wait(untilDueNanos, idleNanos int64, awaitsReply bool) {
	switch {
	case p.dedicated:
		ring.Pause()
	case !awaitsReply && untilDueNanos > wakeEarlyNanos+napNanos:
		nap(min(untilDueNanos-wakeEarlyNanos, longestSleepNanos))
	case awaitsReply && idleNanos > yieldNanos && untilDueNanos > 2*napNanos:
		nap(napNanos)
	default:
		p.yielder.Idle(false)
	}
}
