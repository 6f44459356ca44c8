package journal

import "github.com/curb/curb/internal/cpu"

// writer is the state that only the writer's thread touches.
type writer struct {
	segment   *segment
	data      []byte
	offset    int
	position  Position
	room      int // reserved payload bytes plus one; 0 without a reservation
	limit     int // a record that ends by this offset is below the frontier
	threshold int // the offset at which to see whether the background work keeps up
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
	if w.offset+span(n) > w.limit && !l.findRoom(span(n)) {
		l.noRoom.Add(1)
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
	l.latest.Store(uint64(w.position))
	w.room, w.offset, w.position = 0, to, w.position.After(n)
	l.end.Store(uint64(w.position))
	if to >= w.threshold {
		l.passThreshold()
	}
	return w.position
}

// Prefetch starts loading the memory that the next small record will take. The writer calls it when
// it has a moment to spare.
func (l *Log) Prefetch() {
	const bytes = 384
	w := &l.writer
	cpu.Prefetch(w.data[min(w.offset, len(w.data)):min(w.offset+bytes, len(w.data))])
}

// findRoom raises the limit, and reports whether a record now fits.
func (l *Log) findRoom(spanBytes int) bool {
	w := &l.writer
	if w.offset+spanBytes > len(w.data) && !l.roll(spanBytes) {
		return false
	}
	// Commit also clears the header that follows the record.
	needed := min(pageEnd(w.offset+spanBytes+recordHeaderBytes), len(w.data))
	frontier, overtook := w.segment.extend(needed)
	if overtook {
		l.coldWrites.Add(1)
	}
	if w.limit = frontier; frontier < len(w.data) {
		w.limit -= recordHeaderBytes
	}
	return frontier >= needed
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
	if w.segment.wantedBytes.Load() < int64(spanBytes) {
		w.segment.wantedBytes.Store(int64(spanBytes))
		l.release()
		l.wakeKeeper()
	}
	return false
}

// enter makes s the current segment. Its first commit passes a threshold.
func (l *Log) enter(s *segment) {
	w := &l.writer
	w.segment, w.data, w.offset, w.limit, w.threshold = s, s.data, segmentHeaderBytes, 0, 0
	l.current.Store(s)
}

// spareDueBytes is how close to the end of a large segment the writer comes before it asks for a spare.
const spareDueBytes = 8 << 20

func (w *writer) spareDueAt() int { return max(len(w.data)/2, len(w.data)-spareDueBytes) }

// setThreshold picks the next check: when an eighth of the window is used, or the spare is due.
func (l *Log) setThreshold() {
	w := &l.writer
	w.threshold = w.offset + l.windowBytes()/8
	if due := w.spareDueAt(); w.offset < due {
		w.threshold = min(w.threshold, due)
	}
}

// passThreshold wakes the background work only if that has fallen behind, because a wake-up is a
// system call. Under a steady load it comes often enough by itself.
func (l *Log) passThreshold() {
	w := &l.writer
	l.setThreshold()
	l.release()
	short := Position(l.ready.Load()) < w.position+Position(l.windowBytes()/4)
	if short || w.offset >= w.spareDueAt() && w.segment.next.Load() == nil {
		l.wakeKeeper()
	}
}

// release tells the keeper which segments it may unmap: the writer's thread
// holds no record while it is in here, and Readers test first before they read.
func (l *Log) release() { l.released.Store(l.first.Load().index) }

func (l *Log) wakeKeeper() {
	if l.options.Wake != nil {
		l.options.Wake()
	}
}
