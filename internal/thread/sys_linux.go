package thread

import (
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

// Nap sleeps for less than a millisecond, which Go's own timers cannot. A signal ends it early. The
// scheduler is not told, since it would wake two more threads to stand in for this one.
func Nap(d time.Duration) {
	length := unix.NsecToTimespec(int64(d))
	// unsafe: a system call argument.
	_, _, _ = unix.RawSyscall(unix.SYS_NANOSLEEP, uintptr(unsafe.Pointer(&length)), 0, 0)
}

func threadID() int { return unix.Gettid() }
