package journal

import (
	"errors"
	"fmt"
	"sync/atomic"
)

// segment is one mapped file of an open log. Segments form a list that only
// grows at its end, so readers follow it without a lock.
type segment struct {
	file     string
	index    uint64
	mapping  Mapping
	observer Observer // nil except in simulation
	data     []byte

	base        atomic.Uint64 // position of the first record, or unused
	next        atomic.Pointer[segment]
	wantedBytes atomic.Int64 // span of a record that the writer could not place

	// frontier is the offset below which the writer may write, and has the bit claimed. See pager.go.
	frontier atomic.Int64

	faultedBytes int // pager's
	evictedBytes int // pager's

	syncedBytes int  // syncer's
	markDirty   bool // syncer's
}

func newSegment(file string, index uint64, mapping Mapping, base Position) *segment {
	s := &segment{file: file, index: index, mapping: mapping, data: mapping.Bytes()}
	s.observer, _ = mapping.(Observer)
	s.base.Store(uint64(base))
	return s
}

// createSegment builds a segment under a temporary name, so that a file with a
// segment's name always has a whole header. The result is durable.
func createSegment(disk Disk, log string, index uint64, sizeBytes int, base Position) (*segment, error) {
	file, temporary := segmentFile(log, index), log+segmentSuffix+temporarySuffix
	mapping, err := disk.Allocate(temporary, sizeBytes)
	if err != nil {
		return nil, fmt.Errorf("create %s: %w", file, errors.Join(err, removeIfPresent(disk, temporary)))
	}
	s := newSegment(file, index, mapping, unused)
	putPreamble(s.data, segmentMagic)
	le.PutUint64(s.data[indexAt:], index)
	s.stored(0, baseAt)
	if base != unused {
		s.begin(base)
	}
	err = mapping.Sync(0, segmentHeaderBytes)
	if err == nil {
		err = disk.Rename(temporary, file)
	}
	if err == nil {
		err = disk.SyncDir()
	}
	if err != nil {
		return nil, fmt.Errorf("create %s: %w", file, errors.Join(err, mapping.Close(), removeIfPresent(disk, temporary)))
	}
	return s, nil
}

// begin puts a spare to use. The check word goes last: it makes the base count.
func (s *segment) begin(base Position) {
	storeWord(s.data, baseAt, uint64(base))
	storeWord(s.data, baseCheckAt, baseCheck(base))
	s.stored(baseAt, markAt)
	s.base.Store(uint64(base))
}

// mark records that everything before p is durable.
func (s *segment) mark(p Position, flags uint32) {
	word := markWord(s.start(), uint32(s.offset(p))|flags)
	if le.Uint64(s.data[markAt:]) != word {
		storeWord(s.data, markAt, word)
		s.stored(markAt, segmentHeaderBytes)
		s.markDirty = true
	}
}

func (s *segment) stored(from, to int) {
	if s.observer != nil {
		s.observer.Stored(from, to)
	}
}

func (s *segment) start() Position { return Position(s.base.Load()) }

func (s *segment) offset(p Position) int { return segmentHeaderBytes + int(p-s.start()) }

// nextBefore returns the following segment if it starts before p.
func (s *segment) nextBefore(p Position) *segment {
	if next := s.next.Load(); next != nil && next.start() < p {
		return next
	}
	return nil
}
