package ring

import (
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

const (
	futexPrivate = 128
	futexWait    = 0 | futexPrivate
	futexWake    = 1 | futexPrivate
)

// waitWord sleeps while the word holds value, at most for timeout. Its result
// does not matter: whatever ended the sleep, the caller polls again.
func waitWord(word *uint32, value uint32, timeout time.Duration) {
	limit := unix.NsecToTimespec(int64(timeout))
	// unsafe: system call arguments. The call blocks, so the runtime is told.
	_, _, _ = unix.Syscall6(unix.SYS_FUTEX, uintptr(unsafe.Pointer(word)), futexWait,
		uintptr(value), uintptr(unsafe.Pointer(&limit)), 0, 0)
}

func wakeWord(word *uint32) {
	// unsafe: a system call argument.
	_, _, _ = unix.RawSyscall(unix.SYS_FUTEX, uintptr(unsafe.Pointer(word)), futexWake, 1)
}

func yieldThread() { _, _, _ = unix.RawSyscall(unix.SYS_SCHED_YIELD, 0, 0, 0) }
