package thread

import (
	"runtime"
	"runtime/debug"
	"testing"
	"time"
)

var garbage []byte

func collectionsDuring(allocatedBytes int) int64 {
	before := memoryMetric("/gc/cycles/total:gc-cycles")
	for range allocatedBytes >> 20 {
		garbage = make([]byte, 1<<20)
	}
	return memoryMetric("/gc/cycles/total:gc-cycles") - before
}

func TestAQuietCollectorRunsOnlyForMuchGarbage(t *testing.T) {
	runtime.GC()
	limit, percent := debug.SetMemoryLimit(-1), memoryMetric("/gc/gogc:percent")
	undo := QuietCollector()
	if got := memoryMetric("/gc/gogc:percent"); got != -1 {
		t.Errorf("GOGC is %d, so collections still come by the clock", got)
	}
	if n := collectionsDuring(minGarbageBytes / 2); n != 0 {
		t.Errorf("%d collections for a little garbage", n)
	}
	if collectionsDuring(2*minGarbageBytes) == 0 {
		t.Error("the heap grows without limit")
	}

	// A limit that stayed below what is live would make the collector run all the time.
	live := make([]byte, 2*minGarbageBytes)
	for deadline := time.Now().Add(time.Minute); debug.SetMemoryLimit(-1) < 2*int64(len(live)); runtime.GC() {
		if time.Now().After(deadline) {
			t.Fatalf("the limit stays at %d", debug.SetMemoryLimit(-1))
		}
	}
	runtime.KeepAlive(live)

	if undo(); debug.SetMemoryLimit(-1) != limit || memoryMetric("/gc/gogc:percent") != percent {
		t.Error("the settings were not put back")
	}
}

func TestAQuietCollectorKeepsTheUsersLimit(t *testing.T) {
	const limit = minGarbageBytes / 2
	defer debug.SetMemoryLimit(debug.SetMemoryLimit(limit))
	defer QuietCollector()()
	if got := debug.SetMemoryLimit(-1); got != limit {
		t.Errorf("the limit is %d", got)
	}
}
