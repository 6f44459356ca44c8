// Package thread holds what the venue's single-threaded parts need from outside:
// the time, and a way for other goroutines to get a turn.
package thread

import (
	"context"
	"sync"
	"sync/atomic"
	"time"

	"github.com/curb/curb/hw"
)

// Clock tells intervals by a cheap monotonic clock, and the time of day from
// that. Any thread may call it.
type Clock struct {
	system    *hw.Clock // nil in a simulation
	simulated int64
	offset    atomic.Int64
	stopped   bool
}

// NewClock returns the machine's clock.
func NewClock() *Clock {
	c := &Clock{system: hw.SystemClock()}
	c.Adjust()
	return c
}

// NewSimulatedClock returns a clock for one goroutine, which moves only by
// Advance.
func NewSimulatedClock(start time.Time) *Clock {
	c := &Clock{simulated: 1}
	c.offset.Store(start.UnixNano())
	return c
}

// NewStoppedClock returns the machine's clock, with a time of day that moves only
// by Step.
func NewStoppedClock() *Clock {
	c := &Clock{system: hw.SystemClock(), stopped: true}
	c.offset.Store(time.Now().UnixNano())
	return c
}

// Step moves a stopped clock's time of day.
func (c *Clock) Step(d time.Duration) { c.offset.Add(int64(d)) }

// Now returns monotonic nanoseconds. Readings by two threads may be out of order by a cache miss.
func (c *Clock) Now() int64 {
	if c.system == nil {
		return c.simulated
	}
	return c.system.Glance()
}

// Wall converts a reading of Now to nanoseconds since the Unix epoch.
func (c *Clock) Wall(now int64) int64 {
	if c.stopped {
		now = 0
	}
	return now + c.offset.Load()
}

// Adjust brings Wall back in step with the system's time of day. Call it about
// once a second.
func (c *Clock) Adjust() {
	if !c.stopped {
		c.offset.Store(time.Now().UnixNano() - c.system.Now())
	}
}

// Advance moves a simulated clock.
func (c *Clock) Advance(d time.Duration) { c.simulated += int64(d) }

// Mailbox lets other goroutines run a function on the thread that owns some
// state. It costs the owner one load for each step, and never makes it wait.
type Mailbox struct {
	// Wake gets the owner to step. Set it before the first Do.
	Wake func()

	turn    sync.Mutex
	pending atomic.Pointer[letter]
}

type letter struct {
	run  func()
	done chan struct{}
}

// Run is for the owner. It reports whether there was anything to run.
func (m *Mailbox) Run() bool {
	if m.pending.Load() == nil {
		return false
	}
	if l := m.pending.Swap(nil); l != nil {
		l.run()
		close(l.done)
	}
	return true
}

// Pending reports whether a function waits.
func (m *Mailbox) Pending() bool { return m.pending.Load() != nil }

// Do runs f on the owner's thread and waits for it. If ctx ends first, f is
// never run.
func (m *Mailbox) Do(ctx context.Context, f func()) error {
	m.turn.Lock()
	defer m.turn.Unlock()
	l := &letter{f, make(chan struct{})}
	m.pending.Store(l)
	m.Wake()
	select {
	case <-l.done:
	case <-ctx.Done():
		if m.pending.CompareAndSwap(l, nil) {
			return ctx.Err()
		}
		<-l.done
	}
	return nil
}

// Sleep reports whether the time passed before the context ended.
func Sleep(ctx context.Context, d time.Duration) bool {
	select {
	case <-ctx.Done():
		return false
	case <-time.After(d):
		return true
	}
}
