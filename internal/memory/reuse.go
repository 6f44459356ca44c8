package memory

import (
	"runtime"
	"runtime/debug"
	"slices"
	"sync"
	"weak"
)

// Go's runtime never unmaps its heap, so under a limit on mappings it matters how much of the idle
// heap can be used again. What small objects have left is cut up by those that are still live, and
// is no use for a slab. What slabs have left is whole. The runtime does not say which is which, so
// the holders of slabs are watched here.

// holder is something that keeps slabs on the heap.
type holder struct {
	bytes  int64
	isGone func() bool
}

var slabs struct {
	sync.Mutex
	holders []*holder
	// leftBytes is what collected holders have left, and no later one has taken.
	leftBytes int64
}

// Watch notes that a need has been allocated, and lasts as long as its owner.
func Watch[T any](owner *T, need Need) {
	if need.Heap < stepBytes {
		return
	}
	pointer := weak.Make(owner)
	h := &holder{need.Heap, func() bool { return pointer.Value() == nil }}
	runtime.AddCleanup(owner, func(gone *holder) { dropHolders(func(h *holder) bool { return h == gone }) }, h)
	slabs.Lock()
	defer slabs.Unlock()
	slabs.leftBytes = max(slabs.leftBytes-need.Heap, 0)
	slabs.holders = append(slabs.holders, h)
}

// collect frees all garbage, and counts what holders have left without waiting for their cleanups.
// Only here is a holder asked whether it is gone, because asking while the collector runs keeps it alive.
func collect() {
	debug.FreeOSMemory()
	dropHolders(func(h *holder) bool { return h.isGone() })
}

func dropHolders(isGone func(*holder) bool) {
	slabs.Lock()
	defer slabs.Unlock()
	slabs.holders = slices.DeleteFunc(slabs.holders, func(h *holder) bool {
		gone := isGone(h)
		if gone {
			slabs.leftBytes += h.bytes
		}
		return gone
	})
}

func leftBySlabs() int64 {
	slabs.Lock()
	defer slabs.Unlock()
	return slabs.leftBytes
}

// reusable returns how much of a need the idle heap can be trusted to meet.
func (h heapState) reusable(need Need) int64 {
	idle := h.idle / 4 * 3 // a few small objects will have moved in
	switch {
	case need.Largest > 0:
		return min(idle, h.leftBySlabs/4*3, need.Heap)
	case need.gradual:
		return idle
	}
	return min(idle, need.Heap/3*2) // some piece of a large need may fit in no gap
}

// KeepUntouched runs allocate so that the untouched part of its need really stays so. The runtime
// clears the whole of an allocation if any of its pages has held garbage, unless it has given those
// back to the kernel, and a slab would start in whatever lies idle at the end of the heap.
func KeepUntouched(need Need, allocate func()) {
	const worthTheTroubleBytes, mostFilledBytes = 64 << 20, 32 << 20
	if need.Heap+need.Mapped-need.Touched >= worthTheTroubleBytes {
		if idle := readHeap().idle; idle <= mostFilledBytes {
			// This fits in no gap, so it takes the end of the heap, and the slabs follow on fresh pages.
			defer runtime.KeepAlive(make([]byte, idle+1))
		} else {
			debug.FreeOSMemory()
		}
	}
	allocate()
}
