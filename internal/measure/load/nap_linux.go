package load

import "golang.org/x/sys/unix"

// nap sleeps in the kernel, since Go's timers are good only to a millisecond.
func nap(nanos int64) {
	length := unix.NsecToTimespec(nanos)
	_ = unix.Nanosleep(&length, nil) // waking early is harmless
}

// removeTimerSlack takes away the 50 µs by which the kernel may delay the calling
// thread's timers. If that is refused, the delay shows as send lag.
func removeTimerSlack() (undo func()) {
	_ = unix.Prctl(unix.PR_SET_TIMERSLACK, 1, 0, 0, 0)
	return func() { _ = unix.Prctl(unix.PR_SET_TIMERSLACK, 0, 0, 0, 0) } // 0 restores the default
}
