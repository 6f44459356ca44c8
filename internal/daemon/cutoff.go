package daemon

import (
	"context"
	"fmt"
	"sync"
	"time"

	"github.com/curb/curb/internal/replica"
	"github.com/curb/curb/internal/thread"
)

// A primary that cannot reach its cluster cannot hear that it has been replaced. If it can answer nothing
// meanwhile, its signs of life only keep its clients from the new primary. So it hangs up on them and
// turns logins away, until it either has its quorum again or learns that it is fenced.

const (
	cutOffCheckInterval = 100 * time.Millisecond
	// letGoTimeout bounds one try at hanging up, or at resuming.
	letGoTimeout = 10 * time.Second
	// quorumTimeout outlasts an election, and leaves time to refuse an operator's command within its 10 s.
	quorumTimeout = 9500 * time.Millisecond
)

// alone is the replica.Membership of a venue that has no cluster to lose.
type alone struct{}

func (alone) HasQuorum() bool                  { return true }
func (alone) CutOff() bool                     { return false }
func (alone) ReachLog(context.Context) error   { return nil }
func (alone) ReachBases(context.Context) error { return nil }
func (alone) Leave()                           {}

func membershipOf(log replica.Log) replica.Membership {
	if m, ok := log.(replica.Membership); ok {
		return m
	}
	return alone{}
}

// needQuorum comes before work that would otherwise wait out an outage halfway through.
func needQuorum(ctx context.Context, checks ...func(context.Context) error) error {
	ctx, cancel := context.WithTimeout(ctx, quorumTimeout)
	defer cancel()
	for _, reach := range checks {
		if err := reach(ctx); err != nil {
			return fmt.Errorf("%w, because the cluster has no quorum: %w", ErrNotRun, err)
		}
	}
	return nil
}

// startCutOffWatch starts the goroutine that lets clients go and admits them again.
func (s *Server) startCutOffWatch() error {
	if s.config.Replica == nil {
		return nil
	}
	ctx, cancel := context.WithCancel(s.failed)
	var running sync.WaitGroup
	running.Go(func() {
		for done := true; thread.Sleep(ctx, cutOffCheckInterval); {
			if cutOff := s.mustLetClientsGo(); cutOff != s.admission.cutOff.Load() || !done {
				done = s.setCutOff(ctx, cutOff) == nil
			}
		}
	})
	s.stopCutOffWatch = func() { cancel(); running.Wait() }
	s.onStop(func() error { s.stopCutOffWatch(); return nil })
	return nil
}

// mustLetClientsGo leaves the clients alone in the modes that trade without the cluster, unless a new
// day has stopped halfway for want of it.
func (s *Server) mustLetClientsGo() bool {
	return s.membership.CutOff() && (s.config.Durability == Replicated || s.StartingDay())
}

func (s *Server) setCutOff(ctx context.Context, cutOff bool) error {
	ctx, cancel := context.WithTimeout(ctx, letGoTimeout)
	defer cancel()
	if s.admission.hungUp.Store(cutOff); cutOff {
		return s.letClientsGo(ctx)
	}
	if err := s.resumeIntake(ctx, s.dayEnding.Load); err != nil {
		return err
	}
	s.admission.cutOff.Store(false)
	s.config.Log.Info("this process is still the primary, and takes logins again")
	return nil
}

func (s *Server) letClientsGo(ctx context.Context) error {
	if !s.admission.cutOff.Swap(true) {
		s.config.Log.Warn("another process may be the primary by now, so the clients are let go until there is a quorum")
	}
	// This does not wait for replies as other closes do, because none can leave without the quorum. They
	// stay in their streams. A loop with its intake stopped turns away any login that was on its way.
	for _, loop := range s.engine.Loops {
		if err := loop.Mailbox.Do(ctx, func() { loop.StopIntake(); loop.HangUp() }); err != nil {
			return err
		}
	}
	return nil
}
