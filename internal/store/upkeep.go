package store

import "github.com/curb/curb/internal/journal"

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
