package journal

import (
	"errors"
	"fmt"
)

const (
	segmentGrowth  = 4
	minWindowBytes = 16 << 10
	maxWindowBytes = 4 << 20
)

// windowBytes is how far ahead of the writer pages are made ready. It follows
// the amount written and not a clock, so that a simulation is repeatable.
func (l *Log) windowBytes(end Position) int {
	return int(min(max((end-l.opened)/4, minWindowBytes), maxWindowBytes))
}

// Maintain does the writer's slow work: it makes the spare segment, pre-faults
// pages ahead and gives up memory behind. After an error, such as a full disk,
// the log is intact and the keeper must retry without waiting for Wake.
func (l *Log) Maintain() error {
	l.keepMu.Lock()
	defer l.keepMu.Unlock()
	if l.closed.Load() {
		return ErrClosed
	}
	// Loaded in this order, end is not before the start of current.
	current := l.current.Load()
	end := l.End()
	// Pre-faulting comes first, because making a spare waits for the disk.
	err := errors.Join(l.prefault(current, end), l.retain(end))
	if err == nil && current.next.Load() == nil {
		if err = l.makeSpare(current, end); err == nil {
			err = l.prefault(current, end)
		}
	}
	l.evict(end)
	return err
}

func (l *Log) makeSpare(current *segment, end Position) error {
	wantedBytes := int(current.wantedBytes.Load())
	if wantedBytes == 0 && current.offset(end) < len(current.data)/2 {
		return nil
	}
	sizeBytes := max(min(len(current.data)*segmentGrowth, l.options.MaxSegment), segmentHeaderBytes+wantedBytes)
	spare, err := createSegment(l.disk, l.name, current.index+1, sizeBytes, unused, l.options.LargePages)
	if err != nil {
		return err
	}
	current.next.Store(spare)
	return nil
}

// prefault readies the window after end, which may run on into the spare.
func (l *Log) prefault(s *segment, end Position) error {
	from := s.offset(end)
	to := from + l.windowBytes(end)
	for ; s != nil && to > 0; s = s.next.Load() {
		if lo, hi := max(from, s.faultedBytes), min(to, len(s.data)); lo < hi {
			if err := s.mapping.Prefault(lo, hi); err != nil {
				return fmt.Errorf("pre-fault %s: %w", s.file, err)
			}
			s.faultedBytes = hi
		}
		from, to = 0, to-len(s.data)
	}
	return nil
}

// evict gives up synced pages, except one window of them for readers close behind.
func (l *Log) evict(end Position) {
	window, synced := Position(l.windowBytes(end)), Position(l.synced.Load())
	limit := synced - min(window, synced)
	for next := l.evicting.nextBefore(limit); next != nil; next = next.nextBefore(limit) {
		l.evicting.mapping.Evict(0, len(l.evicting.data))
		l.evicting = next
	}
	if s := l.evicting; limit > s.start() && s.offset(limit)-s.evictedBytes >= int(window) {
		s.mapping.Evict(s.evictedBytes, s.offset(limit))
		s.evictedBytes = s.offset(limit)
	}
}

// retain hides old segments from readers at once, and frees them in a later
// call, when the writer's thread has shown that it is not reading them.
func (l *Log) retain(end Position) error {
	if l.options.Retain <= 0 {
		return nil
	}
	limit := end - min(Position(l.options.Retain), end)
	for next := l.first.Load().nextBefore(limit); next != nil; next = next.nextBefore(limit) {
		l.first.Store(next)
	}
	for l.oldest.index < l.released.Load() {
		if err := removeDurably(l.disk, l.oldest.file); err != nil {
			return err
		}
		l.syncPast(l.oldest)
		if err := l.detachOldest().Close(); err != nil {
			return err
		}
	}
	return nil
}

// detachOldest takes the oldest segment off the list. The caller holds keepMu.
func (l *Log) detachOldest() Mapping {
	s := l.oldest
	l.oldest = s.next.Load()
	if l.first.Load() == s {
		l.first.Store(l.oldest)
	}
	if l.evicting == s {
		l.evicting = l.oldest
	}
	return s.mapping
}

// DropBefore removes the segments that lie wholly before p and are followed by
// a durable record. It does nothing on a log with Options.Retain.
//
// During the call no other goroutine may be in Next at a position before p, or
// hold a record from before p. An idle Reader there is safe: it gets ErrDropped.
func (l *Log) DropBefore(p Position) error {
	l.dropMu.Lock()
	defer l.dropMu.Unlock()
	if l.closed.Load() {
		return ErrClosed
	}
	if l.options.Retain > 0 {
		return nil
	}
	for {
		s := l.first.Load()
		next := s.nextBefore(l.Durable())
		if next == nil || next.start() > p {
			return nil
		}
		// The disk is waited for outside keepMu, so Maintain is not held up.
		if err := removeDurably(l.disk, s.file); err != nil {
			return err
		}
		l.syncPast(s)
		l.keepMu.Lock()
		mapping := l.detachOldest()
		l.keepMu.Unlock()
		if err := mapping.Close(); err != nil {
			return err
		}
	}
}
