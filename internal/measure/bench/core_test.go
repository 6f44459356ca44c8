package bench

import (
	"runtime"
	"strings"
	"testing"

	"github.com/curb/curb/internal/memory"
	"github.com/curb/curb/perf"
)

// heapOfCore returns all that a workload allocates on the heap, with its two books.
func heapOfCore(t *testing.T, workload string, messages, scale int) int64 {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	if _, err := perf.BenchCore(t.Context(), perf.CoreOptions{Workloads: []string{workload}, Messages: messages, Scale: scale, Runs: 1}); err != nil {
		t.Fatal(err)
	}
	runtime.ReadMemStats(&after)
	return int64(after.TotalAlloc - before.TotalAlloc)
}

func TestCoreCostsFollowRealRuns(t *testing.T) {
	if testing.Short() {
		t.Skip("it runs every workload twice")
	}
	// Each book uses the memory of the last again, so the need may be well under all that is allocated.
	const messages, scale = 50_000, 2
	for _, name := range perf.CoreWorkloads() {
		if name == "baseline" {
			continue // it makes garbage with every order, so its allocations say nothing of its need
		}
		taken := heapOfCore(t, name, messages, scale) - heapOfCore(t, name, 1000, 1)
		if need := coreNeed(name, messages, scale).Heap - coreNeed(name, 1000, 1).Heap; need < taken*2/5 || need > taken*5/4 {
			t.Errorf("%s: the estimate grew by %d bytes, and the allocations by %d", name, need, taken)
		}
	}
}

func TestCoreOptionsBeyondMemoryAreRefused(t *testing.T) {
	defer memory.Pretend(200 << 20)()
	if err := CheckCoreMemory(perf.CoreOptions{Workloads: []string{"shallow"}}); err != nil {
		t.Error(err)
	}
	if err := CheckCoreMemory(perf.CoreOptions{}); err == nil || !strings.Contains(err.Error(), "the workload deep needs") {
		t.Errorf("got %v", err)
	}
}
