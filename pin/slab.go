package pin

import (
	"fmt"
	"os"

	"golang.org/x/sys/unix"
)

// maxSlabBytes, 1 TiB, keeps the rounding of sizes from overflowing.
const maxSlabBytes = 1 << 40

// Pages is the kind of page behind a slab.
type Pages string

const (
	// HugeTLB pages come from the pool that vm.nr_hugepages reserves.
	HugeTLB Pages = "hugetlb"
	// Transparent means that the kernel took the advice to use huge pages. It
	// falls back to plain ones where memory is fragmented.
	Transparent Pages = "transparent"
	// Plain pages are the system's ordinary ones.
	Plain Pages = "plain"
)

// Slab is zeroed, page-aligned memory outside the Go heap, with every page
// already faulted in. It must hold no Go pointers. One goroutine at a time may
// call its methods.
type Slab struct {
	Bytes   []byte
	Pages   Pages
	mapping []byte
}

// NewSlab returns size bytes on the best pages that the system allows. A slab
// under 1 MiB gets plain pages. The kernel puts a page on the NUMA node that
// first touches it, so call this from the pinned thread that will use it.
func NewSlab(size int) (*Slab, error) {
	if size <= 0 || int64(size) > maxSlabBytes {
		return nil, fmt.Errorf("slab size %d is not from 1 byte to 1 TiB", size)
	}
	s, err := mapSlab(size)
	if err != nil {
		return nil, fmt.Errorf("cannot map a slab of %d bytes: %w", size, err)
	}
	// A read would map only the shared zero page.
	for offset, step := 0, os.Getpagesize(); offset < size; offset += step {
		s.Bytes[offset] = 0
	}
	return s, nil
}

func mapAnonymous(size, flags int) ([]byte, error) {
	return unix.Mmap(-1, 0, size, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_PRIVATE|unix.MAP_ANON|flags)
}

func mapPlain(size int) (*Slab, error) {
	mapping, err := mapAnonymous(size, 0)
	if err != nil {
		return nil, err
	}
	return &Slab{Bytes: mapping, Pages: Plain, mapping: mapping}, nil
}

// Lock keeps the slab out of swap. The slab stays usable if that is refused.
func (s *Slab) Lock() error {
	if err := unix.Mlock(s.Bytes); err != nil {
		return fmt.Errorf("cannot lock %d bytes in memory (see ulimit -l): %w", len(s.Bytes), err)
	}
	return nil
}

// Free returns the memory to the system; any later use of it is a fault.
// A second call does nothing.
func (s *Slab) Free() error {
	mapping := s.mapping
	s.Bytes, s.mapping = nil, nil
	if mapping == nil {
		return nil
	}
	if err := unix.Munmap(mapping); err != nil {
		return fmt.Errorf("cannot free a slab: %w", err)
	}
	return nil
}
