package journal

import (
	"fmt"
	"os"

	"golang.org/x/sys/unix"
)

var pageBytes = os.Getpagesize()

func pageStart(offset int) int { return offset &^ (pageBytes - 1) }

// fileMapping is a shared mapping of a real file. It needs no descriptor.
type fileMapping struct{ data []byte }

func mapFile(f *os.File, sizeBytes, protection int) (Mapping, error) {
	if sizeBytes == 0 {
		return &fileMapping{}, nil
	}
	data, err := unix.Mmap(int(f.Fd()), 0, sizeBytes, protection, unix.MAP_SHARED)
	if err != nil {
		return nil, fmt.Errorf("map %s: %w", f.Name(), err)
	}
	return &fileMapping{data: data}, nil
}

func (m *fileMapping) Bytes() []byte { return m.data }

func (m *fileMapping) Sync(from, to int) error {
	return unix.Msync(m.data[pageStart(from):to], unix.MS_SYNC)
}

func (m *fileMapping) Prefault(from, to int) error { return populate(m.data[pageStart(from):to]) }

func (m *fileMapping) UseLargePages() { adviseLargePages(m.data) }

func (m *fileMapping) Evict(from, to int) {
	if from, to = pageStart(from), pageStart(to); from < to {
		// Locked memory refuses the advice, and then staying resident is right.
		_ = unix.Madvise(m.data[from:to], unix.MADV_DONTNEED)
	}
}

func (m *fileMapping) Close() error {
	data := m.data
	if m.data = nil; data == nil {
		return nil
	}
	return unix.Munmap(data)
}
