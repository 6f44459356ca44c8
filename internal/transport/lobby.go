// Package transport carries clients' bytes to and from the gateway's loops, whatever protocol they
// speak. A Lobby holds each connection until it has logged in. A Thread then serves it, over TCP
// or shared memory, on the event loop that owns its session.
package transport

import (
	"errors"
	"io"
	"log/slog"
	"net"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/curb/curb/internal/gateway"
)

// maxWaiting bounds the connections that have not logged in. Beyond it the oldest goes, so that idle
// sockets cannot keep a real client out.
const maxWaiting = 1024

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

	busy sync.WaitGroup

	mu      sync.Mutex
	waiting []net.Conn // oldest first
	closed  bool
}

// Serve accepts connections in the background until the listener is closed, and has greet take each
// through its protocol's login.
func (l *Lobby) Serve(listener net.Listener, greet gateway.Greeter) {
	l.busy.Go(func() {
		for {
			conn, err := listener.Accept()
			if errors.Is(err, net.ErrClosed) {
				return
			} else if err != nil {
				l.WarnOnce("a connection could not be accepted", err)
				time.Sleep(10 * time.Millisecond)
			} else if l.add(conn) {
				l.busy.Go(func() { l.login(conn, greet) })
			}
		}
	})
}

// Close drops the connections that are waiting, and returns once no more can be passed on. Close the
// listeners first.
func (l *Lobby) Close() {
	l.mu.Lock()
	l.closed = true
	for _, conn := range l.waiting {
		_ = conn.Close()
	}
	l.mu.Unlock()
	l.busy.Wait()
}

func (l *Lobby) add(conn net.Conn) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.closed {
		_ = conn.Close()
		return false
	}
	if len(l.waiting) == maxWaiting {
		_ = l.waiting[0].Close()
		l.waiting = slices.Delete(l.waiting, 0, 1)
	}
	l.waiting = append(l.waiting, conn)
	return true
}

func (l *Lobby) remove(conn net.Conn) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.waiting = slices.DeleteFunc(l.waiting, func(other net.Conn) bool { return other == conn })
}

func (l *Lobby) login(conn net.Conn, greet gateway.Greeter) {
	defer l.remove(conn)
	from, _ := netip.ParseAddrPort(conn.RemoteAddr().String()) // a Unix socket has no address
	_ = conn.SetDeadline(time.Now().Add(l.LoginTimeout))
	switch g, err := greet(conn, from.Addr(), l.Door); {
	case err != nil:
		_ = conn.Close()
	case g.Conn == nil:
		l.Log.Warn("refused a login", "user", g.User, "from", from.Addr(), "status", g.Why)
		refuse(conn, g.Refusal)
	default:
		if err := l.Enter(conn, g); err != nil {
			l.Door.Leave()
			l.WarnOnce("a connection could not be handed to its loop", err)
		}
	}
}

// refuse sends an answer and closes the connection. It first reads off what the client has sent,
// because closing over unread input would reset the connection and could lose the answer.
func refuse(conn net.Conn, answer []byte) {
	const linger, maxUnread = 250 * time.Millisecond, 1 << 20
	_ = conn.SetDeadline(time.Now().Add(linger))
	_, _ = conn.Write(answer)
	if half, ok := conn.(interface{ CloseWrite() error }); ok {
		_ = half.CloseWrite()
	}
	_, _ = io.CopyN(io.Discard, conn, maxUnread)
	_ = conn.Close()
}
