package pin

import (
	"runtime"
	"testing"

	"golang.org/x/sys/unix"
)

func affinity(t *testing.T, thread int) (mask unix.CPUSet) {
	t.Helper()
	if err := unix.SchedGetaffinity(thread, &mask); err != nil {
		t.Fatal(err)
	}
	return mask
}

func TestThreadAndConfine(t *testing.T) {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	original := affinity(t, 0)
	var cpus []int
	for cpu := 0; len(cpus) < original.Count(); cpu++ {
		if original.IsSet(cpu) {
			cpus = append(cpus, cpu)
		}
	}
	other, stop := make(chan int), make(chan struct{})
	defer close(stop)
	go func() {
		runtime.LockOSThread()
		defer runtime.UnlockOSThread()
		other <- unix.Gettid()
		<-stop
	}()
	bystander := <-other
	first, _ := maskOf(cpus[:1])
	last, _ := maskOf(cpus[len(cpus)-1:])
	expect := func(when string, mine, theirs unix.CPUSet) {
		t.Helper()
		if affinity(t, 0) != mine || affinity(t, bystander) != theirs {
			t.Errorf("%s: masks %x and %x", when, affinity(t, 0), affinity(t, bystander))
		}
	}

	unpin, err := Thread(cpus[len(cpus)-1])
	defer unpin()
	if err != nil {
		t.Skip(err)
	}
	expect("pinned", *last, original)
	release, err := Confine(cpus[:1])
	defer release()
	if err != nil {
		t.Fatal(err)
	}
	expect("confined", *last, *first)
	unpin()
	expect("unpinned", *first, *first)
	release()
	expect("released", original, original)
}

func TestRefusalsChangeNothing(t *testing.T) {
	original := affinity(t, 0)
	for _, cpu := range []int{NoCPU, 1023, 1 << 20} {
		if cpu >= 0 && original.IsSet(cpu) {
			continue
		}
		unpin, pinErr := Thread(cpu)
		release, confineErr := Confine([]int{cpu})
		if pinErr == nil || confineErr == nil || affinity(t, 0) != original {
			t.Errorf("CPU %d: errors %v and %v", cpu, pinErr, confineErr)
		}
		unpin()
		release()
	}
}
