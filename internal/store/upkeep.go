package store

import (
	"github.com/curb/curb/internal/command"
	"github.com/curb/curb/internal/journal"
	"github.com/curb/curb/internal/venue"
)

// Maintain does all of the logs' slow work, for a caller with one thread for it. It fails on a full
// disk, and may be tried again. Any goroutine may call it, or the methods below.
func (s *Store) Maintain() error { return s.tend((*journal.Log).Maintain) }

// Prepare readies the pages ahead of the writers, and does not wait for the disk.
func (s *Store) Prepare() error { return s.tend((*journal.Log).Prepare) }

// Keep does the part of Maintain that waits for the disk, such as making the next segments.
func (s *Store) Keep() error { return s.tend((*journal.Log).Keep) }

// tend does a job for every log, and returns the first error.
func (s *Store) tend(job func(*journal.Log) error) (first error) {
	for log := range s.eachLog() {
		if err := job(log); first == nil {
			first = err
		}
		s.Pacer.Pause()
	}
	return first
}

// Stalls adds up those of all logs since the store was opened.
func (s *Store) Stalls() journal.Stalls {
	s.swapping.RLock()
	defer s.swapping.RUnlock()
	sum := s.pastStalls
	s.visitLogs(func(log *journal.Log) bool {
		sum.Add(log.Stalls())
		return true
	})
	return sum
}

// What is kept ready before there is any traffic to judge by, so that a first burst does not wait for
// pages. The two large figures are what 200,000 orders a second write between two syncs, and half as
// much again.
const (
	// readyJournalBytes is for all the journals together.
	readyJournalBytes = 16 << 20
	// readyStreamBytes is for the first session to log in each day. Each further one gets half as much
	// as the one before, or leastReadyStreamBytes, up to maxReadySessions.
	readyStreamBytes      = 26 << 20
	leastReadyStreamBytes = 1 << 20
	maxReadySessions      = 64
)

// keepsPagesReady reports whether the venue wants that. Where replies wait for the disk, it would gain
// nothing.
func (s *Store) keepsPagesReady() bool {
	return s.Durable() && !s.config.Hold && s.config.NewMemory != nil
}

// Expect has pages made ready for a session that has logged in.
func (s *Store) Expect(id venue.SessionID) {
	s.swapping.RLock()
	defer s.swapping.RUnlock()
	if log := s.Sessions[id].Streams[command.GT].Log(); s.keepsPagesReady() && !log.IsExpecting() {
		if earlier := s.expected.Add(1) - 1; earlier < maxReadySessions {
			log.Expect(max(readyStreamBytes>>earlier, leastReadyStreamBytes))
		}
	}
}
