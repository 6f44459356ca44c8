package daemon

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/curb/curb/internal/command"
	"github.com/curb/curb/internal/thread"
	"github.com/curb/curb/internal/venue"
)

const (
	// dayTimeout bounds each wait for a thread while intake is stopped for a new day.
	dayTimeout = time.Minute
	// quorumShelfLife is how long a new day may wait for a snapshot without asking for a quorum again.
	quorumShelfLife = 500 * time.Millisecond
)

var (
	errStopping = errors.New("the venue is stopping")
	errDiskFull = errors.New("a new day needs room on the disk")
)

// NextDay closes every symbol that is not closed, disconnects every client, and
// starts the next day in pre-open, on new streams. If ctx ends once that has
// begun, it goes on without the caller.
func (s *Server) NextDay(ctx context.Context) error {
	return s.whenDayCanTurn(ctx, func(context.Context) error { return s.nextDay(0) })
}

// whenDayCanTurn does all the waiting that can be done while trading goes on, and then runs work with
// both s.saving and s.operating.
func (s *Server) whenDayCanTurn(ctx context.Context, work func(context.Context) error) error {
	reach := func(ctx context.Context) error {
		return needQuorum(ctx, s.membership.ReachLog, s.membership.ReachBases)
	}
	if err := reach(ctx); err != nil {
		return err
	}
	reached := time.Now()
	return s.inTurn(ctx, s.saving, func(ctx context.Context) error {
		if time.Since(reached) > quorumShelfLife {
			if err := reach(ctx); err != nil {
				return err
			}
		}
		if err := s.operating.take(ctx); err != nil {
			return err
		}
		defer s.operating.Unlock()
		return work(ctx)
	})
}

// nextDay runs inside whenDayCanTurn. dueNanos is the schedule's time for it, or 0.
func (s *Server) nextDay(dueNanos int64) error {
	s.turning.Lock()
	defer s.turning.Unlock()
	switch {
	case s.closing:
		return errStopping
	case s.engine.Shared.Closed.Load():
		return errDiskFull
	}
	defer s.admission.holdLogins()()
	// The closing auctions come before cancel-on-disconnect can take their orders.
	if err := s.dayStep(func(ctx context.Context) error { return s.enterPhase(ctx, venue.Closed, 0) }); err != nil {
		return err
	}
	if err := s.turnDay(dueNanos); err != nil {
		s.stopping.Store(true)
		s.fail(fmt.Errorf("the next day cannot start: %w", err))
	}
	return context.Cause(s.failed)
}

// dayStep gives a step its own time, so that an outage of the cluster in one does not fail the next.
func (s *Server) dayStep(step func(context.Context) error) error {
	ctx, cancel := context.WithTimeout(s.failed, dayTimeout)
	defer cancel()
	return step(ctx)
}

func (s *Server) enterPhase(ctx context.Context, phase venue.Phase, dueNanos int64) error {
	return s.submit(ctx, command.Calendar, command.Everywhere, command.CalendarPayload(phase, dueNanos), nil)
}

// endDay keeps halts only for a schedule.
func (s *Server) endDay(ctx context.Context, dueNanos int64) error {
	if dueNanos != 0 {
		return s.enterPhase(ctx, venue.PreOpen, dueNanos)
	}
	return s.submit(ctx, command.EndDay, command.Everywhere, nil, nil)
}

// turnDay ends the trading day, hangs up on every client, gives the sessions new streams, and takes
// requests again.
func (s *Server) turnDay(dueNanos int64) error {
	s.dayEnding.Store(true)
	// No request of the old day may come after its end.
	if err := s.dayStep(s.answerAll); err != nil {
		return err
	}
	if err := s.engine.Fence(); err != nil {
		return err
	}
	if err := s.dayStep(func(ctx context.Context) error { return s.endDay(ctx, dueNanos) }); err != nil {
		return err
	}
	if err := s.dayStep(s.hangUp); err != nil {
		return err
	}
	if err := s.engine.RenewStreams(s.holdThreads); err != nil {
		return err
	}
	return s.dayStep(s.resume)
}

// resume takes requests again, once the feeds have started the day too.
func (s *Server) resume(ctx context.Context) error {
	if s.feed != nil {
		for s.feed.Reset(); s.feed.Resetting(); {
			if err := pause(ctx); err != nil {
				return err
			}
		}
	}
	s.dayEnding.Store(false)
	return s.resumeIntake(ctx, s.admission.hungUp.Load)
}

// holdThreads parks the shards and then the loops in their mailboxes. A shard may
// need a loop to finish its command.
func (s *Server) holdThreads() (release func(), err error) {
	var mailboxes []*thread.Mailbox
	for _, w := range s.engine.Workers {
		if !s.config.Inline {
			mailboxes = append(mailboxes, &w.Mailbox)
		}
	}
	for _, loop := range s.engine.Loops {
		mailboxes = append(mailboxes, &loop.Mailbox)
	}
	ctx, cancel := context.WithTimeout(s.failed, dayTimeout)
	defer cancel()
	var holding sync.WaitGroup
	held, released := make(chan error), make(chan struct{})
	var visited []turns
	release = func() {
		close(released)
		holding.Wait()
		for _, t := range visited {
			t.Unlock()
		}
	}
	for _, t := range s.visiting {
		if err := t.take(ctx); err != nil {
			release()
			return nil, ctx.Err()
		}
		visited = append(visited, t)
	}
	for _, m := range mailboxes {
		holding.Go(func() {
			if err := m.Do(ctx, func() { held <- nil; <-released }); err != nil {
				held <- err
			}
		})
		if err := <-held; err != nil {
			release()
			return nil, err
		}
	}
	return release, nil
}

// refuseNewDays begins a stop. It lets a new day that is under way finish, refuses any more, and ends
// whatever else could start intake again.
func (s *Server) refuseNewDays() {
	s.membership.Leave()
	if s.stopSchedule != nil {
		s.stopSchedule()
	}
	if s.stopCutOffWatch != nil {
		s.stopCutOffWatch()
	}
	s.turning.Lock()
	defer s.turning.Unlock()
	s.closing = true
}
