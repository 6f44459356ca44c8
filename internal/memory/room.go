package memory

import (
	"math"
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"sync"
	"sync/atomic"
)

// resource is what a limit counts.
type resource uint8

const (
	// addresses counts every mapping, used or not.
	addresses resource = iota
	// writable counts those that no file stands behind.
	writable
	// resident counts only the pages that have been touched.
	resident
	// onePiece counts each allocation by itself.
	onePiece
)

// of returns how much of the resource a need takes.
func (r resource) of(n Need) int64 {
	switch r {
	case addresses:
		return n.Total()
	case writable:
		return n.Heap + n.Mapped
	case resident:
		return n.Touched
	}
	return n.Largest
}

// What each limit keeps back, for all that is allocated without asking.
const (
	// spareAddressBytes is two of the steps in which Go's heap grows.
	spareAddressBytes  = 128 << 20
	spareWritableBytes = 32 << 20
	spareResidentBytes = 16 << 20
)

// limit is one bound on the process.
type limit struct {
	name      string
	counts    resource
	freeBytes int64
}

// room is what the process can still have, at one moment.
type room struct {
	limits []limit
	heap   heapState
	// hugeBytes is what is free in the kernel's pool of huge pages, which no other limit counts.
	hugeBytes int64
	// threads is how many there are, and stackBytes what the C library gives a new one.
	threads    int
	stackBytes int64
}

// heapState is what Go's runtime holds, in bytes.
type heapState struct {
	// mapped is all of it. The runtime never unmaps any, but keeps it idle for its next allocations.
	mapped, objects, idle int64
	// scanned is how much of the objects the collector has to read.
	scanned     int64
	leftBySlabs int64
}

func readHeap() heapState {
	s := []metrics.Sample{
		{Name: "/memory/classes/total:bytes"}, {Name: "/memory/classes/heap/objects:bytes"},
		{Name: "/memory/classes/heap/free:bytes"}, {Name: "/memory/classes/heap/released:bytes"}, {Name: "/gc/scan/heap:bytes"},
	}
	metrics.Read(s)
	at := func(i int) int64 { return int64(s[i].Value.Uint64()) }
	return heapState{mapped: at(0), objects: at(1), idle: at(2) + at(3), scanned: at(4), leftBySlabs: leftBySlabs()}
}

func measure() room {
	heap := readHeap()
	if most := pretended.Load(); most != 0 {
		return room{limits: []limit{{"the pretended limit", writable, most - heap.objects + spareWritableBytes}}, heap: heapState{objects: heap.objects}}
	}
	r := readRoom(os.DirFS("/"))
	r.heap = heap
	return r
}

// lacks returns the shortage under the limit that falls furthest short of a need, or nil.
func (r *room) lacks(need Need) (worst *Shortage) {
	for _, l := range r.limits {
		s := &Shortage{Needed: l.counts.of(need), Available: r.free(l, need), Limit: l.name, counts: l.counts}
		s.gradual, s.held = need.gradual, r.heap.objects
		switch l.counts {
		case addresses, writable:
			s.Available += r.heap.reusable(need)
		case resident:
			s.Needed = min(s.Needed, need.Heap+need.Mapped)
			s.Available += min(r.hugeBytes, need.Mapped)
		}
		if s.Available = max(s.Available, 0); s.Needed > s.Available && (worst == nil || s.Needed-s.Available > worst.Needed-worst.Available) {
			worst = s
		}
	}
	return worst
}

// free returns what a limit leaves, after its spare and the threads that have yet to start.
func (r *room) free(l limit, need Need) int64 {
	stacks, pools := r.threadCosts(need)
	switch l.counts {
	case addresses:
		return l.freeBytes - spareAddressBytes - stacks - pools
	case writable:
		return l.freeBytes - spareWritableBytes - stacks
	case resident:
		return l.freeBytes - spareResidentBytes
	}
	return l.freeBytes
}

// restraint is the limit that restrainGarbage last gave the collector, and the one that it replaced.
var restraint struct {
	sync.Mutex
	given, replaced int64
}

// restrainGarbage has the collector run before the heap outgrows a limit on mappings. Left alone it
// lets garbage grow as large as all that is live, and knows nothing of such a limit. A lower figure
// from anyone else, as from GOMEMLIMIT, still holds.
func (r *room) restrainGarbage(need Need) {
	most := int64(math.MaxInt64)
	for _, l := range r.limits {
		if r.heap.mapped > 0 && (l.counts == addresses || l.counts == writable) {
			most = min(most, r.heap.mapped+max(r.free(l, need)-(l.counts.of(need)-need.Heap), 0))
		}
	}
	if most == math.MaxInt64 {
		return
	}
	restraint.Lock()
	defer restraint.Unlock()
	if now := debug.SetMemoryLimit(-1); now != restraint.given {
		restraint.replaced = now
	}
	restraint.given = min(most, restraint.replaced)
	debug.SetMemoryLimit(restraint.given)
}

// pretended is the size that Pretend lets the heap's objects reach, or 0.
var pretended atomic.Int64

// Pretend makes every answer as if the process could have only so many bytes more than it holds
// now. It lets a test meet a shortage without causing one.
func Pretend(bytes int64) (undo func()) {
	runtime.GC()
	pretended.Store(readHeap().objects + bytes)
	return func() { pretended.Store(0) }
}
