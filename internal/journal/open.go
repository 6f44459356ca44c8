package journal

import (
	"errors"
	"fmt"
	"slices"
)

// CheckCut returns the error with which Open would refuse end: a *DamageError
// if it lies below the durable mark, or ErrPosition.
func (in *Inspection) CheckCut(end Position) error {
	if in.valid > 0 && end < in.durable {
		file, offset := in.Locate(end)
		return damage(file, offset, fmt.Sprintf("the log would have to end at position %d, below its durable mark %d",
			end, in.durable))
	}
	return in.checkPosition(end)
}

// Open erases everything from end on, syncs the rest and returns the log, ready
// to continue in a new segment. It closes the inspection, whatever the result.
// A crash during Open leaves a valid log that reaches at least to end.
//
// Durable stays at the recovered mark. When every log of the cut is open, call
// MarkDurable(End()) on each.
func (in *Inspection) Open(end Position, options Options) (*Log, error) {
	options, err := options.withDefaults()
	if err = errors.Join(err, in.CheckCut(end)); err != nil {
		return nil, errors.Join(err, in.Close())
	}
	last := in.holder(end)
	if err := in.Close(); err != nil {
		return nil, err
	}
	if err := in.erase(last, end); err != nil {
		return nil, fmt.Errorf("open log %s: %w", in.name, err)
	}
	// An empty last segment is replaced, so restarts alone do not pile up files.
	kept := in.segments[:last+1]
	if in.segments[last].base == end {
		kept = kept[:last]
	}
	segments, err := in.remap(kept)
	if err != nil {
		return nil, err
	}
	index := in.segments[0].index + uint64(len(kept))
	fresh, err := createSegment(in.disk, in.name, index, options.FirstSegment, end)
	if err != nil {
		return nil, errors.Join(err, unmap(segments))
	}
	l, err := newLog(in.disk, in.name, options, append(segments, fresh), in.durable)
	if err != nil {
		return nil, err
	}
	if l.unverified = in.from; in.latest < end {
		l.latest.Store(uint64(in.latest))
	}
	return l, nil
}

// erase works from the newest file back, so each step leaves a prefix of the log.
func (in *Inspection) erase(last int, end Position) error {
	// A killed process may have left a removal unsynced. A power loss must not
	// bring that file back after what it followed is gone.
	if err := in.disk.SyncDir(); err != nil {
		return err
	}
	for _, s := range slices.Backward(in.segments[last+1:]) {
		if err := RemoveDurably(in.disk, s.file); err != nil {
			return err
		}
	}
	if err := in.disk.Truncate(in.segments[last].file, in.segments[last].offset(end)); err != nil {
		return err
	}
	// What a killed process left above the mark may still be only in memory.
	for i, s := range in.segments[:last+1] {
		if i < last && s.end < in.durable {
			continue
		}
		if err := s.rewrite(in.disk, max(s.base, in.durable), min(s.end, end)); err != nil {
			return err
		}
		if err := in.disk.SyncFile(s.file); err != nil {
			return err
		}
	}
	return nil
}

func (in *Inspection) remap(stored []storedSegment) ([]*segment, error) {
	var segments []*segment
	for _, s := range stored {
		mapping, err := in.disk.Map(s.file, true)
		if err != nil {
			return nil, errors.Join(err, unmap(segments))
		}
		segments = append(segments, newSegment(s.file, s.index, mapping, s.base))
	}
	return segments, nil
}

func unmap(segments []*segment) error {
	var err error
	for _, s := range segments {
		err = errors.Join(err, s.mapping.Close())
	}
	return err
}
