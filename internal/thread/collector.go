package thread

import (
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"sync"
)

// minGarbageBytes is the least that may be allocated between two collections.
const minGarbageBytes = 64 << 20

// QuietCollector makes Go collect garbage only when there is some: when the heap has doubled, or has
// grown by 64 MiB if that is more. By default Go also collects every two minutes, which stops every
// thread twice and takes a CPU for milliseconds, although a running venue allocates nothing.
//
// The only way to end those is to turn the collector's pacing off. A memory limit then stands in for
// it, and is moved after each collection. A lower limit that the user has set still holds.
func QuietCollector() (undo func()) {
	c := &collector{usersLimit: debug.SetMemoryLimit(-1)}
	c.moveLimit()
	percent := debug.SetGCPercent(-1)
	return func() {
		c.mu.Lock()
		defer c.mu.Unlock()
		c.undone = true
		debug.SetGCPercent(percent)
		debug.SetMemoryLimit(c.usersLimit)
	}
}

type collector struct {
	usersLimit int64

	mu     sync.Mutex
	undone bool
}

// moveLimit sets the limit from what is live now, and has the next collection call it again.
func (c *collector) moveLimit() {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.undone {
		return
	}
	live := memoryMetric("/gc/heap/live:bytes")
	// The limit counts all that the runtime holds, such as stacks, and not only objects.
	overhead := memoryMetric("/memory/classes/total:bytes") - memoryMetric("/memory/classes/heap/objects:bytes") -
		memoryMetric("/memory/classes/heap/free:bytes") - memoryMetric("/memory/classes/heap/released:bytes")
	debug.SetMemoryLimit(min(max(overhead, 0)+live+max(live, minGarbageBytes), c.usersLimit))
	// An object with a pointer in it is freed by itself, never as part of a block of small ones.
	runtime.AddCleanup(new(*int), (*collector).moveLimit, c)
}

func memoryMetric(name string) int64 {
	sample := []metrics.Sample{{Name: name}}
	metrics.Read(sample)
	return int64(sample[0].Value.Uint64())
}
