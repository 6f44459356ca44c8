package journal

import (
	"fmt"
	"os"

	"golang.org/x/sys/unix"
)

var pageBytes = os.Getpagesize()

func pageStart(offset int) int { return offset &^ (pageBytes - 1) }

func pageEnd(offset int) int { return pageStart(offset + pageBytes - 1) }

// fileMapping is a shared mapping of a real file.
type fileMapping struct {
	data []byte
	// file is nil unless Blank and WriteOut are worth a descriptor. finish closes it, once.
	file   *os.File
	finish func()
}

func mapFile(f *os.File, sizeBytes, protection int) (*fileMapping, error) {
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

func (m *fileMapping) Blank(from, to int) {
	if m.file != nil {
		_, _ = m.file.WriteAt(zeros[:to-from], int64(from)) // Prefault follows, and reports any trouble
	}
}

func (m *fileMapping) WriteOut(from, to int) {
	if m.file != nil {
		startWriting(m.file, from, to)
	}
}

func (m *fileMapping) Finish() {
	// Whoever reads one of these pages again will want the next ones too.
	_ = unix.Madvise(m.data, unix.MADV_NORMAL)
	m.closeFile()
}

func (m *fileMapping) closeFile() {
	if m.file != nil {
		m.finish()
	}
}

func (m *fileMapping) Evict(from, to int) {
	if from, to = pageStart(from), pageStart(to); from < to {
		// Locked memory refuses the advice, and then staying resident is right.
		giveBack(m.data[from:to])
		_ = unix.Madvise(m.data[from:to], unix.MADV_DONTNEED)
	}
}

func (m *fileMapping) Fetch(from, to int) {
	pages := m.data[pageStart(from):to]
	_ = unix.Madvise(pages, unix.MADV_WILLNEED)
	populateForReading(pages)
}

func (m *fileMapping) Close() error {
	m.closeFile()
	data := m.data
	if m.data = nil; data == nil {
		return nil
	}
	return unix.Munmap(data)
}
