package daemon

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/curb/curb/internal/shard"
	"github.com/curb/curb/internal/thread"
	"github.com/curb/curb/internal/venue"
)

// scheduleInterval is how often the time is read again: no timer follows a clock
// that is set, or a machine that sleeps.
const scheduleInterval = time.Second

// startSchedule catches up before any client is admitted, and then keeps time.
func (s *Server) startSchedule() error {
	schedule := s.config.Venue.Schedule
	if schedule == nil {
		return nil
	}
	ctx, cancel := context.WithCancel(s.failed)
	var running sync.WaitGroup
	s.stopSchedule = func() { cancel(); running.Wait() }
	if err := s.catchUp(ctx); err != nil {
		cancel()
		return fmt.Errorf("the schedule cannot catch up: %w", err)
	}
	running.Go(func() {
		waiting := false
		for wait := time.Duration(0); thread.Sleep(ctx, wait); {
			now := s.config.Now()
			err := s.keepSchedule(ctx)
			if err != nil && ctx.Err() == nil && !waiting {
				s.config.Log.Warn("a step of the schedule has to wait", "cause", err)
			}
			waiting = err != nil
			wait = min(schedule.Next(now).At.Sub(s.config.Now()), scheduleInterval)
		}
	})
	return nil
}

// catchUp waits up to dayTimeout for a quorum, which may be lacking for a moment after a takeover.
func (s *Server) catchUp(ctx context.Context) error {
	for deadline := time.Now().Add(dayTimeout); ; {
		err := s.keepSchedule(ctx)
		if !errors.Is(err, ErrNotRun) || time.Now().After(deadline) || !thread.Sleep(ctx, scheduleInterval) {
			return err
		}
	}
}

// keepSchedule runs the steps that are due. The shards note each one's time in the
// command that runs it, so no crash or takeover can repeat one or lose one.
func (s *Server) keepSchedule(ctx context.Context) error {
	schedule, now := s.config.Venue.Schedule, s.config.Now()
	if !s.scheduled.IsZero() && len(schedule.Due(s.scheduled, now)) == 0 {
		return nil
	}
	ctx, cancel := context.WithTimeout(ctx, dayTimeout)
	defer cancel()
	// A step that was given up may still be running, and only the shards know whether it has run.
	if err := s.operating.take(ctx); err != nil {
		return err
	}
	err := s.readScheduled(ctx)
	if s.operating.Unlock(); err != nil {
		return err
	}
	for _, step := range schedule.Due(s.scheduled, now) {
		if err := s.runStep(ctx, step.Phase, step.At.UnixNano()); err != nil {
			return err
		}
		s.scheduled = step.At
		s.config.Log.Info("ran a step of the schedule", "step", step.Phase, "due", step.At)
	}
	return nil
}

func (s *Server) runStep(ctx context.Context, phase venue.Phase, dueNanos int64) error {
	if phase == venue.PreOpen {
		return s.whenDayCanTurn(ctx, func(context.Context) error { return s.nextDay(dueNanos) })
	}
	return s.inTurn(ctx, s.operating, func(ctx context.Context) error { return s.enterPhase(ctx, phase, dueNanos) })
}

func (s *Server) readScheduled(ctx context.Context) error {
	return s.InShard(ctx, 0, func(state *shard.State) {
		if nanos := state.ScheduledNanos(); nanos != 0 {
			s.scheduled = time.Unix(0, nanos)
		}
	})
}
