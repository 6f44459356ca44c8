package pin

import (
	"bytes"
	"os"
	"unsafe"

	"golang.org/x/sys/unix"
)

const hugePageBytes = 2 << 20

func mapSlab(size int) (*Slab, error) {
	if size < hugePageBytes/2 {
		return mapPlain(size)
	}
	rounded := (size + hugePageBytes - 1) &^ (hugePageBytes - 1)
	// The size is named because the default huge page may be 1 GiB.
	if mapping, err := mapAnonymous(rounded, unix.MAP_HUGETLB|unix.MAP_HUGE_2MB); err == nil {
		return &Slab{Bytes: mapping[:size:size], Pages: HugeTLB, mapping: mapping}, nil
	}
	// The advice succeeds even when the setting is "never".
	setting, err := os.ReadFile("/sys/kernel/mm/transparent_hugepage/enabled")
	if err != nil || bytes.Contains(setting, []byte("[never]")) {
		return mapPlain(size)
	}
	mapping, err := mapAnonymous(rounded+hugePageBytes, 0)
	if err != nil {
		return nil, err
	}
	// unsafe: the address is read only to start on a huge page's boundary.
	skip := int(-uintptr(unsafe.Pointer(&mapping[0])) % hugePageBytes)
	aligned := mapping[skip : skip+rounded]
	s := &Slab{Bytes: aligned[:size:size], Pages: Plain, mapping: mapping}
	if unix.Madvise(aligned, unix.MADV_HUGEPAGE) == nil {
		s.Pages = Transparent
	}
	return s, nil
}
