package journal

import "fmt"

// A page that the writer is first to touch costs it a fault, in which the kernel finds memory, zeroes
// it and tells the file system. The pager does that beforehand, for a window of pages ahead of the
// writer. It works in bites of some tens of microseconds, with a pause after each, so that it can
// share a CPU with the writer.
//
// The cheapest way to get pages is to write zeros to the file, which would destroy a record that was
// already there. So each segment has a frontier. The writer stays below it, and the pager writes
// zeros only above it, and only while it has marked the frontier as claimed.

const (
	minWindowBytes = 16 << 10
	maxWindowBytes = 32 << 20
	// blankBytes is how many zeros the pager writes at once.
	blankBytes = 256 << 10
	// rearmBytes is how much it makes writable again at once.
	rearmBytes      = 512 << 10
	expectStepBytes = 4 << 20
	// claimed is the bit of a frontier that keeps the writer from moving it.
	claimed = 1 << 62
)

// windowBytes is how far ahead of the writer pages are made ready.
func (l *Log) windowBytes() int { return int(l.window.Load()) }

// fitWindow makes the window nearly twice what the writer has used since the last Prepare, so that a
// busy log needs the pager no more often than a quiet one. It shrinks slowly, since a lull is often
// brief. No clock is read, so a simulation is repeatable.
func (l *Log) fitWindow(usedBytes int) {
	// It grows to what is expected in steps, so that other logs get their turns meanwhile.
	expected := int(l.expected.Load())
	if step := l.windowBytes() + expectStepBytes; step < expected {
		expected = step
		l.unprepared.Store(true)
		l.wakeKeeper()
	}
	l.window.Store(int64(min(max(usedBytes*7/4, l.windowBytes()*7/8, expected, l.options.Window, minWindowBytes), maxWindowBytes)))
}

// Expect raises the least size of the window, for a log that is about to be busy. Any goroutine may
// call it.
func (l *Log) Expect(windowBytes int) {
	l.expected.Store(int64(min(windowBytes, maxWindowBytes)))
	l.unprepared.Store(true)
	l.wakeKeeper()
}

// IsExpecting reports whether Expect has been called.
func (l *Log) IsExpecting() bool { return l.expected.Load() > 0 }

// Prepare readies the pages ahead of the writer, and gives back those behind. It does not wait for the
// disk. Call it about twice a second, and after Wake.
func (l *Log) Prepare() error {
	if l.preparedAt.Load() == l.end.Load() && !l.unprepared.Load() && l.evictedFor.Load() == l.synced.Load() {
		return nil
	}
	l.pageMu.Lock()
	defer l.pageMu.Unlock()
	if l.closed.Load() {
		return ErrClosed
	}
	l.unprepared.Store(false)
	// Loaded in this order, end is not before the start of current.
	current, end := l.current.Load(), l.End()
	used := int(uint64(end) - l.preparedAt.Swap(uint64(end)))
	l.fitWindow(used)
	l.evict() // first, so that the same memory can serve again
	err := l.rearm(current, end, used)
	if err == nil {
		err = l.prefault(current, end, l.pause)
	}
	if err != nil {
		l.unprepared.Store(true)
	}
	return err
}

// rearm makes the next pages writable again. A sync, or the kernel's own writing after half a
// minute, leaves a page in memory but protects it, so as to learn of the next change.
func (l *Log) rearm(s *segment, end Position, usedBytes int) error {
	from := s.offset(end)
	for to := min(from+max(usedBytes*3/2, minWindowBytes), s.faultedBytes); from < to; from += rearmBytes {
		if err := s.prefault(from, min(from+rearmBytes, to)); err != nil {
			return err
		}
		l.pause()
	}
	return nil
}

// prefault readies the window after end, which may run on into the spare.
func (l *Log) prefault(s *segment, end Position, pause func()) error {
	from, ready := s.offset(end), end
	for to := from + l.windowBytes(); s != nil && to > 0; s = s.next.Load() {
		for s.faultedBytes = max(s.faultedBytes, from); s.faultedBytes < min(to, len(s.data)); pause() {
			if err := l.bite(s, from); err != nil {
				return err
			}
			l.ready.Store(uint64(ready) + uint64(s.faultedBytes-from))
		}
		ready += Position(len(s.data) - from)
		from, to = 0, to-len(s.data)
	}
	return nil
}

// bite readies a segment's next pages. The writer was last seen at offset writerAt.
func (l *Log) bite(s *segment, writerAt int) error {
	from, size := s.faultedBytes, minWindowBytes
	// Close to the writer, a claim could make it wait.
	if l.options.Unhurried && from%blankBytes == 0 && from >= writerAt+blankBytes {
		size = blankBytes
	}
	to := min(from-from%size+size, len(s.data))
	if size == blankBytes && s.frontier.CompareAndSwap(int64(from), int64(from)|claimed) {
		s.mapping.Blank(from, to)
		s.frontier.Store(int64(from))
	}
	if err := s.prefault(from, to); err != nil {
		return err
	}
	s.faultedBytes = to
	s.extend(to)
	return nil
}

func (s *segment) prefault(from, to int) error {
	if err := s.mapping.Prefault(from, to); err != nil {
		return fmt.Errorf("pre-fault %s: %w", s.file, err)
	}
	return nil
}

// extend moves the frontier up to at least the offset to, and returns where it is. That is short of
// to only while the pager has a claim. The writer and the pager both call it.
func (s *segment) extend(to int) (frontier int, moved bool) {
	// Each failed swap means that the other thread has moved or claimed the frontier.
	for {
		word := s.frontier.Load()
		if frontier = int(word &^ claimed); frontier >= to || word&claimed != 0 {
			return frontier, false
		}
		if s.frontier.CompareAndSwap(word, int64(to)) {
			return to, true
		}
	}
}

func (l *Log) pause() {
	if l.options.Pause != nil {
		l.options.Pause()
	}
}
