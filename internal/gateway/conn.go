package gateway

import (
	"slices"

	"github.com/curb/curb/internal/command"
	"github.com/curb/curb/internal/stream"
	"github.com/curb/curb/internal/venue"
)

// A connection's two buffers are all the memory that it can cost.
const (
	// ReadBytes is the most that a transport may pass to Receive at once.
	ReadBytes = 32 << 10
	inBytes   = 2*ReadBytes + MaxFrameBytes

	// Stream data fills the output up to fillBytes and one record more, which leaves
	// controlBytes for the session layer's own messages.
	fillBytes    = 96 << 10
	controlBytes = 1 << 10
	outBytes     = fillBytes + stream.MaxRecordBytes + controlBytes
	// answerBytes holds all that a Protocol may say in answer to one frame, and a farewell.
	answerBytes = 288
)

// Transport is a connection's bytes. The loop's thread calls it, and no call may block or
// call the loop back.
type Transport interface {
	// Write takes what it can of p.
	Write(p []byte) (int, error)
	// Pause stops or restarts the calls of Receive.
	Pause(bool)
	// Close ends a connection that the loop has already detached. It delivers what was written, and
	// then last, which it may keep, as far as the client takes them in time.
	Close(last []byte)
}

// Conn is a logged-in connection. Its exported methods are for its Protocol, on the loop's thread.
//
// A user may have several connections. Any of them may read the session's streams, but only one
// at a time, the writer, may send requests.
type Conn struct {
	loop      *Loop
	protocol  Protocol
	transport Transport
	session   *Session
	in, out   []byte
	cursors   [2]stream.Cursor // by command.Lane

	heardNanos, signalledNanos int64
	fullReads                  int // in a row

	stalled bool // a whole frame waits in the input, or it is leaving
	paused  bool // the transport has been told to stop reading
	busy    bool // it is in Loop.busy
	deaf    bool // it is leaving or closed, and takes no more input
	closed  bool

	inputEnded bool // the client has shut its side
	departure  departure
}

// NewConn makes the buffers for a connection that the Door has admitted. Any goroutine may call
// it, so that no loop has to allocate.
func NewConn(p Protocol) *Conn {
	c := &Conn{protocol: p, in: make([]byte, 0, inBytes), out: make([]byte, 0, outBytes)}
	// Ordinary traffic stays within these, and so takes no page faults. The rest costs no memory until
	// the connection has a backlog.
	clear(c.in[:MaxFrameBytes])
	clear(c.out[:stream.MaxRecordBytes])
	return c
}

// Attach completes a login, or refuses it if there are too many.
func (l *Loop) Attach(c *Conn, t Transport, id venue.SessionID) {
	l.nowNanos = l.shared.Clock.Now()
	s := l.sessions[id]
	c.loop, c.transport, c.session, c.heardNanos = l, t, s, l.nowNanos
	if len(s.conns) == maxSessionConns {
		closeOneLeaving(s.conns)
	} else if len(l.conns) == cap(l.conns) {
		closeOneLeaving(l.conns)
	}
	switch {
	case len(s.conns) == maxSessionConns:
		c.turnAway(TooManyLogins)
	case len(l.conns) == cap(l.conns) || l.stopped:
		c.turnAway(TurnedAway)
	default:
		l.conns, s.conns = append(l.conns, c), append(s.conns, c)
		c.protocol.Welcome()
		c.SignOfLife()
	}
}

// Detach forgets a connection that is gone. A second call does nothing.
func (l *Loop) Detach(c *Conn) {
	if c.closed {
		return
	}
	c.closed, c.deaf = true, true
	c.StopWriting()
	isThis := func(other *Conn) bool { return other == c }
	l.conns, c.session.conns = slices.DeleteFunc(l.conns, isThis), slices.DeleteFunc(c.session.conns, isThis)
}

// Session returns the user that is logged in.
func (c *Conn) Session() *Session { return c.session }

// Space returns an empty slice to which a message of the session layer is appended, for Say.
func (c *Conn) Space() []byte { return c.out[len(c.out):] }

// Say queues what was appended to Space.
func (c *Conn) Say(message []byte) {
	c.out = c.out[:len(c.out)+len(message)]
	c.markBusy()
}

func (c *Conn) canAnswer() bool { return cap(c.out)-len(c.out) >= answerBytes }

// SignOfLife has the protocol give one now, and counts the time to the next from here.
func (c *Conn) SignOfLife() {
	c.protocol.SignOfLife()
	c.signalledNanos = c.loop.nowNanos
}

// IsWriter reports whether this is the connection that may send requests.
func (c *Conn) IsWriter() bool { return c.session.writer == c }

// StartWriting makes this the writer. The session must have no other.
func (c *Conn) StartWriting() { c.session.writer = c }

// StopWriting ends the connection's turn as the writer, if it has it. That sets off
// cancel-on-disconnect.
func (c *Conn) StopWriting() {
	if s := c.session; s.writer == c {
		s.writer, s.throttle.active = nil, false
		s.probe.forget()
		c.loop.OweDisconnect(s.ID)
	}
}

// StartReading sends the client a stream's messages from number seq up to, but without, end.
// seq must be from 1 to the stream's Released.
func (c *Conn) StartReading(lane command.Lane, seq, end uint64) {
	c.cursors[lane] = c.session.Streams[lane].Open(seq, end)
}

// StopReading undoes StartReading, and reports whether there was anything to undo.
func (c *Conn) StopReading(lane command.Lane) bool {
	wasOpen := c.cursors[lane].IsOpen()
	c.cursors[lane] = stream.Cursor{}
	return wasOpen
}

// Strike counts a breach of the session layer's rules. At the venue's limit, the user is locked
// out and loses all of its connections.
func (c *Conn) Strike() {
	l, s := c.loop, c.session
	l.counts.SessionRejects++
	if s.strikes++; s.strikes < l.settings().LockoutAfter {
		return
	}
	s.strikes = 0
	l.shared.Door.lockOut(s.ID)
	for _, each := range s.conns {
		each.drop(TurnedAway)
	}
}

// DropGarbled ends a connection whose bytes can no longer be trusted.
func (c *Conn) DropGarbled() {
	c.Strike()
	c.drop(Garbled)
}

func (c *Conn) markBusy() {
	if !c.busy {
		c.busy = true
		c.loop.busy = append(c.loop.busy, c)
	}
}
