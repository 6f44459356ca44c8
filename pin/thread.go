package pin

import (
	"fmt"
	"runtime"
	"sync"

	"github.com/curb/curb/hw"
)

// Thread locks the calling goroutine to its thread, and the thread to one CPU.
// The same goroutine must call undo before it ends. After an error the
// goroutine is locked but not pinned, and undo is still needed. Outside Linux
// the error wraps [errors.ErrUnsupported].
//
// New threads and processes inherit the affinity of the thread that starts
// them. The runtime never starts its own threads from a locked one, but
// os/exec does start a child from the calling thread.
func Thread(cpu int) (undo func(), err error) {
	runtime.LockOSThread()
	unpin, err := pinThread(cpu)
	if err != nil {
		return sync.OnceFunc(runtime.UnlockOSThread), fmt.Errorf("cannot pin a thread to CPU %d: %w", cpu, err)
	}
	return sync.OnceFunc(func() {
		unpin()
		runtime.UnlockOSThread()
	}), nil
}

// Confine moves every thread that [Thread] has not pinned to the given CPUs.
// Later threads and child processes inherit that. Any goroutine may call it or
// its undo, which is never nil. Of several confinements, the latest that has
// not been undone applies.
//
// The runtime lowers GOMAXPROCS when it sees a narrower mask, which would
// starve spinning threads. Confine stops that for good, by setting GOMAXPROCS
// to the value it has.
func Confine(cpus []int) (undo func(), err error) {
	runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	release, err := confineOthers(cpus)
	if err != nil {
		return func() {}, fmt.Errorf("cannot confine threads to CPUs %s: %w", hw.FormatCPUs(cpus), err)
	}
	return sync.OnceFunc(release), nil
}
