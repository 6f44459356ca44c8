package store

import (
	"errors"
	"sync"
	"sync/atomic"
)

// crewSize bounds the goroutines that wait on the disk at once.
const crewSize = 16

// crew runs one job for many indexes, several at once. A run allocates nothing:
// in sync mode there is one for every reply, and garbage would bring the collector.
type crew struct {
	job    func(i int) error
	serial bool
	start  func() // work, bound once

	jobs          int
	next, workers atomic.Int64
	group         sync.WaitGroup
	errs          [crewSize]error
}

func (s *Store) newCrew(job func(i int) error) *crew {
	c := &crew{job: job, serial: s.config.Serial || !s.Durable()}
	c.start = c.work
	return c
}

// each runs job for 0 to n-1, several at once, and returns their errors.
func (s *Store) each(n int, job func(i int) error) error { return s.newCrew(job).run(n) }

func (c *crew) run(jobs int) error {
	workers := min(jobs, crewSize)
	if c.serial || workers < 1 {
		workers = 1
	}
	c.jobs = jobs
	c.next.Store(0)
	c.workers.Store(0)
	c.group.Add(workers)
	for range workers - 1 {
		go c.start()
	}
	c.work()
	c.group.Wait()
	if workers == 1 {
		return c.errs[0]
	}
	return errors.Join(c.errs[:workers]...)
}

// work takes jobs until none is left or one fails.
func (c *crew) work() {
	defer c.group.Done()
	var err error
	for err == nil {
		i := int(c.next.Add(1)) - 1
		if i >= c.jobs {
			break
		}
		err = c.job(i)
	}
	c.errs[c.workers.Add(1)-1] = err
}
