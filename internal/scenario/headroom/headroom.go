// Package headroom keeps the playing and printing of scenarios within the memory that the process may have.
package headroom

import (
	"fmt"

	"golang.org/x/sys/unix"

	"github.com/curb/curb/internal/memory"
)

// betweenLooksBytes is left for what a scenario allocates before it next asks.
const betweenLooksBytes = 64 << 20

// Need returns an error unless there is room for this many more bytes, of which most may stay untouched.
func Need(bytes int) error {
	if err := memory.Check(memory.Need{Heap: int64(bytes) + betweenLooksBytes, Touched: betweenLooksBytes / 4}); err != nil {
		return fmt.Errorf("the scenario needs more memory than this process may have: it %w", err)
	}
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
