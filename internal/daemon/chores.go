package daemon

import (
	"context"
	"fmt"
	"sync"
	"time"

	"github.com/curb/curb/internal/assembly"
)

const (
	// syncInterval is about the most that a power loss costs in the default mode.
	syncInterval = 500 * time.Millisecond
	// syncBytes that are not yet durable bring a sync sooner. Their pages can then be used again, which
	// is much cheaper than memory that has lain idle.
	syncBytes = 24 << 20
	// heldSyncInterval covers commands that no reply waits for.
	heldSyncInterval = 10 * time.Millisecond
	// snapshotBytes of one shard's journal, about ten million commands, bring a
	// snapshot.
	snapshotBytes = 1 << 30
	// snapshotRetry spaces the attempts after one has failed.
	snapshotRetry = 30 * time.Second
)

// startChores starts the background threads.
func (s *Server) startChores() {
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	s.engine.Store.Pacer.Set(s.backgroundIsInTheWay())
	work := &upkeep{Server: s, keeper: make(assembly.Chore, 1)}
	running.Go(func() { work.page(ctx) })
	running.Go(func() { work.keep(ctx) })
	if s.engine.Store.Durable() {
		interval := syncInterval
		if s.config.Durability != Journal {
			interval = heldSyncInterval
		}
		running.Go(func() { repeat(ctx, s.engine.Syncer, interval, s.commit) })
		running.Go(func() { s.takeSnapshots(ctx) })
	}
	s.onStop(func() error {
		cancel()
		s.engine.Store.Pacer.Set(false)
		running.Wait()
		return nil
	})
}

// repeat runs work whenever the chore is asked for, and at each interval.
func repeat(ctx context.Context, chore assembly.Chore, interval time.Duration, work func()) {
	ticker := time.NewTicker(interval)
	defer ticker.Stop()
	for ctx.Err() == nil {
		work()
		select {
		case <-chore:
		case <-ticker.C:
		case <-ctx.Done():
		}
	}
}

func (s *Server) commit() {
	if s.failed.Err() != nil {
		return
	}
	if err := s.engine.Commit(); err != nil {
		s.stopping.Store(true) // nothing more may be acknowledged
		s.fail(fmt.Errorf("the journal cannot be made durable: %w", err))
	} else if s.config.Durability == Journal {
		s.engine.Pager.Ask() // the sync has protected the pages that the writers are on
	}
}

func (s *Server) takeSnapshots(ctx context.Context) {
	for wait := time.Second; ; {
		select {
		case <-ctx.Done():
			return
		case <-time.After(wait):
		}
		if wait = time.Second; s.engine.Store.SinceSnapshot() < snapshotBytes {
			continue
		}
		if err := s.Snapshot(ctx); err != nil && ctx.Err() == nil && s.ended.Err() == nil {
			s.config.Log.Error("no snapshot was saved; the journal still holds everything", "cause", err)
			wait = snapshotRetry
		}
	}
}

// Snapshot saves every shard without stopping any.
func (s *Server) Snapshot(ctx context.Context) error {
	if err := needQuorum(ctx, s.membership.ReachLog); err != nil {
		return err
	}
	return s.inTurn(ctx, s.saving, s.snapshot)
}

// snapshot needs s.saving.
func (s *Server) snapshot(ctx context.Context) error {
	started := time.Now()
	if err := s.engine.Snapshot(func() error { return pause(ctx) }); err != nil {
		return err
	}
	s.config.Log.Info("saved a snapshot", "took", time.Since(started).Round(time.Millisecond))
	return nil
}
