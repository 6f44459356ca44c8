package pin

import (
	"errors"
	"fmt"
	"os"
	"runtime"
	"strconv"
	"sync"

	"golang.org/x/sys/unix"

	"github.com/curb/curb/hw"
)

// maxSweeps bounds the passes over the process's threads. A pass can miss a
// thread that starts during it.
const maxSweeps = 8

// process is what Thread and Confine must know of each other.
var process struct {
	sync.Mutex
	pinned       map[int]bool   // by thread id
	original     unix.CPUSet    // the mask before anything was pinned or confined
	confinements []*unix.CPUSet // those in force; the last one applies
}

// remember notes the process's mask while nothing here has changed it.
func remember() error {
	if len(process.pinned) > 0 || len(process.confinements) > 0 {
		return nil
	}
	hw.SystemTopology() // must also see the mask unchanged
	process.pinned = map[int]bool{}
	return unix.SchedGetaffinity(0, &process.original)
}

// unpinnedMask is where threads that are not pinned belong.
func unpinnedMask() *unix.CPUSet {
	if n := len(process.confinements); n > 0 {
		return process.confinements[n-1]
	}
	return &process.original
}

func maskOf(cpus []int) (*unix.CPUSet, error) {
	mask := new(unix.CPUSet)
	for _, cpu := range cpus {
		if cpu >= 0 {
			mask.Set(cpu)
		}
		if cpu < 0 || !mask.IsSet(cpu) {
			return nil, fmt.Errorf("CPU %d is out of range", cpu)
		}
	}
	if len(cpus) == 0 {
		return nil, errors.New("no CPU given")
	}
	return mask, nil
}

func pinThread(cpu int) (undo func(), err error) {
	mask, err := maskOf([]int{cpu})
	if err != nil {
		return nil, err
	}
	process.Lock()
	defer process.Unlock()
	if err := remember(); err != nil {
		return nil, err
	}
	id := unix.Gettid()
	if process.pinned[id] {
		return nil, errors.New("the thread is already pinned")
	}
	if err := unix.SchedSetaffinity(0, mask); err != nil {
		return nil, fmt.Errorf("sched_setaffinity: %w", err)
	}
	process.pinned[id] = true
	return func() {
		process.Lock()
		defer process.Unlock()
		delete(process.pinned, id)
		// A thread that cannot be freed stays locked, and ends with its goroutine.
		if unix.SchedSetaffinity(id, unpinnedMask()) != nil {
			runtime.LockOSThread()
		}
	}, nil
}

func confineOthers(cpus []int) (undo func(), err error) {
	mask, err := maskOf(cpus)
	if err != nil {
		return nil, err
	}
	process.Lock()
	defer process.Unlock()
	if err := remember(); err != nil {
		return nil, err
	}
	if err := sweep(mask); err != nil {
		return nil, errors.Join(err, sweep(unpinnedMask()))
	}
	process.confinements = append(process.confinements, mask)
	return func() {
		process.Lock()
		defer process.Unlock()
		for i, m := range process.confinements {
			if m == mask {
				process.confinements = append(process.confinements[:i], process.confinements[i+1:]...)
				break
			}
		}
		// This fails only if the cpuset has shrunk, and then the kernel has moved the threads.
		_ = sweep(unpinnedMask())
	}, nil
}

// sweep gives the mask to every thread that is not pinned.
func sweep(mask *unix.CPUSet) error {
	done := map[int]bool{}
	for range maxSweeps {
		tasks, err := os.ReadDir("/proc/self/task")
		if err != nil {
			return err
		}
		before := len(done)
		for _, task := range tasks {
			id, err := strconv.Atoi(task.Name())
			if err != nil || done[id] || process.pinned[id] {
				continue
			}
			done[id] = true
			if err := unix.SchedSetaffinity(id, mask); err != nil && !errors.Is(err, unix.ESRCH) {
				return fmt.Errorf("sched_setaffinity: %w", err)
			}
		}
		if len(done) == before {
			break
		}
	}
	return nil
}
