package daemon

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/curb/curb/internal/gateway"
)

const (
	// answerTimeout is how long the shards have to answer what has been read.
	answerTimeout = 5 * time.Second
	// closeTimeout is how long the loops have to close their connections. A new day fails without that.
	closeTimeout = time.Minute
)

// Stop reads no more requests, answers those that it has, runs
// cancel-on-disconnect, saves a snapshot and closes. A second call only returns
// the first one's result. Call Linger before the process exits.
func (s *Server) Stop() error {
	s.stopOnce.Do(func() {
		s.refuseNewDays()
		s.closeLobby()
		if s.failed.Err() == nil {
			_ = s.hangUp(s.failed) // a loop that stops closes whatever is left
		}
		s.stopping.Store(true)
		s.stopErr = errors.Join(context.Cause(s.failed), s.unwind())
	})
	return s.stopErr
}

// Linger follows Stop, and returns once the clients have what was written to them, or have had their
// time. It is apart from Stop so that a standby can take over meanwhile.
func (s *Server) Linger() {
	s.lobby.Linger()
	for _, loop := range s.loops {
		loop.Linger()
	}
}

// drain answers what has been read, and writes the replies to the clients that take them in time.
func (s *Server) drain(ctx context.Context) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	defer context.AfterFunc(s.failed, cancel)()
	answering, stopAnswering := context.WithTimeout(ctx, answerTimeout)
	defer stopAnswering()
	_ = s.answerAll(answering)
	writing, stopWriting := context.WithTimeout(ctx, gateway.LeaveTimeout)
	defer stopWriting()
	for _, loop := range s.engine.Loops {
		_ = until(writing, &loop.Mailbox, loop.Flushed)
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

// hangUp gives the clients what they are owed, and closes their connections. If ctx ends first, it
// closes them then.
func (s *Server) hangUp(ctx context.Context) (err error) {
	s.drain(ctx)
	ctx, cancel := context.WithTimeout(s.failed, closeTimeout)
	defer cancel()
	for _, loop := range s.engine.Loops {
		err = cmp.Or(err, loop.Mailbox.Do(ctx, loop.HangUp))
	}
	return err
}
