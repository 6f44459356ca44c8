package gateway

import (
	"math"

	"github.com/curb/curb/internal/stream"
	"github.com/curb/curb/wire/pillar"
)

// Pillar Stream's own, unsequenced messages.

func (c *Conn) canAnswer() bool { return cap(c.out)-len(c.out) >= answerBytes+pillar.LenLoginResponse }

func (l *Loop) control(c *Conn, frame []byte) {
	var open pillar.Open
	var closing pillar.Close
	var heartbeat pillar.Heartbeat
	switch {
	case heartbeat.Decode(frame) == nil:
	case open.Decode(frame) == nil:
		l.open(c, &open)
	case closing.Decode(frame) == nil:
		l.closeStream(c, closing.StreamID)
	case pillar.TypeOf(frame) == pillar.TypeLogin:
		l.respond(c, pillar.StatusAlreadyLoggedIn)
		l.strike(c)
	default:
		l.refuseFrame(c)
	}
}

func (l *Loop) respond(c *Conn, status pillar.StreamStatus) {
	m := pillar.LoginResponse{Username: pillar.NewUsername(c.session.Settings.User), Status: status}
	c.out = m.Append(c.out)
	l.markBusy(c)
}

func (l *Loop) advertise(c *Conn) {
	s := c.session
	m := pillar.StreamAvail{StreamID: s.TG, NextSeq: s.Progress.Seq + 1, Access: pillar.AccessWrite}
	c.out = m.Append(c.out)
	for _, st := range s.Streams {
		m = pillar.StreamAvail{StreamID: st.ID, NextSeq: st.Released(), Access: pillar.AccessRead}
		c.out = m.Append(c.out)
	}
	c.advertisedNanos = l.nowNanos
	l.markBusy(c)
}

func (l *Loop) open(c *Conn, m *pillar.Open) {
	response := pillar.OpenResponse{StreamID: m.StreamID}
	if m.StreamID == c.session.TG {
		response.Status = openInbound(c, m)
	} else {
		response.Status = openOutbound(c, m)
	}
	if response.Status == pillar.StatusOK {
		response.Access = m.Access
	}
	c.out = response.Append(c.out)
	l.markBusy(c)
	switch response.Status {
	case pillar.StatusOK:
	case pillar.StatusOutOfSequence:
		l.advertise(c)
		l.strike(c)
	default:
		// A client that reconnects has to ask until its old connection times out.
		if m.StreamID != c.session.TG || c.session.writer == nil {
			l.strike(c)
		}
	}
}

func openInbound(c *Conn, m *pillar.Open) pillar.StreamStatus {
	switch s := c.session; {
	case m.Access&^pillar.AccessThrottleReject != pillar.AccessWrite, s.writer != nil && s.writer != c:
		return pillar.StatusNoStreamPermission
	case m.StartSeq != s.Progress.Seq+1:
		return pillar.StatusOutOfSequence
	}
	c.session.writer, c.rejectsThrottled = c, m.Access&pillar.AccessThrottleReject != 0
	return pillar.StatusOK
}

func openOutbound(c *Conn, m *pillar.Open) pillar.StreamStatus {
	lane, ok := c.session.streamOf(m.StreamID)
	st, end := c.session.Streams[lane], m.EndSeq
	if end == 0 {
		end = math.MaxUint64
	}
	switch {
	case !ok:
		return pillar.StatusInvalidStream
	case m.Access&^pillar.AccessThrottleReject != pillar.AccessRead:
		return pillar.StatusNoStreamPermission
	case m.StartSeq == 0 || m.StartSeq > st.Released() || end < m.StartSeq:
		return pillar.StatusOutOfSequence
	}
	c.cursors[lane] = st.Open(m.StartSeq, end)
	return pillar.StatusOK
}

func (l *Loop) closeStream(c *Conn, id pillar.StreamID) {
	s := c.session
	switch lane, outbound := s.streamOf(id); {
	case id == s.TG && s.writer == c:
		l.releaseWriter(c)
	case outbound && c.cursors[lane].IsOpen():
		c.cursors[lane] = stream.Cursor{}
	case outbound || id == s.TG:
		l.refuseMessage(c, id, pillar.StatusStreamNotOpen)
		return
	default:
		l.refuseMessage(c, id, pillar.StatusInvalidStream)
		return
	}
	l.sayClosed(c, id, pillar.StatusOK)
}

func (l *Loop) sayClosed(c *Conn, id pillar.StreamID, status pillar.StreamStatus) {
	m := pillar.CloseResponse{StreamID: id, Status: status}
	c.out = m.Append(c.out)
	l.markBusy(c)
}

// refuseMessage says that a stream is not open for what was sent on it.
func (l *Loop) refuseMessage(c *Conn, id pillar.StreamID, status pillar.StreamStatus) {
	l.sayClosed(c, id, status)
	l.strike(c)
}

// refuseFrame ends a connection whose bytes can no longer be trusted.
func (l *Loop) refuseFrame(c *Conn) {
	if l.strike(c); !c.closed {
		l.drop(c, pillar.StatusInvalidMessage)
	}
}

// strike counts a session-level reject, and locks the user out at the limit.
func (l *Loop) strike(c *Conn) {
	s := c.session
	l.counts.SessionRejects++
	if s.rejects++; s.rejects < l.settings().LockoutAfter {
		return
	}
	s.rejects = 0
	l.shared.Door.lockOut(s.ID)
	for len(s.conns) > 0 {
		l.drop(s.conns[0], pillar.StatusDenialOfService)
	}
}
