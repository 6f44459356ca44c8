package journal

import (
	"errors"
	"fmt"
)

// When a sync fails, Linux marks the pages clean and keeps them in memory. The next process reads its
// records from there, and its own sync passes with nothing to write, although the disk never got them.
// Nothing tells such a page from one that is safe. So Open writes again whatever lies above the durable
// mark, which is never more than one sync's worth.

// rewrite makes the records of a segment from one position up to another dirty, for the next sync.
func (s *storedSegment) rewrite(disk Disk, from, to Position) error {
	mapping, err := disk.Map(s.file, true)
	if err != nil {
		return err
	}
	again := newSegment(s.file, s.index, mapping, s.base)
	start, end := s.offset(from), s.offset(to)
	if from == s.base {
		start = 0 // the header has the base, which goes to the disk with the first records
	}
	for at := start; at < end; at = pageStart(at) + pageBytes {
		storeWord(again.data, at, le.Uint64(again.data[at:]))
	}
	again.stored(start, end)
	// A clean page can leave memory at any time, and so may have done since it was inspected.
	current := storedSegment{file: s.file, data: again.data, base: s.base}
	reached, err := current.scanTo(from, to, func([]byte) string { return "" })
	if err == nil && reached != to {
		err = fmt.Errorf("%s lost the record at offset %d while it was being recovered; start again", s.file, s.offset(reached))
	}
	return errors.Join(err, mapping.Close())
}
