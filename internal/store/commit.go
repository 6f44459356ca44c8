package store

import (
	"errors"
	"iter"
	"slices"

	"github.com/curb/curb/internal/journal"
)

// eachLog yields the open logs, each before those that it depends on: streams, journals, inboxes.
func (s *Store) eachLog() iter.Seq[*journal.Log] {
	return func(yield func(*journal.Log) bool) {
		s.swapping.RLock()
		defer s.swapping.RUnlock()
		s.visitLogs(yield)
	}
}

// visitLogs is eachLog for a caller that holds swapping.
func (s *Store) visitLogs(yield func(*journal.Log) bool) {
	for _, session := range s.Sessions {
		for _, st := range session.Streams {
			if st != nil && !yield(st.Log()) {
				return
			}
		}
	}
	for _, sh := range s.Shards {
		if sh.Journal != nil && !yield(sh.Journal) {
			return
		}
	}
	for _, session := range s.Sessions {
		if session.Inbox != nil && !yield(session.Inbox) {
			return
		}
	}
}

func (s *Store) logs() []*journal.Log { return slices.Collect(s.eachLog()) }

// cutPoint is where one log ends in a cut. A cut is such a point in every log, chosen so that nothing
// before it depends on anything after it.
type cutPoint struct {
	log *journal.Log
	end journal.Position
}

// Commit makes everything written so far durable, and reports whether there was anything. If there
// is, and alongside is set, it runs that while the disk works, and nothing counts as durable unless
// both succeed. Any goroutine may call it. After an error the venue must stop, because the disk may
// have lost what it was given.
func (s *Store) Commit(alongside func() error) (advanced bool, err error) {
	if !s.Durable() {
		return false, nil
	}
	s.committing.Lock()
	defer s.committing.Unlock()
	// A record is written after all that it depends on. So reading the ends in this order gives a cut.
	s.cut = s.cut[:0]
	for log := range s.eachLog() {
		if end := log.End(); end > log.Durable() {
			s.cut = append(s.cut, cutPoint{log, end})
		}
	}
	if len(s.cut) == 0 {
		return false, nil
	}
	if err := s.syncCutWith(alongside); err != nil {
		return false, err
	}
	var bytes journal.Position
	for _, point := range slices.Backward(s.cut) {
		bytes += point.end - point.log.Durable()
		point.log.MarkDurable(point.end)
	}
	s.noteCommit(int(bytes))
	return true, nil
}

func (s *Store) syncCutWith(alongside func() error) error {
	if alongside == nil {
		return s.syncCut()
	}
	synced := make(chan error, 1)
	go func() { synced <- s.syncCut() }()
	return errors.Join(alongside(), <-synced)
}

func (s *Store) syncCut() error {
	// The part that takes CPU is done for one log at a time, so that its pauses leave the CPU free.
	for _, point := range s.cut {
		point.log.WriteOut(point.end)
	}
	if s.syncers == nil {
		s.syncers = s.newCrew(func(i int) error { return s.cut[i].log.Sync(s.cut[i].end) })
	}
	return s.syncers.run(len(s.cut))
}

// Lag returns how many bytes are written and not yet durable. Any goroutine may call it.
func (s *Store) Lag() (bytes uint64) {
	for log := range s.eachLog() {
		if durable := log.Durable(); s.Durable() {
			bytes += uint64(log.End() - durable)
		}
	}
	return bytes
}

// Written returns the sum of the ends of all logs. Any goroutine may call it.
func (s *Store) Written() (bytes uint64) {
	for log := range s.eachLog() {
		bytes += uint64(log.End())
	}
	return bytes
}
