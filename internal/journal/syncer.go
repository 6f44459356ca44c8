package journal

import "fmt"

// Sync writes everything before upTo, a value that End or Commit returned, to
// stable storage. A failure is final: the kernel may have thrown the pages
// away, and a retry would then report success.
func (l *Log) Sync(upTo Position) error {
	if upTo > l.End() {
		panic("journal: Sync beyond End")
	}
	l.syncMu.Lock()
	defer l.syncMu.Unlock()
	if l.closed.Load() {
		return ErrClosed
	}
	if l.syncErr != nil || upTo <= Position(l.synced.Load()) {
		return l.syncErr
	}
	for next := l.syncing.nextBefore(upTo); next != nil; next = next.nextBefore(upTo) {
		if err := l.syncSegment(next.start()); err != nil {
			return err
		}
		l.syncing.mapping.Finish()
		l.syncing = next
	}
	if err := l.syncSegment(upTo); err != nil {
		return err
	}
	l.synced.Store(uint64(upTo))
	return nil
}

// writeOutBytes is how much WriteOut hands to the disk in one bite. Megabytes at once would keep the
// CPU for a millisecond.
const writeOutBytes = 256 << 10

// WriteOut starts what a Sync up to the same position would, in bites, and leaves that Sync little to
// do but wait. It does nothing unless the log is unhurried.
func (l *Log) WriteOut(upTo Position) {
	l.syncMu.Lock()
	defer l.syncMu.Unlock()
	if !l.options.Unhurried || l.closed.Load() {
		return
	}
	for s := l.syncing; s != nil && upTo > s.start(); {
		end, next := upTo, s.nextBefore(upTo)
		if next != nil {
			end = next.start()
		}
		for at, to := s.syncedBytes, s.offset(end); at < to; l.pause() {
			biteEnd := min(at-at%writeOutBytes+writeOutBytes, to)
			s.mapping.WriteOut(at, biteEnd)
			at = biteEnd
		}
		s = next
	}
}

// syncSegment starts at offset 0 the first time, which takes in the header.
func (l *Log) syncSegment(upTo Position) error {
	s := l.syncing
	if to := s.offset(upTo); to > s.syncedBytes {
		if err := s.mapping.Sync(s.syncedBytes, to); err != nil {
			l.syncErr = fmt.Errorf("sync %s: %w", s.file, err)
			return l.syncErr
		}
		s.syncedBytes = to
	}
	return nil
}

// MarkDurable publishes p as Durable and notes it in the segment header, which
// reaches the disk when the kernel next writes that page. Recovery never cuts
// below the mark, so call it only when every log of a consistent cut is synced.
func (l *Log) MarkDurable(p Position) {
	l.syncMu.Lock()
	defer l.syncMu.Unlock()
	if p > Position(l.synced.Load()) || p%8 != 0 {
		panic("journal: MarkDurable at a position that Sync has not reached")
	}
	if l.closed.Load() || p <= l.Durable() {
		return
	}
	for next := l.marking.nextBefore(p); next != nil; next = next.nextBefore(p) {
		l.marking.mark(next.start(), passedFlag)
		l.marking = next
	}
	if p > l.marking.start() {
		l.marking.mark(p, 0)
	}
	l.durable.Store(uint64(p))
}

// syncPast moves the syncer off a segment that is about to be unmapped.
func (l *Log) syncPast(s *segment) {
	l.syncMu.Lock()
	defer l.syncMu.Unlock()
	if l.syncing == s {
		l.syncing = s.next.Load()
		l.synced.Store(max(l.synced.Load(), uint64(l.syncing.start())))
	}
	if l.marking == s {
		l.marking = s.next.Load()
	}
}
