package journal

import (
	"errors"
)

const segmentGrowth = 4

// Maintain does all of the writer's slow work, for a caller with one thread for it.
func (l *Log) Maintain() error {
	// Pages come first, because making a spare waits for the disk.
	if err := errors.Join(l.Prepare(), l.Keep()); err != nil {
		return err
	}
	return l.Prepare()
}

// Keep does the slow work that may wait for the disk: it makes the spare segment, serves readers that
// are far behind, and drops old segments. After an error, such as a full disk, the log is intact and the
// keeper must retry without waiting for Wake.
func (l *Log) Keep() error {
	l.keepMu.Lock()
	defer l.keepMu.Unlock()
	if l.closed.Load() {
		return ErrClosed
	}
	// Loaded in this order, end is not before the start of current.
	current := l.current.Load()
	end := l.End()
	err := l.retain(end)
	if err == nil && current.next.Load() == nil {
		err = l.makeSpare(current, end)
	}
	l.fetchWanted()
	return err
}

func (l *Log) makeSpare(current *segment, end Position) error {
	wantedBytes := int(current.wantedBytes.Load())
	if wantedBytes == 0 && current.offset(end) < min(len(current.data)/2, len(current.data)-l.windowBytes()) {
		return nil
	}
	sizeBytes := max(min(max(len(current.data)*segmentGrowth, 2*max(l.windowBytes(), int(l.expected.Load()))), l.options.MaxSegment), segmentHeaderBytes+wantedBytes)
	spare, err := createSegment(l.disk, l.name, current.index+1, sizeBytes, unused)
	if err != nil {
		return err
	}
	current.next.Store(spare)
	l.unprepared.Store(true)
	l.wakeKeeper() // the window may already reach into it
	return nil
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
		if err := RemoveDurably(l.disk, l.oldest.file); err != nil {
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
	// The pager may still be at work on it.
	l.pageMu.Lock()
	defer l.pageMu.Unlock()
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
	return l.letGo(p, func(file string) error { return RemoveDurably(l.disk, file) })
}

// UnmapBefore is DropBefore, but leaves the files on the disk.
func (l *Log) UnmapBefore(p Position) error { return l.letGo(p, func(string) error { return nil }) }

func (l *Log) letGo(p Position, dispose func(file string) error) error {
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
		// The disk is waited for outside keepMu, so Keep is not held up.
		if err := dispose(s.file); err != nil {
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
