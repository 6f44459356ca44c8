package daemon

import (
	"math"
	"sync"
	"time"

	"github.com/curb/curb/internal/orders"
	"github.com/curb/curb/internal/shard"
	"github.com/curb/curb/internal/thread"
	"github.com/curb/curb/ring"
)

// wireShards says how each shard waits for room and is woken.
func (s *Server) wireShards() {
	for i, w := range s.engine.Workers {
		// Nobody rings a bell when a ring has room again, so this polls.
		idler := ring.NewIdler(ring.Park, nil)
		idler.Timeout = 100 * time.Microsecond
		if s.placement.Shards[i].Shared || s.config.Inline {
			idler.SpinFor = 0
		}
		var waited uint64
		w.Wait = func() bool {
			if s.config.Inline {
				s.engine.Loops[0].Drain()
			}
			if s.config.Inline && s.rider != nil {
				s.rider.Step()
			}
			// The first wait within a command spins again.
			idler.Idle(waited != w.State.Commands())
			waited = w.State.Commands()
			return !s.stopping.Load()
		}
		if s.config.Inline {
			w.Mailbox.Wake = s.loops[0].Wake
			w.Links[0].Wake = func() {}
		}
	}
}

func (s *Server) startShards() {
	if s.config.Inline {
		return
	}
	var running, ready sync.WaitGroup
	for i, w := range s.engine.Workers {
		ready.Add(1)
		running.Go(func() {
			cpu, held := s.sit(s.placement.Shards[i])
			defer held.Leave()
			begin(w, cpu)
			ready.Done()
			s.runShard(i, w, s.excuser(held))
		})
	}
	ready.Wait()
	s.onStop(func() error {
		s.stopping.Store(true)
		for _, bell := range s.engine.Bells {
			bell.Ring()
		}
		running.Wait()
		return nil
	})
}

// begin is a shard's first work on its thread.
func begin(w *shard.Worker, cpu int) {
	w.Recorder.SetCPU(cpu)
	if w.Changes != nil {
		w.ShowBooks()
	}
}

// blockedRetry is how soon a shard looks again at a journal that had no room.
const blockedRetry = time.Millisecond

// parkNanos is the longest that a shard sleeps with nothing due. Commands ring
// its bell, so this only bounds what a bug there could cost.
const parkNanos = int64(100 * time.Millisecond)

func (s *Server) runShard(index int, w *shard.Worker, excuse func(nowNanos int64)) {
	const stepsPerExcuse = 64
	policy, shared := s.config.Idle, s.placement.Shards[index].Shared
	if shared && policy == ring.Spin {
		policy = ring.Yield
	}
	idler := ring.NewIdler(policy, s.engine.Bells[index])
	if shared {
		idler.SpinFor = 0
	}
	for steps := 0; !s.stopping.Load(); steps++ {
		worked := w.Step()
		if excuse != nil && steps%stepsPerExcuse == 0 {
			excuse(s.clock.Now())
		}
		if idler.Timeout = time.Duration(parkNanos); !worked && policy == ring.Park {
			if w.Blocked() {
				idler.Timeout = blockedRetry
			} else if due := w.State.DueNanos(); due != orders.Never {
				idler.Timeout = time.Duration(min(max(due-s.clock.Wall(s.clock.Now()), 1), parkNanos))
			}
		}
		idler.Idle(worked)
	}
}

// inlineShards are the transport.Shards of a venue whose shards run on its loop's thread.
type inlineShards struct {
	workers []*shard.Worker
	clock   *thread.Clock
	retryAt int64 // when to try again a journal that had no room
}

func (s *inlineShards) Run() (nowNanos int64) {
	const maxBatches = 8 // between two writes
	for _, w := range s.workers {
		before := w.EndedNanos()
		for i := 0; i < maxBatches && w.Run() && w.Links[0].Commands.Ready(); i++ {
		}
		if w.Blocked() {
			s.retryAt = s.clock.Now() + int64(blockedRetry)
		}
		if w.EndedNanos() != before {
			nowNanos = w.EndedNanos()
		}
	}
	if nowNanos == 0 {
		return s.clock.Now()
	}
	return nowNanos
}

func (s *inlineShards) Tidy() {
	for _, w := range s.workers {
		w.Tidy()
	}
}

func (s *inlineShards) Ready() bool {
	for _, w := range s.workers {
		if w.Mailbox.Pending() || w.Links[0].Commands.Ready() && !w.Blocked() {
			return true
		}
	}
	return false
}

func (s *inlineShards) Deadline() int64 {
	deadline := int64(math.MaxInt64)
	for _, w := range s.workers {
		if w.Blocked() {
			deadline = min(deadline, s.retryAt)
		} else if due := w.State.DueNanos(); due != orders.Never {
			now := s.clock.Now()
			deadline = min(deadline, now+due-s.clock.Wall(now))
		}
	}
	return deadline
}
