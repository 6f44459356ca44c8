package daemon

import (
	"context"
	"fmt"
	"sync"
	"time"

	"github.com/curb/curb/internal/replica"
	"github.com/curb/curb/internal/thread"
)

// Replicated replies once a quorum of the cluster, and the local disk, have the
// command. It needs Config.Replica.
const Replicated Durability = "replicated"

const (
	// trailInterval is the pause between cuts where no reply waits for one.
	trailInterval = 2 * time.Millisecond
	// quorumTrailInterval only lets standbys run the last commands of a burst:
	// every commit sends a cut.
	quorumTrailInterval = 50 * time.Millisecond
	baseCheckInterval   = time.Second
)

// startReplication starts a primary's background work.
func (s *Server) startReplication() error {
	if s.config.Replica == nil {
		return nil
	}
	interval := trailInterval
	if s.config.Durability == Replicated {
		interval = quorumTrailInterval
	}
	ctx, cancel := context.WithCancel(s.failed)
	var running sync.WaitGroup
	running.Go(func() {
		for thread.Sleep(ctx, interval) {
			if err := s.engine.Primary.Replicate(); err != nil {
				s.stopping.Store(true)
				s.fail(fmt.Errorf("the journal cannot be replicated: %w", err))
			}
		}
	})
	running.Go(func() { s.publishBases(ctx) })
	s.onStop(func() error {
		cancel()
		running.Wait()
		return nil
	})
	return nil
}

func (s *Server) publishBases(ctx context.Context) {
	for wait := baseCheckInterval; thread.Sleep(ctx, wait); {
		if wait = baseCheckInterval; !s.config.Replica.WantsBase() {
			continue
		}
		if err := s.PublishBase(ctx, false); err != nil && ctx.Err() == nil && s.ended.Err() == nil {
			s.config.Log.Error("no base was published, so the replicated log is not trimmed", "cause", err)
			wait = snapshotRetry
		}
	}
}

// PublishBase saves a snapshot and gives the cluster a new base. With reload,
// running standbys start again from it. The server must have a Replica.
func (s *Server) PublishBase(ctx context.Context, reload bool) error {
	if err := needQuorum(ctx, s.membership.ReachLog, s.membership.ReachBases); err != nil {
		return err
	}
	return s.inTurn(ctx, s.saving, func(ctx context.Context) error {
		if err := s.snapshot(ctx); err != nil {
			return err
		}
		return s.engine.PublishBase(ctx, reload)
	})
}

// Replica returns Config.Replica.
func (s *Server) Replica() replica.Log { return s.config.Replica }

// ReplicationLag returns how many bytes are written and not yet with a quorum.
func (s *Server) ReplicationLag() uint64 {
	if s.engine.Primary == nil {
		return 0
	}
	return s.engine.Primary.Lag()
}
