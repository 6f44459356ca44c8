package eventloop

import (
	"context"
	"errors"
	"io"
	"os"
	"time"

	"github.com/panjf2000/gnet/v2"

	"github.com/curb/curb/internal/linger"
)

// gnet closes a descriptor outright, both when it is asked to and when it reads the end of the input.
// Either would lose replies. So just before it does, the loop takes a second descriptor for the same
// socket, which keeps the connection open:
//
//   - A socket whose input has ended stays with the loop, for writing only, until its Peer closes it.
//   - A socket that is closed lingers, on other threads, until the client has read everything.

// lingerLimits bound the closed sockets of one loop.
var lingerLimits = linger.Limits{Sockets: 1024, Time: 20 * time.Second, InputBytes: 64 << 20}

// PatientPeer is a Peer that may have more to write after the other end has shut its side. Any
// other Peer is closed then.
type PatientPeer interface {
	Peer
	// InputEnded follows the last Received. The socket stays open until Close or Stop.
	InputEnded()
}

// Close closes the connection once gnet has its turn.
func (s *Socket) Close() { s.CloseAfter(nil) }

// CloseAfter is Close with the last bytes to deliver, which the caller must leave alone.
func (s *Socket) CloseAfter(last []byte) {
	if s.closed {
		return
	}
	s.last = last
	s.retire()
	l := s.loop
	if l.errands.Add(1); !s.writeOnly { // until the Peer has been told
		_ = s.conn.Close()
		return
	}
	// If gnet stops first, releaseWriteOnly does this.
	_ = l.tasks.Execute(context.Background(), gnet.RunnableFunc(func(context.Context) error {
		l.errands.Add(-1)
		l.release(s, s.fd)
		return nil
	}))
}

// retire ends all reading and writing, and leaves the socket in gnet's poller, where gnet
// expects to find one that it closes.
func (s *Socket) retire() {
	s.closed, s.paused = true, false
	s.loop.demote(s)
}

// OnClose implements gnet.EventHandler.
func (l *Loop) OnClose(c gnet.Conn, cause error) gnet.Action {
	s, _ := c.Context().(*Socket)
	if s == nil {
		l.releaseWriteOnly()
		l.handler.Leave()
		return gnet.None
	}
	wasOpen := !s.closed
	if !wasOpen {
		l.errands.Add(-1)
	}
	s.retire()
	s.setWatched(false)
	fd, err := c.Dup()
	if patient, ok := s.peer.(PatientPeer); ok && wasOpen && err == nil && errors.Is(cause, io.EOF) {
		l.sockets[s.fd] = nil
		s.fd, s.closed, s.writeOnly = fd, false, true
		l.register(s)
		patient.InputEnded()
	} else if err == nil {
		l.release(s, fd)
	} else {
		l.release(s, noDescriptor)
	}
	return gnet.None
}

// noDescriptor stands for one that the process had no room for. That connection is closed outright.
const noDescriptor = -1

// release forgets a socket, and has the descriptor that is left of it linger.
func (l *Loop) release(s *Socket, fd int) {
	if l.sockets[s.fd] = nil; fd != noDescriptor {
		l.Lingering.Close(os.NewFile(uintptr(fd), "client"), s.from, s.last)
	}
	s.peer.Closed()
}

// releaseWriteOnly closes the sockets that gnet no longer knows of, when it stops.
func (l *Loop) releaseWriteOnly() {
	for _, s := range l.sockets {
		if s != nil && s.writeOnly {
			s.retire()
			l.release(s, s.fd)
		}
	}
}
