package gateway

import (
	"encoding/binary"

	"github.com/curb/curb/internal/command"
)

// swampingReads in a row that each fill the buffer are more than a burst.
const swampingReads = 64

// Receive takes all of the bytes that a connection has read. Follow it with Send, and with Step
// once the shards have had a moment to answer.
func (l *Loop) Receive(c *Conn, data []byte) {
	if c.deaf {
		return
	}
	l.nowNanos = l.shared.Clock.Now()
	c.heardNanos = l.nowNanos
	if len(data) < ReadBytes {
		c.fullReads = 0
	} else if c.fullReads++; c.fullReads >= swampingReads && l.shared.Swamped != nil {
		l.shared.Swamped()
	}
	switch {
	case len(c.in) == 0:
		c.in = append(c.in, l.consume(c, data)...)
	case len(c.in)+len(data) > cap(c.in): // only where the transport cannot pause
		c.drop(TurnedAway)
	default:
		c.in = append(c.in, data...)
		l.resume(c)
	}
}

// resume goes on with the input that a connection has buffered.
func (l *Loop) resume(c *Conn) { c.in = c.in[:copy(c.in, l.consume(c, c.in))] }

// consume runs frames until one has to wait, and returns the bytes that remain.
func (l *Loop) consume(c *Conn, data []byte) []byte {
	c.stalled = false
	throttle := &c.session.throttle
	for !c.deaf {
		if len(data) == 0 {
			throttle.active = throttle.active && !c.IsWriter()
			break
		}
		size, ok := c.protocol.Frame(data)
		if !ok {
			c.DropGarbled()
			break
		}
		if size == 0 {
			return data
		}
		if wait := throttle.wait(l.nowNanos); wait > 0 {
			throttle.active = throttle.active || c.IsWriter()
			l.stall(c, wait)
			return data
		}
		if l.stopped || !c.canAnswer() || !c.protocol.Run(data[:size]) {
			l.stall(c, retryNanos)
			return data
		}
		throttle.count(l.nowNanos)
		data = data[size:]
	}
	return nil
}

// stall leaves a connection's input for a later Step, which is due in nanos.
func (l *Loop) stall(c *Conn, nanos int64) {
	c.stalled = true
	c.markBusy()
	l.retryIn(nanos)
}

// Forward sends the writer's next application message to its shard, as a command of the
// protocol's kind. It counts as weight messages against the throttle.
// Forward returns false if the message must wait.
func (c *Conn) Forward(kind command.Kind, message []byte, weight int) bool {
	l, s := c.loop, c.session
	if s.owesDisconnect || l.shared.Closed.Load() {
		return false
	}
	if len(l.links) > 1 || s.throttle.active || s.Inbox != nil || weight > 1 {
		return c.route(kind, message, weight)
	}
	// There is one shard, so the message can go straight into its ring.
	commands := l.links[0].Commands
	space := commands.Reserve(envelopeBytes + len(message))
	if space == nil {
		return false
	}
	commands.Commit(len(space))
	s.Progress.Ordinal++
	s.Progress.Seq++
	s.probe.answered = false
	l.unsent++
	l.counts.Requests++
	envelope := (*[envelopeBytes]byte)(space)
	binary.LittleEndian.PutUint64(envelope[:], uint64(l.nowNanos))
	command.PutMessageHeader(envelope[command.StampBytes:], len(message), kind, s.preferences(), s.ID, &s.Progress, l.shared.Clock.Wall(l.nowNanos))
	copy(space[envelopeBytes:], message)
	return true
}

func (s *Session) preferences() command.Flags {
	if s.PrefersReject {
		return command.PrefersReject
	}
	return 0
}

// route is Forward for any message and any number of shards.
func (c *Conn) route(kind command.Kind, message []byte, weight int) bool {
	l, s := c.loop, c.session
	h := command.Header{Kind: kind, Seq: s.Progress.Seq + 1}
	if len(l.links) > 1 {
		target, newClOrdID := c.protocol.Route(l.shared.Directory.Load(), message)
		flags, known := l.checkClOrdID(s, target, newClOrdID, message)
		if !known {
			return false
		}
		h.Target, h.Flags = target, flags
	}
	if h.Flags |= s.preferences(); s.throttle.active {
		h.Flags |= command.Throttled
		if s.PrefersReject {
			h.Flags |= command.ThrottleReject
		}
	}
	if !l.submit(s, &h, message) {
		return false
	}
	for range weight - 1 { // consume counts the first
		s.throttle.count(l.nowNanos)
	}
	s.probe.answered = false
	l.counts.Requests++
	return true
}
