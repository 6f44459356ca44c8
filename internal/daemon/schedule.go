package daemon

import (
	"context"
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
	if err := s.keepSchedule(ctx); err != nil {
		cancel()
		return fmt.Errorf("the schedule cannot catch up: %w", err)
	}
	running.Go(func() {
		for wait := time.Duration(0); thread.Sleep(ctx, wait); {
			now := s.config.Now()
			if err := s.keepSchedule(ctx); err != nil && ctx.Err() == nil {
				s.warnOnce("a step of the schedule has to wait", err)
			}
			wait = min(schedule.Next(now).At.Sub(s.config.Now()), scheduleInterval)
		}
	})
	return nil
}

// keepSchedule runs the steps that are due. The shards note each one's time in the
// command that runs it, so no crash or takeover can repeat one or lose one.
func (s *Server) keepSchedule(ctx context.Context) error {
	schedule, now := s.config.Venue.Schedule, s.config.Now()
	if !s.scheduled.IsZero() && len(schedule.Due(s.scheduled, now)) == 0 {
		return nil
	}
	s.operating.Lock()
	defer s.operating.Unlock()
	ctx, cancel := context.WithTimeout(ctx, dayTimeout)
	defer cancel()
	if err := s.readScheduled(ctx); err != nil {
		return err
	}
	for _, step := range schedule.Due(s.scheduled, now) {
		var err error
		if step.Phase == venue.PreOpen {
			err = s.nextDay(ctx, step.At.UnixNano())
		} else {
			err = s.enterPhase(ctx, step.Phase, step.At.UnixNano())
		}
		if err != nil {
			return err
		}
		s.scheduled = step.At
		s.config.Log.Info("ran a step of the schedule", "step", step.Phase, "due", step.At)
	}
	return nil
}

func (s *Server) readScheduled(ctx context.Context) error {
	return s.InShard(ctx, 0, func(state *shard.State) {
		if nanos := state.ScheduledNanos(); nanos != 0 {
			s.scheduled = time.Unix(0, nanos)
		}
	})
}
