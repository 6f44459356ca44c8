package journal

import (
	"errors"
	"fmt"
	"maps"
	"slices"
)

// A log may keep far more than anyone wants in memory. The functions here work on its old segments
// through a Listing, and map one at a time. The log may be open meanwhile, since those segments no
// longer change.

// readSegment shows look one segment, with its header read.
func (l *Listing) readSegment(name string, index uint64, look func(*storedSegment) error) error {
	s, err := mapSegment(l.disk, name, index)
	if err != nil {
		return err
	}
	return errors.Join(look(&s), s.mapping.Close())
}

// find returns the place, among a log's segments, of the last one that starts at or before p.
func (l *Listing) find(name string, p Position) (place int, err error) {
	indexes := l.segments[name]
	// Bases rise with the index, and a spare's is the highest of all.
	after, _ := slices.BinarySearchFunc(indexes, p, func(index uint64, p Position) (order int) {
		err = errors.Join(err, l.readSegment(name, index, func(s *storedSegment) error {
			if s.base <= p {
				order = -1
			}
			return nil
		}))
		return order
	})
	switch {
	case err != nil:
		return 0, err
	case len(indexes) == 0:
		return 0, damage(name, 0, "it is missing")
	case after == 0:
		return 0, damage(segmentFile(name, indexes[0]), 0, fmt.Sprintf("the segment before it, with position %d, is missing", p))
	}
	return after - 1, nil
}

// Since returns the listing without those segments of a log that lie wholly before p. An Inspection
// from it, and the Log which that opens, never touch them. All before p must be durable.
func (l *Listing) Since(name string, p Position) (*Listing, error) {
	place, err := l.find(name, p)
	if err != nil {
		return nil, err
	}
	since := *l
	since.segments = maps.Clone(l.segments)
	since.segments[name] = l.segments[name][place:]
	return &since, nil
}

// Scan verifies the durable records of a log from one position up to another, and shows each to
// visit, which returns what is wrong with it, or "". The record is good only during that call.
func (l *Listing) Scan(name string, from, to Position, visit func(record []byte) (fault string)) error {
	place, err := l.find(name, from)
	if err != nil {
		return err
	}
	indexes, p := l.segments[name][place:], from
	var stuck error // where the last segment stopped, if the next does not go on from there
	for i, index := range indexes {
		if want := indexes[0] + uint64(i); index != want {
			return damage(segmentFile(name, want), 0, "the segment is missing")
		}
		err := l.readSegment(name, index, func(s *storedSegment) (err error) {
			if i > 0 && s.base != p {
				return stuck
			}
			if p, err = s.scanTo(p, to, visit); err == nil {
				stuck = damage(s.file, min(s.offset(p), len(s.data)), fmt.Sprintf("the record at position %d is bad or missing", p))
			}
			return err
		})
		if err != nil || p == to {
			return err
		}
	}
	return stuck
}

// scanTo returns the position at which it reached to, or found no valid record.
func (s *storedSegment) scanTo(p, to Position, visit func([]byte) string) (Position, error) {
	if !s.holds(p) {
		return p, damage(s.file, len(s.data), fmt.Sprintf("the file ends before position %d", p))
	}
	for p < to {
		record := s.data[s.offset(p):]
		n, ok := verifyRecord(record, p)
		if !ok || p.After(n) > to {
			break
		}
		if fault := visit(payload(record, n)); fault != "" {
			return p, damage(s.file, s.offset(p), fault)
		}
		p = p.After(n)
	}
	return p, nil
}

// DropBefore deletes the segments of a log that lie wholly before p, up to one that has a durable record.
// The listing goes on naming them.
func (l *Listing) DropBefore(name string, p Position) error {
	if !l.HasLog(name) {
		return nil
	}
	keep, err := l.find(name, p)
	// Only a mark shows that a segment's first position is on the disk, and the oldest must have one.
	for marked := false; err == nil && keep > 0 && !marked; {
		err = l.readSegment(name, l.segments[name][keep], func(s *storedSegment) error {
			if marked = s.mark != 0; !marked {
				keep--
			}
			return nil
		})
	}
	for i := 0; err == nil && i < keep; i++ {
		err = RemoveDurably(l.disk, segmentFile(name, l.segments[name][i]))
	}
	return err
}

// Rewind makes a log that is not open end at p, although records after that were durable. It is for a
// copy whose original is about to send them again. After a crash the log may be damaged beyond p,
// until Rewind has run again.
func (l *Listing) Rewind(name string, p Position) error {
	place, err := l.find(name, p)
	if err != nil {
		return err
	}
	for _, index := range slices.Backward(l.segments[name][place+1:]) {
		if err := RemoveDurably(l.disk, segmentFile(name, index)); err != nil {
			return err
		}
	}
	index := l.segments[name][place]
	file := segmentFile(name, index)
	mapping, err := l.disk.Map(file, true)
	if err != nil {
		return err
	}
	last := newSegment(file, index, mapping, Position(le.Uint64(mapping.Bytes()[baseAt:])))
	// With no mark, whatever is left before p counts as unsynced, and so Open syncs it.
	storeWord(last.data, markAt, 0)
	last.stored(markAt, segmentHeaderBytes)
	if err := errors.Join(mapping.Sync(0, segmentHeaderBytes), mapping.Close()); err != nil {
		return err
	}
	return errors.Join(l.disk.Truncate(file, last.offset(p)), l.disk.SyncFile(file))
}
