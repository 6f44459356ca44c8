package daemon

import (
	"context"
	"errors"
	"fmt"
)

// ErrNotRun marks an operator's request that was given up before it had any effect.
var ErrNotRun = errors.New("nothing was changed")

// turns is a lock that a caller can stop waiting for.
type turns struct {
	taken chan struct{}
	// holder says what a caller is kept waiting by.
	holder string
}

func newTurns(holder string) turns { return turns{make(chan struct{}, 1), holder} }

func (t turns) Lock()   { t.taken <- struct{}{} }
func (t turns) Unlock() { <-t.taken }

// take is Lock with a deadline.
func (t turns) take(ctx context.Context) error {
	select {
	case t.taken <- struct{}{}:
		if ctx.Err() == nil {
			return nil
		}
		t.Unlock()
	case <-ctx.Done():
	}
	return fmt.Errorf("%w, because %s is still under way: %w", ErrNotRun, t.holder, ctx.Err())
}

// inTurn runs work under a lock, and returns when ctx ends even if work has not. Work can be inside a
// write to the disk or the cluster, which nothing may interrupt. It then finishes by itself and keeps the
// lock meanwhile, so no more than one is ever left behind.
func (s *Server) inTurn(ctx context.Context, t turns, work func(context.Context) error) error {
	if s.ended.Err() != nil {
		return errStopping
	}
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	defer context.AfterFunc(s.ended, cancel)()
	if err := t.take(ctx); err != nil {
		return err
	}
	done := make(chan error, 1)
	go func() {
		defer t.Unlock()
		if s.ended.Err() != nil {
			done <- errStopping
		} else {
			done <- work(ctx)
		}
	}()
	select {
	case err := <-done:
		return err
	case <-ctx.Done():
		return ctx.Err()
	}
}

// endTurns waits for work that was left behind, which must not outlive the threads and the store.
func (s *Server) endTurns() {
	s.end()
	for _, t := range []turns{s.saving, s.operating} {
		t.Lock()
		t.Unlock() //nolint:staticcheck // having had the lock is the point
	}
}
