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

// dayTimeout bounds each wait for a thread while intake is stopped for a new day.
const dayTimeout = time.Minute

var (
	errStopping = errors.New("the venue is stopping")
	errDiskFull = errors.New("a new day needs room on the disk")
)

// NextDay closes every symbol that is not closed, disconnects every client, and
// starts the next day in pre-open, on new streams.
func (s *Server) NextDay(ctx context.Context) error {
	s.operating.Lock()
	defer s.operating.Unlock()
	return s.nextDay(ctx, 0)
}

// nextDay needs s.operating. dueNanos is the schedule's time for it, or 0.
func (s *Server) nextDay(ctx context.Context, dueNanos int64) error {
	s.turning.Lock()
	defer s.turning.Unlock()
	switch {
	case s.closing:
		return errStopping
	case s.engine.Shared.Closed.Load():
		return errDiskFull
	}
	// The closing auctions come before cancel-on-disconnect can take their orders.
	if err := s.enterPhase(ctx, venue.Closed, 0); err != nil {
		return err
	}
	// From here there is no way back, so the caller's patience no longer counts.
	if err := s.turnDay(dueNanos); err != nil {
		s.stopping.Store(true)
		s.fail(fmt.Errorf("the next day cannot start: %w", err))
	}
	return context.Cause(s.failed)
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
	ctx, cancel := context.WithTimeout(s.failed, dayTimeout)
	defer cancel()
	// No request of the old day may come after its end.
	if err := s.answerAll(ctx); err != nil {
		return err
	}
	if err := s.engine.Fence(); err != nil {
		return err
	}
	if err := s.endDay(ctx, dueNanos); err != nil {
		return err
	}
	if err := s.hangUp(ctx); err != nil {
		return err
	}
	if err := s.engine.RenewStreams(s.holdThreads); err != nil {
		return err
	}
	return s.resume()
}

// resume takes requests again, once the feeds have started the day too.
func (s *Server) resume() error {
	ctx, cancel := context.WithTimeout(s.failed, dayTimeout)
	defer cancel()
	if s.feed != nil {
		for s.feed.Reset(); s.feed.Resetting(); {
			if err := pause(ctx); err != nil {
				return err
			}
		}
	}
	for _, loop := range s.engine.Loops {
		if err := loop.Mailbox.Do(ctx, loop.ResumeIntake); err != nil {
			return err
		}
	}
	return nil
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
	release = func() { close(released); holding.Wait() }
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

// refuseNewDays lets a new day that is under way finish, and refuses any more.
func (s *Server) refuseNewDays() {
	if s.stopSchedule != nil {
		s.stopSchedule()
	}
	s.turning.Lock()
	defer s.turning.Unlock()
	s.closing = true
}
