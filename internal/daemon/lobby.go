package daemon

import (
	"errors"
	"fmt"
	"io"
	"net"
	"net/netip"
	"os"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/curb/curb/internal/gateway"
	"github.com/curb/curb/internal/shard"
	"github.com/curb/curb/internal/venue"
	"github.com/curb/curb/wire/pillar"
)

// maxWaiting bounds the connections that have not logged in. Beyond it the
// oldest goes, so that idle sockets cannot keep a real client out.
const maxWaiting = 1024

// lobby holds connections until they have logged in. Only then does one reach a
// loop: the one that owns its session.
type lobby struct {
	connections atomic.Int64 // logged in
	busy        sync.WaitGroup

	mu      sync.Mutex
	waiting []net.Conn // oldest first
	closed  bool
}

// listen comes first, so that a port in use leaves the data directory alone.
func (s *Server) listen() error {
	s.onStop(func() error { s.closeLobby(); return nil })
	listener, err := net.Listen("tcp", s.config.Listen)
	if err != nil {
		return fmt.Errorf("the gateway cannot listen: %w", err)
	}
	if s.listeners = append(s.listeners, listener); s.config.Shm == "" {
		return nil
	}
	if listener, err = listenShm(s.config.Shm); err != nil {
		return fmt.Errorf("--shm: %w", err)
	}
	s.listeners = append(s.listeners, listener)
	return nil
}

func (s *Server) admit(listener net.Listener) {
	for {
		conn, err := listener.Accept()
		if errors.Is(err, net.ErrClosed) {
			return
		} else if err != nil {
			s.warnOnce("a connection could not be accepted", err)
			time.Sleep(10 * time.Millisecond)
		} else if s.lobby.enter(conn) {
			s.lobby.busy.Go(func() { s.greet(conn) })
		}
	}
}

func (l *lobby) enter(conn net.Conn) bool {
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

func (l *lobby) leave(conn net.Conn) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.waiting = slices.DeleteFunc(l.waiting, func(other net.Conn) bool { return other == conn })
}

func (s *Server) closeLobby() {
	for _, listener := range s.listeners {
		_ = listener.Close()
	}
	s.lobby.mu.Lock()
	s.lobby.closed = true
	for _, conn := range s.lobby.waiting {
		_ = conn.Close()
	}
	s.lobby.mu.Unlock()
	s.lobby.busy.Wait()
}

// greet takes a connection through its login.
func (s *Server) greet(conn net.Conn) {
	defer s.lobby.leave(conn)
	from, _ := netip.ParseAddrPort(conn.RemoteAddr().String())
	id, ok := s.login(conn, from.Addr())
	if !ok {
		return
	}
	s.turning.RLock()
	defer s.turning.RUnlock()
	t := s.loops[shard.LoopOf(id, len(s.loops))]
	p := peer{thread: t, conn: gateway.NewConn(), session: id}
	var err error
	if local, ok := conn.(*net.UnixConn); ok {
		err = addPipe(local, p)
	} else {
		err = t.events.Add(conn, &p)
	}
	if err != nil {
		s.lobby.connections.Add(-1)
		s.warnOnce("a connection could not be handed to its loop", err)
	}
}

// login counts a connection in, or else answers and closes it.
func (s *Server) login(conn net.Conn, from netip.Addr) (venue.SessionID, bool) {
	v := s.Venue()
	_ = conn.SetDeadline(time.Now().Add(v.Gateway.LoginTimeout))
	var m pillar.Login
	var id venue.SessionID
	status, err := readLogin(conn, &m)
	if err != nil {
		_ = conn.Close()
		return 0, false
	}
	if status == pillar.StatusOK {
		id, status = s.engine.Shared.Door.Admit(&m, from)
	}
	if status == pillar.StatusOK {
		if s.lobby.connections.Add(1) <= int64(v.Limits.Connections) {
			return id, true
		}
		s.lobby.connections.Add(-1)
		status = pillar.StatusDenialOfService
	}
	s.config.Log.Warn("refused a login", "user", m.Username.String(), "from", from, "status", status)
	refuse(conn, pillar.LoginResponse{Username: m.Username, Status: status})
	return 0, false
}

// readLogin reads no further than the Login, so that whatever follows it stays
// in the socket for the loop. An error means that the client has gone.
func readLogin(conn net.Conn, m *pillar.Login) (pillar.StreamStatus, error) {
	var frame [pillar.LenLogin]byte
	_, err := io.ReadFull(conn, frame[:pillar.LenHeader])
	if err == nil {
		switch kind := pillar.TypeOf(frame[:]); {
		case kind != pillar.TypeLogin && (kind == pillar.TypeSeqMsg || pillar.NewMessage(kind) != nil):
			return pillar.StatusNotLoggedIn, nil
		case m.Decode(frame[:]) != nil: // so far only its type and length are known
			return pillar.StatusInvalidMessage, nil
		}
		_, err = io.ReadFull(conn, frame[pillar.LenHeader:])
	}
	if errors.Is(err, os.ErrDeadlineExceeded) {
		return pillar.StatusLoginTimeout, nil
	} else if err != nil {
		return 0, err
	}
	return pillar.StatusOK, m.Decode(frame[:])
}

// refuse reads off what the client has sent, because closing over unread input
// would reset the connection and could lose the answer.
func refuse(conn net.Conn, response pillar.LoginResponse) {
	const linger, maxUnread = 250 * time.Millisecond, 1 << 20
	_ = conn.SetDeadline(time.Now().Add(linger))
	_, _ = conn.Write(response.Append(nil))
	if half, ok := conn.(interface{ CloseWrite() error }); ok {
		_ = half.CloseWrite()
	}
	_, _ = io.CopyN(io.Discard, conn, maxUnread)
	_ = conn.Close()
}
