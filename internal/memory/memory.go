// Package memory says whether the process can have more memory, before it asks for it.
//
// Go cannot report an allocation that fails: its runtime prints every stack and exits, or the
// kernel kills the process. So whatever allocates by a figure from outside, such as a setting or
// the length of a file, asks here first and turns a refusal into an ordinary error.
//
// Nothing is reserved by asking. Any goroutine may ask, but none on an order's path, because an
// answer can read files and collect garbage. The limits are read from Linux's /proc, and on other
// systems every need is granted.
package memory

import (
	"fmt"
	"sync/atomic"
	"unsafe"
)

// Need is memory that is about to be allocated, in bytes.
type Need struct {
	// Heap comes from Go's allocator, and Mapped straight from the kernel. Files are mapped too,
	// but the kernel can always give their pages back to the disk.
	Heap, Mapped, Files int64
	// Touched is how much of Heap and Mapped is written at once. The rest takes address space,
	// but no real memory until it is used.
	Touched int64
	// Largest is the largest single allocation, and is set only for a need that is mostly great slabs.
	Largest int64
	// Threads is how many will run beside the runtime's own.
	Threads int

	// gradual marks one of many small needs, whose own size would tell the user nothing.
	gradual bool
}

// InUse returns the need for bytes of heap that are filled at once.
func InUse(bytes int64) Need { return Need{Heap: bytes, Touched: bytes} }

// Plus returns both needs together.
func (n Need) Plus(m Need) Need {
	return Need{
		Heap: n.Heap + m.Heap, Mapped: n.Mapped + m.Mapped, Files: n.Files + m.Files, Touched: n.Touched + m.Touched,
		Largest: max(n.Largest, m.Largest), Threads: n.Threads + m.Threads,
	}
}

// Total returns the address space that the need takes.
func (n Need) Total() int64 { return n.Heap + n.Mapped + n.Files }

// Shortage is a need that the process cannot meet.
type Shortage struct {
	// Needed and Available are in bytes.
	Needed, Available int64
	// Limit names what stands in the way.
	Limit string

	counts  resource
	gradual bool
	held    int64 // by the heap
}

// Error is worded to follow a subject, such as "the venue".
func (s *Shortage) Error() string {
	if s.gradual {
		return fmt.Sprintf("needs more than the %s of memory that it has, and %s leaves only %s", Format(s.held), s.Limit, Format(s.Available))
	}
	return fmt.Sprintf("needs %s of memory, and %s leaves %s", Format(s.Needed), s.Limit, Format(s.Available))
}

// Format writes a size with its unit, such as "1.50 GiB".
func Format(bytes int64) string {
	if bytes < 1<<30 {
		return fmt.Sprintf("%d MiB", bytes>>20)
	}
	return fmt.Sprintf("%.2f GiB", float64(bytes)/(1<<30))
}

// stepBytes is how much is granted between two looks at the limits. Each limit keeps back more
// than this.
const stepBytes = 4 << 20

// unmeasured is what has been granted since the last look.
var unmeasured atomic.Int64

// Check returns a *Shortage if the process cannot have what it needs. Most small needs cost only
// an addition, so a reader may call it for every row that it keeps.
func Check(need Need) error {
	if s := check(need); s != nil {
		return s
	}
	return nil
}

func check(need Need) *Shortage {
	if unmeasured.Add(need.Total()) < stepBytes {
		return nil
	}
	unmeasured.Store(0)
	const usualShare, shareAfterCollecting = 16, 6
	r := measure()
	if r.lacks(r.withHeadroom(need, usualShare)) != nil {
		collect() // garbage may be all that is in the way
		r = measure()
		if s := r.lacks(r.withHeadroom(need, shareAfterCollecting)); s != nil {
			return s
		}
	}
	r.restrainGarbage(need)
	return nil
}

// withHeadroom adds to a small need a share of what the collector has to scan. So whatever grows by
// small steps is stopped a little before the limit, close to which the collector would run all the time.
func (r *room) withHeadroom(need Need, share int64) Need {
	const mostTouchedBytes = 256 << 20 // much of what is scanned may never have been touched
	if need.Total() < stepBytes {
		need = need.Plus(Need{Heap: r.heap.scanned / share, Touched: min(r.heap.scanned, mostTouchedBytes) / share})
		need.gradual = true
	}
	return need
}

// AddressesLeft returns how much more the process may map, and false if it has no limit on that.
func AddressesLeft() (bytes int, limited bool) {
	for _, l := range measure().limits {
		if l.counts == addresses {
			return int(l.freeBytes), true
		}
	}
	return 0, false
}

// Take is Check for bytes of heap that are filled at once.
func Take(bytes int) error { return Check(InUse(int64(bytes))) }

// TakeWhole is Take for bytes that must be in one piece.
func TakeWhole(bytes int) error {
	need := InUse(int64(bytes))
	if bytes >= stepBytes {
		need.Largest = need.Heap
	}
	return Check(need)
}

// Grow is slices.Grow for a slice that may outgrow the memory. It at least doubles the slice, so
// that the copies left behind are together no larger than the last.
func Grow[S ~[]E, E any](s S, more int) (S, error) {
	if cap(s)-len(s) >= more {
		return s, nil
	}
	size := max(len(s)+more, 2*cap(s))
	if err := TakeWhole(size * int(unsafe.Sizeof(*new(E)))); err != nil {
		return s, err
	}
	return append(make(S, 0, size), s...), nil
}

// Append is append for a slice that may outgrow the memory.
func Append[S ~[]E, E any](s S, item E) (S, error) {
	s, err := Grow(s, 1)
	if err != nil {
		return s, err
	}
	return append(s, item), nil
}
