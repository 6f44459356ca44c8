package gateway

import (
	"slices"

	"github.com/curb/curb/internal/stream"
	"github.com/curb/curb/internal/venue"
	"github.com/curb/curb/wire/pillar"
)

// A connection's two buffers are all the memory that it can cost.
const (
	// ReadBytes is the most that a transport may pass to Receive at once.
	ReadBytes = 32 << 10
	inBytes   = 2*ReadBytes + pillar.MaxFrameLen

	// Stream data fills the output up to fillBytes and one record more, which
	// leaves controlBytes for the session layer's own messages.
	fillBytes    = 96 << 10
	controlBytes = 1 << 10
	outBytes     = fillBytes + stream.MaxRecordBytes + controlBytes
	// answerBytes holds all that one frame can cause in answer.
	answerBytes = 256
)

// Transport is a connection's bytes. The loop's thread calls it, and no call
// may block or call the loop back.
type Transport interface {
	// Write takes what it can of p.
	Write(p []byte) (int, error)
	// Pause stops or restarts the calls of Receive.
	Pause(bool)
	// Close ends a connection that the loop has already detached.
	Close()
}

// Conn is a logged-in connection.
type Conn struct {
	transport Transport
	session   *Session
	in, out   []byte
	cursors   [2]stream.Cursor // by shard.Lane

	heardNanos, advertisedNanos int64

	rejectsThrottled bool // asked for when TG was opened
	stalled          bool // a whole frame waits in the input
	paused           bool
	busy             bool
	closed           bool
}

// NewConn makes the buffers for a connection that the Door admitted. Any
// goroutine may call it, so that no loop has to allocate.
func NewConn() *Conn {
	return &Conn{in: make([]byte, 0, inBytes), out: make([]byte, 0, outBytes)}
}

// Attach completes a login.
func (l *Loop) Attach(c *Conn, t Transport, id venue.SessionID) {
	l.nowNanos = l.shared.Clock.Now()
	s := l.sessions[id]
	c.transport, c.session, c.heardNanos = t, s, l.nowNanos
	switch {
	case len(s.conns) == maxSessionConns:
		l.drop(c, pillar.StatusAlreadyLoggedIn)
	case len(l.conns) == cap(l.conns) || l.stopped:
		l.drop(c, pillar.StatusDenialOfService)
	default:
		l.conns, s.conns = append(l.conns, c), append(s.conns, c)
		l.respond(c, pillar.StatusOK)
		l.advertise(c)
	}
}

// Detach forgets a connection that is gone. A second call does nothing.
func (l *Loop) Detach(c *Conn) {
	if c.closed {
		return
	}
	c.closed = true
	l.releaseWriter(c)
	isThis := func(other *Conn) bool { return other == c }
	l.conns, c.session.conns = slices.DeleteFunc(l.conns, isThis), slices.DeleteFunc(c.session.conns, isThis)
}

// drop tells a client why, if it is still reading, and closes its connection.
func (l *Loop) drop(c *Conn, status pillar.StreamStatus) {
	l.respond(c, status)
	_, _ = c.transport.Write(c.out)
	l.close(c)
}

func (l *Loop) close(c *Conn) {
	l.Detach(c)
	c.transport.Close()
}

// releaseWriter takes TG from a connection, which sets off cancel-on-disconnect.
func (l *Loop) releaseWriter(c *Conn) {
	if s := c.session; s.writer == c {
		s.writer, s.throttle.active = nil, false
		s.probe.forget()
		l.OweDisconnect(s.ID)
	}
}

func (l *Loop) markBusy(c *Conn) {
	if !c.busy {
		c.busy = true
		l.busy = append(l.busy, c)
	}
}

// sweep sends StreamAvail, and closes connections that have fallen silent.
func (l *Loop) sweep() {
	// If the loop itself was held up, the clients' heartbeats are still unread.
	late := l.nowNanos-l.sweptNanos > advertiseNanos
	l.sweptNanos = l.nowNanos
	timeout := int64(l.settings().HeartbeatTimeout)
	for i := len(l.conns) - 1; i >= 0; i-- {
		c := l.conns[i]
		// Input that the venue holds up is no silence, but input that waits for the
		// client to read is: a frozen client must not keep TG and its orders.
		if c.stalled && c.canAnswer() || late {
			c.heardNanos = l.nowNanos
		}
		if l.nowNanos-c.heardNanos >= timeout {
			l.drop(c, pillar.StatusHeartbeatTimeout)
		} else if l.nowNanos-c.advertisedNanos >= advertiseNanos-sweepNanos/2 && len(c.out) <= fillBytes {
			// Any fuller, and in time these would take the room that its requests need.
			l.advertise(c)
		}
	}
}
