package thread

import (
	"runtime"
	"sync/atomic"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/curb/curb/hw"
)

func sitAnywhere(t *testing.T) (*Seat, int) {
	cpu := hw.SystemTopology().Allowed()[0]
	seat, err := Sit(cpu)
	if err != nil {
		seat.Leave()
		t.Skip(err)
	}
	return seat, cpu
}

// An excuse works only if it goes through the scheduler, and is worth having only if the thread does
// not sleep meanwhile, as it does for runtime.Gosched.
func TestAnExcuseDoesNotPutTheThreadToSleep(t *testing.T) {
	seat, _ := sitAnywhere(t)
	defer seat.Leave()
	sleeps := func() int64 {
		var usage unix.Rusage
		if err := unix.Getrusage(unix.RUSAGE_THREAD, &usage); err != nil {
			t.Fatal(err)
		}
		return usage.Nvcsw
	}
	const tries = 1000
	var stayedAwake int
	for i := range int64(tries) {
		before := sleeps()
		if seat.ExcusePreemption((i + 1) * excuseNanos); sleeps() == before {
			stayedAwake++
		}
	}
	if stayedAwake < tries*9/10 {
		t.Errorf("the thread stayed awake for %d of %d excuses", stayedAwake, tries)
	}
}

// With one processor, another goroutine that is waiting runs during the excuse. This one takes the
// pinned thread for itself, so that the excused goroutine must come back on another.
func TestAnExcuseSchedulesAndEndsPinned(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	seat, cpu := sitAnywhere(t)
	defer seat.Leave()
	done, moves := make(chan struct{}), 0
	defer close(done)
	for round := range int64(10) {
		var ran atomic.Bool
		go func() {
			runtime.LockOSThread()
			defer runtime.UnlockOSThread()
			ran.Store(true)
			<-done
		}()
		// The race detector shuffles the scheduler's queue, so one excuse may not be enough.
		const maxExcuses = 100
		before := threadID()
		for i := int64(1); i <= maxExcuses && !ran.Load(); i++ {
			seat.ExcusePreemption((round*maxExcuses + i) * excuseNanos)
		}
		var mask unix.CPUSet
		if err := unix.SchedGetaffinity(0, &mask); err != nil || !ran.Load() || mask.Count() != 1 || !mask.IsSet(cpu) {
			t.Fatalf("the other goroutine ran: %v; this one may use %d CPUs: %v", ran.Load(), mask.Count(), err)
		}
		if threadID() != before {
			moves++
		}
	}
	if moves == 0 {
		t.Error("the goroutine never changed threads, so that case was not tested")
	}
}
