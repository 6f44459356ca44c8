package thread

import (
	"runtime"
	"time"
	_ "unsafe" // for go:linkname
)

// This is the one place where curb reaches into Go's runtime. Only --no-preempt uses it.
//
// The runtime interrupts a goroutine that has run for 10 ms without passing through the scheduler. If
// that goroutine is locked to its thread, as a pinned one is, the thread then sleeps until another has
// handed the goroutine back, which takes tens of microseconds. runtime.Gosched would cost the same.
//
// goyield passes through the scheduler too, but leaves the goroutine on its own processor's queue and
// wakes nobody. With the lock briefly off, it comes straight back. The runtime's source promises to
// keep the function for outside callers, and preemption_linux_test.go checks what we rely on.
//
//go:linkname goyield runtime.goyield
func goyield()

// excuseNanos is well inside the runtime's 10 ms.
const excuseNanos = int64(4 * time.Millisecond)

// ExcusePreemption keeps the runtime from preempting a goroutine that never sleeps. Call it about once
// a millisecond or more, with the monotonic time.
func (s *Seat) ExcusePreemption(nowNanos int64) {
	if nowNanos-s.excusedNanos < excuseNanos {
		return
	}
	s.excusedNanos = nowNanos
	runtime.UnlockOSThread()
	goyield()
	runtime.LockOSThread()
	if threadID() != s.thread { // rarely, another thread picks the goroutine up
		s.unpin()
		_ = s.take() // it was granted before
	}
}
