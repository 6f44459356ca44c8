package journal

// writer is the state that only the writer's thread touches.
type writer struct {
	segment   *segment
	data      []byte
	offset    int
	position  Position
	room      int // reserved payload bytes plus one; 0 without a reservation
	threshold int // the offset at which to wake the keeper
}

// Reserve returns space for a payload of up to n bytes, at most MaxRecordBytes.
// It returns nil when there is no room until Maintain has run. A reservation
// may be left uncommitted. Write no more than will be committed: stray bytes can
// make a later power loss look like damage.
func (l *Log) Reserve(n int) []byte {
	if uint(n) > MaxRecordBytes {
		panic("journal: reservation is negative or over MaxRecordBytes")
	}
	w := &l.writer
	if w.offset+span(n) > len(w.data) && !l.roll(span(n)) {
		w.room = 0
		return nil
	}
	w.room = n + 1
	return payload(w.data[w.offset:], n)
}

// Commit seals the first n reserved bytes as a record and returns the new End.
// From here on readers see the record, and it survives a killed process.
func (l *Log) Commit(n int) Position {
	w := &l.writer
	if uint(n) >= uint(w.room) {
		panic("journal: Commit of more than was reserved")
	}
	from, to := w.offset, w.offset+span(n)
	if to+recordHeaderBytes <= len(w.data) {
		// Unused reserved bytes must never be read as the next header.
		le.PutUint64(w.data[to:], 0)
	}
	seal(w.data[from:to], w.position, n)
	if w.segment.observer != nil {
		w.segment.observer.Committed(from, to)
	}
	w.room, w.offset, w.position = 0, to, w.position.After(n)
	l.end.Store(uint64(w.position))
	if to >= w.threshold {
		l.setThreshold()
		l.wake()
	}
	return w.position
}

// roll moves to the spare, and reports whether a record now fits.
func (l *Log) roll(spanBytes int) bool {
	w := &l.writer
	if w.segment == nil {
		panic("journal: Reserve on a closed log")
	}
	if spare := w.segment.next.Load(); spare != nil {
		spare.begin(w.position)
		l.enter(spare)
		if w.offset+spanBytes <= len(w.data) {
			return true
		}
	}
	l.stalls.Add(1)
	if w.segment.wantedBytes.Load() < int64(spanBytes) {
		w.segment.wantedBytes.Store(int64(spanBytes))
		l.wake()
	}
	return false
}

// enter makes s the current segment. Its first commit wakes the keeper.
func (l *Log) enter(s *segment) {
	w := &l.writer
	w.segment, w.data, w.offset, w.threshold = s, s.data, segmentHeaderBytes, 0
	l.current.Store(s)
}

// setThreshold picks the next wake-up: when a quarter of the pre-faulted window
// is used, or the segment is half full.
func (l *Log) setThreshold() {
	w := &l.writer
	w.threshold = w.offset + l.windowBytes(w.position)/4
	if half := len(w.data) / 2; w.offset < half {
		w.threshold = min(w.threshold, half)
	}
}

// wake also tells the keeper which segments it may unmap: the writer's thread
// holds no record while it is in here, and Readers test first before they read.
func (l *Log) wake() {
	l.released.Store(l.first.Load().index)
	if l.options.Wake != nil {
		l.options.Wake()
	}
}
