// Package transport carries clients' bytes to and from the gateway's loops, whatever protocol they
// speak. A Lobby holds each connection until it has logged in. A Thread then serves it, over TCP
// or shared memory, on the event loop that owns its session.
package transport

import (
	"context"
	"errors"
	"log/slog"
	"net"
	"sync"
	"time"

	"github.com/curb/curb/internal/gateway"
	"github.com/curb/curb/internal/linger"
	"github.com/curb/curb/internal/logs"
	"github.com/curb/curb/internal/seats"
)

const (
	// maxWaiting bounds the connections that have not sent their login. The Door bounds those that have.
	maxWaiting = 1024
	// loginGrace is the least time that a connection has to send it, however many others arrive.
	loginGrace = 100 * time.Millisecond
)

// refusalLimits bound the connections that have been refused and have yet to close.
var refusalLimits = linger.Limits{Sockets: 1024, Time: 5 * time.Second, InputBytes: 1 << 20}

// Lobby holds connections until they have logged in, each on a goroutine of its own. Checking a
// password can take tens of milliseconds, which must not hold up a loop, and until then nobody knows
// which loop a connection belongs to. Any goroutine may call it.
type Lobby struct {
	// Set these before the first Serve.
	Door *gateway.Door
	// LoginTimeout is how long a client may take to log in.
	LoginTimeout time.Duration
	// Enter passes an admitted connection to its Thread. After an error it has been closed.
	Enter func(net.Conn, gateway.Greeting) error
	Log   *slog.Logger
	// WarnOnce logs one line for a kind of trouble, however often it comes.
	WarnOnce func(message string, cause error)

	prepared sync.Once
	open     context.Context
	shut     context.CancelFunc
	waiting  *seats.Room
	refused  *linger.Set
	refusals *logs.Limiter
	busy     sync.WaitGroup
}

func (l *Lobby) prepare() {
	l.prepared.Do(func() {
		l.open, l.shut = context.WithCancel(context.Background())
		l.waiting, l.refused, l.refusals = seats.NewRoom(maxWaiting, loginGrace), linger.NewSet(refusalLimits), logs.NewLimiter(l.Log)
	})
}

// Serve accepts connections in the background until the listener is closed, and has greet take each
// through its protocol's login.
func (l *Lobby) Serve(listener net.Listener, greet gateway.Greeter) {
	l.prepare()
	l.busy.Go(func() {
		for {
			conn, err := listener.Accept()
			if errors.Is(err, net.ErrClosed) {
				return
			} else if err != nil {
				l.WarnOnce("a connection could not be accepted", err)
				time.Sleep(10 * time.Millisecond)
				continue
			}
			v := newVisitor(l.open, conn.(socket), l.waiting)
			l.busy.Go(func() { l.login(v, greet) })
		}
	})
}

// Close drops the connections that are waiting, and returns once no more can be passed on. Close the
// listeners first.
func (l *Lobby) Close() {
	l.prepare()
	l.shut()
	l.busy.Wait()
	l.refusals.Flush()
	l.refused.Hurry()
}

// Linger follows Close, and returns once every refusal has been delivered or given up.
func (l *Lobby) Linger() { l.refused.Wait() }

func (l *Lobby) login(v *visitor, greet gateway.Greeter) {
	_ = v.SetDeadline(time.Now().Add(l.LoginTimeout))
	g, err := greet(v, v.from, l.Door)
	switch stayed := v.leave(); {
	case err != nil || !stayed:
		if _ = v.Close(); g.Conn != nil {
			l.Door.Leave()
		}
	case g.Conn == nil:
		l.refusals.Warn("refused a login", "user", g.User, "from", v.from, "status", g.Why)
		l.refused.Close(v.socket, v.from, g.Refusal)
	default:
		// The wait for its password's check, or for a new day, is not the client's doing.
		_ = v.SetDeadline(time.Time{})
		if err := l.Enter(v.socket, g); err != nil {
			l.Door.Leave()
			l.WarnOnce("a connection could not be handed to its loop", err)
		}
	}
}
