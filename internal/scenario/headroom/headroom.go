// Package headroom keeps the playing and printing of scenarios within the memory that the process may have.
//
// A Go program cannot survive an allocation that fails. So under a limit on its address space,
// as "ulimit -v" sets, it must look at what is left before it grows, and stop with an error.
package headroom

import (
	"errors"
	"fmt"
	"math"
	"os"
	"runtime/debug"
	"runtime/metrics"
	"sync"

	"golang.org/x/sys/unix"
)

// spareBytes is left for the runtime, and for what is allocated between two looks.
const spareBytes = 256 << 20

var errNoMemory = errors.New("the scenario needs more memory than this process may have; raise its limit (ulimit -v)")

// Left returns how much more the process may map, and false if it knows of no limit.
func Left() (bytes int, limited bool) {
	var limit unix.Rlimit
	if unix.Getrlimit(unix.RLIMIT_AS, &limit) != nil || limit.Cur >= math.MaxInt {
		return 0, false
	}
	var pages int
	sizes, _ := os.ReadFile("/proc/self/statm")
	if _, err := fmt.Sscan(string(sizes), &pages); err != nil {
		return 0, false
	}
	return int(limit.Cur) - pages*os.Getpagesize(), true
}

// usersHeapLimit is what GOMEMLIMIT asked for.
var usersHeapLimit = sync.OnceValue(func() int64 { return debug.SetMemoryLimit(-1) })

// Need returns an error unless there is room for this many more bytes. It also tells the
// garbage collector how much room there is, so that garbage alone cannot use it up.
func Need(bytes int) error {
	left, limited := Left()
	if !limited {
		return nil
	}
	if left < bytes+spareBytes {
		return errNoMemory
	}
	mapped := []metrics.Sample{{Name: "/memory/classes/total:bytes"}}
	metrics.Read(mapped)
	debug.SetMemoryLimit(min(usersHeapLimit(), int64(mapped[0].Value.Uint64())+int64(max(left-spareBytes*3/2, 0))))
	return nil
}

// Slabs holds a matcher's large tables. They are mapped outside the Go heap, which never gives
// address space back, so that a matcher which has been replaced costs nothing.
type Slabs struct{ mapped [][]byte }

// Take is a core.Config.Memory.
func (s *Slabs) Take(bytes int) []byte {
	const leastMappedBytes = 1 << 20
	if bytes >= leastMappedBytes {
		slab, err := unix.Mmap(-1, 0, bytes, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_PRIVATE|unix.MAP_ANON|unix.MAP_NORESERVE)
		if err == nil {
			s.mapped = append(s.mapped, slab)
			return slab
		}
	}
	// Go aligns a block of this size or more to a cache line.
	const alignedBytes = 1 << 10
	return make([]byte, (bytes+alignedBytes-1)/alignedBytes*alignedBytes)
}

// Release must come after the matcher's last use.
func (s *Slabs) Release() {
	for _, slab := range s.mapped {
		_ = unix.Munmap(slab)
	}
	s.mapped = nil
}
