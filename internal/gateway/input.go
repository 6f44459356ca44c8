package gateway

import (
	"github.com/curb/curb/internal/shard"
	"github.com/curb/curb/wire/pillar"
)

// Receive takes all of the bytes that a connection has read. Follow it with
// Send, and with Step once the shards have had a moment to answer.
func (l *Loop) Receive(c *Conn, data []byte) {
	if c.closed {
		return
	}
	l.nowNanos = l.shared.Clock.Now()
	c.heardNanos = l.nowNanos
	switch {
	case len(c.in) == 0:
		c.in = append(c.in, l.consume(c, data)...)
	case len(c.in)+len(data) > cap(c.in): // only where the transport cannot pause
		l.drop(c, pillar.StatusDenialOfService)
	default:
		c.in = append(c.in, data...)
		l.resume(c)
	}
}

func (l *Loop) resume(c *Conn) { c.in = c.in[:copy(c.in, l.consume(c, c.in))] }

// consume runs frames until one has to wait, and returns the bytes that remain.
func (l *Loop) consume(c *Conn, data []byte) []byte {
	c.stalled = false
	throttle := &c.session.throttle
	for !c.closed {
		frame, rest, err := pillar.Split(data, pillar.MaxFrameLen)
		if err != nil {
			l.refuseFrame(c)
			break
		}
		if frame == nil {
			throttle.active = throttle.active && (len(data) > 0 || c.session.writer != c)
			return data
		}
		if wait := throttle.wait(l.nowNanos); wait > 0 {
			throttle.active = throttle.active || c.session.writer == c
			l.stall(c, wait)
			return data
		}
		if !l.run(c, frame) {
			l.stall(c, retryNanos)
			return data
		}
		throttle.count(l.nowNanos)
		data = rest
	}
	return nil
}

func (l *Loop) stall(c *Conn, nanos int64) {
	c.stalled = true
	l.markBusy(c)
	l.retryIn(nanos)
}

// run returns false, having changed nothing that matters, if the frame must wait.
func (l *Loop) run(c *Conn, frame []byte) bool {
	if l.stopped || !c.canAnswer() {
		return false
	}
	if pillar.TypeOf(frame) != pillar.TypeSeqMsg {
		l.control(c, frame)
		return true
	}
	var m pillar.SeqMsg
	switch s := c.session; {
	case m.Decode(frame) != nil:
		l.refuseFrame(c)
	case m.StreamID != s.TG:
		l.refuseMessage(c, m.StreamID, pillar.StatusInvalidStream)
	case s.writer != c:
		l.refuseMessage(c, s.TG, pillar.StatusStreamNotOpen)
	case m.Seq != s.Progress.Seq+1:
		l.releaseWriter(c)
		l.refuseMessage(c, s.TG, pillar.StatusOutOfSequence)
	default:
		return l.forward(c, m.Payload)
	}
	return true
}

// forward sends an application message to its shard.
func (l *Loop) forward(c *Conn, message []byte) bool {
	s := c.session
	if s.owesDisconnect || l.shared.Closed.Load() {
		return false
	}
	h := shard.Header{Kind: shard.Message, Seq: s.Progress.Seq + 1}
	if len(l.links) > 1 {
		h.Target = l.shared.Directory.Load().Target(s.Settings.Market, message)
		var known bool
		if h.Flags, known = l.checkClOrdID(s, h.Target, message); !known {
			return false
		}
	}
	if s.throttle.active {
		h.Flags |= shard.Throttled
		if c.rejectsThrottled || s.PrefersReject {
			h.Flags |= shard.ThrottleReject
		}
	}
	if !l.submit(s, &h, message) {
		return false
	}
	s.probe.answered = false
	l.counts.Requests++
	return true
}
