package eventloop

import (
	"net"
	"net/netip"

	"github.com/panjf2000/gnet/v2"
	"github.com/panjf2000/gnet/v2/pkg/netpoll"
	"golang.org/x/sys/unix"
)

// Socket is a connection of a Loop. Only the loop's thread may call it.
type Socket struct {
	loop *Loop
	peer Peer
	conn gnet.Conn
	fd   int

	tcp     bool // any other socket only rings a bell, and is not worth polling
	busy    bool // Poll reads it directly
	paused  bool
	watched bool // it is in gnet's poller
	closed  bool // fd may be another connection's by now
	// writeOnly is set once its input has ended. gnet has then forgotten it, and fd is the loop's own.
	writeOnly bool

	// reads counts those that brought data during the loop's period of that number.
	reads, period int

	// For when it lingers: where it comes from, and what is still to be written.
	from netip.Addr
	last []byte
}

// Write takes what the kernel has room for. It goes round gnet's Write, which
// would buffer the rest without limit.
func (s *Socket) Write(p []byte) (int, error) {
	if s.closed {
		return 0, net.ErrClosed
	}
	s.loop.calls.Writes++
	switch n, errno := send(s.fd, p); errno {
	case 0:
		return n, nil
	case unix.EAGAIN, unix.EINTR:
		return 0, nil
	default:
		return 0, errno
	}
}

// Pause stops or restarts reading, so that TCP holds back a client that is too
// fast. Outside Linux it has no effect.
func (s *Socket) Pause(pause bool) {
	if !s.closed {
		s.paused = pause
		s.updateWatch()
	}
}

// updateWatch keeps a socket in gnet's poller unless it is paused or polled directly. A watched
// socket makes the kernel do more for every packet, and on loopback the sender pays for that.
func (s *Socket) updateWatch() {
	l, watch := s.loop, !s.paused && !s.busy && !s.writeOnly
	switch {
	case watch == s.watched:
	case !watch:
		_ = l.poller.Delete(s.fd)
		s.setWatched(false)
	case l.poller.AddRead(&netpoll.PollAttachment{FD: s.fd}, false) == nil:
		s.setWatched(true)
	default:
		s.Close()
	}
}

func (s *Socket) setWatched(watched bool) {
	if s.tcp && watched && !s.watched {
		s.loop.quiet++
	} else if s.tcp && !watched && s.watched {
		s.loop.quiet--
	}
	s.watched = watched
}
