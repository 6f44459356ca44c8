package gateway

import (
	"slices"
	"time"

	"github.com/curb/curb/internal/command"
)

// A connection that is to be closed first leaves. It takes no more input, and stays on the loop until
// it has been written what it is owed:
//
//  1. The shards answer every command that the loop had sent them.
//  2. Whatever its streams then hold is written, once the disk or the cluster has released it.
//  3. The farewell is written, if there is one.
//
// It counts as stalled meanwhile, so the loop comes back to it without a check on any other's path.

const (
	// LeaveTimeout bounds those steps. What a client misses stays in its streams for the day.
	LeaveTimeout = 5 * time.Second
	// silentLeaveTimeout is for a client that has already had the heartbeat timeout to read in.
	silentLeaveTimeout = 500 * time.Millisecond
)

// departure is how far a leaving connection has come.
type departure struct {
	deadlineNanos int64
	// why is for the farewell, if one is owed.
	why          Cause
	owesFarewell bool
	// awaitsCancels makes the replies to cancel-on-disconnect part of what is owed.
	awaitsCancels bool
	// sent has, for each shard, the position in its ring that it has to pass, or 0 once it has. It is
	// nil until the last command is in the rings.
	sent []uint64
	// ends has, by command.Lane, the number after the last message that is owed, once answered is set.
	ends     [2]uint64
	answered bool
}

// EndInput is for a client that has shut its side of the connection, and may still be reading. The
// requests that it has sent are run, then cancel-on-disconnect, and it gets the replies to both
// before it is closed. Follow it with Step.
func (l *Loop) EndInput(c *Conn) {
	l.nowNanos = l.shared.Clock.Now()
	if c.inputEnded = true; !c.stalled {
		c.leave(departure{awaitsCancels: true}, LeaveTimeout)
	}
}

// drop ends a connection, and tells the client why after what it is owed.
func (c *Conn) drop(why Cause) {
	timeout := LeaveTimeout
	if why == Silent {
		timeout = silentLeaveTimeout
	}
	c.leave(departure{why: why, owesFarewell: true}, timeout)
}

// leave does nothing to a connection that is already leaving, or closed.
func (c *Conn) leave(d departure, timeout time.Duration) {
	if c.deaf {
		return
	}
	d.deadlineNanos = c.loop.nowNanos + int64(timeout)
	c.departure, c.deaf, c.stalled = d, true, true
	c.StopWriting()
	c.markBusy()
}

// retry gives a stalled connection its turn.
func (l *Loop) retry(c *Conn) {
	if !c.deaf {
		if l.resume(c); c.inputEnded {
			l.EndInput(c)
		}
	}
	if c.deaf && !c.closed {
		l.seeOff(c)
	}
}

// seeOff takes a leaving connection as far as it can go.
func (l *Loop) seeOff(c *Conn) {
	served := l.answered(c) && c.hasRead(command.GT) && c.hasRead(command.REF)
	if served {
		c.sayFarewell()
	}
	if served && len(c.out) == 0 || l.nowNanos >= c.departure.deadlineNanos {
		c.close()
	} else {
		l.retryIn(retryNanos)
	}
}

// answered reports whether all the replies that a leaving connection is owed are in its streams.
func (l *Loop) answered(c *Conn) bool {
	d := &c.departure
	if d.answered {
		return true
	}
	if d.sent == nil {
		if l.unsent > 0 || d.awaitsCancels && c.session.owesDisconnect {
			return false
		}
		d.sent = make([]uint64, len(l.links))
		for i := range l.links {
			d.sent[i] = l.links[i].Commands.Published()
		}
	}
	d.answered = true
	for i, position := range d.sent {
		// A shard publishes a command's replies before it releases the command.
		if link := &l.links[i]; link.Commands.Released() >= position && !link.Replies.Ready() {
			d.sent[i] = 0
		}
		d.answered = d.answered && d.sent[i] == 0
	}
	for lane, st := range c.session.Streams {
		d.ends[lane] = st.NextSeq()
	}
	return d.answered
}

// hasRead reports whether a leaving connection's output has taken all that it is owed of a stream.
// It has if it does not read that stream.
func (c *Conn) hasRead(lane command.Lane) bool {
	return c.session.Streams[lane].NextSeq()-c.cursors[lane].Backlog() >= c.departure.ends[lane]
}

// sayFarewell ends a connection's output. A second call does nothing.
func (c *Conn) sayFarewell() {
	c.StopReading(command.GT)
	c.StopReading(command.REF)
	if d := &c.departure; d.owesFarewell {
		d.owesFarewell = false
		c.protocol.Farewell(d.why)
	}
}

// closeOneLeaving makes room for a login, if it can. That is most likely the same client again.
func closeOneLeaving(conns []*Conn) {
	if at := slices.IndexFunc(conns, func(c *Conn) bool { return c.deaf }); at >= 0 {
		conns[at].close()
	}
}

// turnAway closes a connection that was never attached.
func (c *Conn) turnAway(why Cause) {
	c.departure = departure{why: why, owesFarewell: true}
	c.close()
}

// close ends a connection now, and leaves its last output to the transport.
func (c *Conn) close() {
	c.sayFarewell()
	c.loop.Detach(c)
	c.transport.Close(c.out)
}
