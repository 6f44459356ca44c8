package daemon

import (
	"context"
	"errors"
	"net"
	"sync"
	"sync/atomic"
	"time"

	"github.com/curb/curb/internal/command"
	"github.com/curb/curb/internal/gateway"
)

// The reasons for which a venue would not serve a login or an order now.
var (
	ErrNotAccepting = errors.New("the venue is not taking requests: it is stopping, or its journal cannot be written")
	ErrCutOff       = errors.New("the venue has let its clients go: it has no quorum, and another process may be the primary")
	ErrNewDay       = errors.New("a new day is starting")
	ErrNoQuorum     = errors.New("replies are held until the cluster has a quorum")
)

// newDayPatience is how long a login waits for a new day to start.
const newDayPatience = 10 * time.Second

// admission is what may keep clients out of a running venue. Any goroutine may use it.
type admission struct {
	// cutOff is set while the clients are to look for another primary.
	cutOff atomic.Bool
	// hungUp is set while the loops' intake is stopped for that. It is cleared first, because a stopped
	// loop would tell a login that it is locked out.
	hungUp atomic.Bool
	// newDay is set while a day is starting, and closed once it has.
	newDay atomic.Pointer[chan struct{}]
	// entering is shared by the logins that are on their way to a loop.
	entering sync.RWMutex
}

// Ready returns nil if a login and an order would be served now, or else the reason that they would not.
func (s *Server) Ready() error {
	switch {
	case s.engine.Shared.Closed.Load() || s.stopping.Load():
		return ErrNotAccepting
	case s.admission.cutOff.Load():
		return ErrCutOff
	case s.StartingDay():
		return ErrNewDay
	case s.config.Durability == Replicated && !s.membership.HasQuorum():
		return ErrNoQuorum
	}
	return nil
}

// Accepting reports whether the venue is Ready.
func (s *Server) Accepting() bool { return s.Ready() == nil }

// StartingDay reports whether a new day is under way.
func (s *Server) StartingDay() bool { return s.admission.newDay.Load() != nil }

// holdLogins keeps logins waiting until release.
func (a *admission) holdLogins() (release func()) {
	started := make(chan struct{})
	a.entering.Lock()
	defer a.entering.Unlock()
	a.newDay.Store(&started)
	return func() { a.newDay.Store(nil); close(started) }
}

// admit passes a connection that has logged in to its loop, or closes it.
func (s *Server) admit(conn net.Conn, g gateway.Greeting) error {
	a := &s.admission
	ctx, cancel := context.WithTimeout(s.failed, newDayPatience)
	defer cancel()
	for !a.cutOff.Load() {
		a.entering.RLock()
		started := a.newDay.Load()
		if started == nil {
			defer a.entering.RUnlock()
			s.engine.Store.Expect(g.Session)
			return s.loops[command.LoopOf(g.Session, len(s.loops))].Add(conn, g)
		}
		a.entering.RUnlock()
		select {
		case <-*started:
		case <-ctx.Done():
			_ = conn.Close()
			return ErrNewDay
		}
	}
	_ = conn.Close()
	return ErrCutOff
}

// guardedListener closes each new connection at once while the venue is cut off, so that the client
// goes straight on to its next address.
type guardedListener struct {
	net.Listener
	cutOff *atomic.Bool
}

// Accept implements net.Listener.
func (l guardedListener) Accept() (net.Conn, error) {
	for {
		conn, err := l.Listener.Accept()
		if err != nil || !l.cutOff.Load() {
			return conn, err
		}
		_ = conn.Close()
	}
}

// resumeIntake has each loop read requests again. A new day and being cut off both stop that, in any
// order, so each loop asks on its own thread whether the other reason still holds.
func (s *Server) resumeIntake(ctx context.Context, stillStopped func() bool) error {
	for _, loop := range s.engine.Loops {
		err := loop.Mailbox.Do(ctx, func() {
			if !stillStopped() {
				loop.ResumeIntake()
			}
		})
		if err != nil {
			return err
		}
	}
	return nil
}
