package load

import "golang.org/x/sys/unix"

// removeTimerSlack stops the kernel from delaying the calling thread's timers,
// which by default it may do by 50 µs. If that is refused, the delay shows as send
// lag.
func removeTimerSlack() (undo func()) {
	_ = unix.Prctl(unix.PR_SET_TIMERSLACK, 1, 0, 0, 0)
	return func() { _ = unix.Prctl(unix.PR_SET_TIMERSLACK, 0, 0, 0, 0) } // 0 restores the default
}
