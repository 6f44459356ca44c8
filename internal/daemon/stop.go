package daemon

import (
	"cmp"
	"context"
	"errors"
	"time"
)

// Draining gives the shards up to answerTimeout, and clients that are behind up
// to flushTimeout more. What they miss stays in their streams.
const (
	answerTimeout = 5 * time.Second
	flushTimeout  = time.Second
)

// Stop reads no more requests, answers those that it has, runs
// cancel-on-disconnect, saves a snapshot and closes. A second call only returns
// the first one's result.
func (s *Server) Stop() error {
	s.stopOnce.Do(func() {
		s.refuseNewDays()
		s.closeLobby()
		if s.failed.Err() == nil {
			s.drain()
		}
		s.stopping.Store(true)
		s.stopErr = errors.Join(context.Cause(s.failed), s.unwind())
	})
	return s.stopErr
}

func (s *Server) drain() {
	ctx, cancel := context.WithTimeout(s.failed, answerTimeout)
	defer cancel()
	_ = s.answerAll(ctx)
	ctx, cancel = context.WithTimeout(s.failed, flushTimeout)
	defer cancel()
	for _, loop := range s.engine.Loops {
		_ = until(ctx, &loop.Mailbox, loop.Flushed)
	}
}

// answerAll stops intake, and waits until every reply is in its stream.
func (s *Server) answerAll(ctx context.Context) (err error) {
	for _, loop := range s.engine.Loops {
		err = cmp.Or(err, loop.Mailbox.Do(ctx, loop.StopIntake))
	}
	// A loop that looked settled can get fills from another loop's last orders.
	for range 2 {
		for _, loop := range s.engine.Loops {
			err = cmp.Or(err, until(ctx, &loop.Mailbox, loop.Settled))
		}
	}
	return err
}

// hangUp gives the clients what they are owed, and closes their connections.
func (s *Server) hangUp(ctx context.Context) error {
	s.drain()
	for _, loop := range s.engine.Loops {
		if err := loop.Mailbox.Do(ctx, loop.HangUp); err != nil {
			return err
		}
	}
	return nil
}
