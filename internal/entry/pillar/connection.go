package pillar

import (
	"math"

	"github.com/curb/curb/internal/command"
	"github.com/curb/curb/internal/gateway"
	wire "github.com/curb/curb/wire/pillar"
)

// Each of these fails to compile if the gateway's limit is too small for Pillar's frames.
const (
	_ = uint(gateway.MaxFrameBytes - wire.MaxFrameLen)
	_ = uint(wire.MaxFrameLen - wire.LenSeqMsg - command.MaxMessageBytes)
)

// connection is the gateway.Protocol of Pillar Stream, for one client after its login.
//
// Pillar Stream gives a user three numbered streams. The client writes its requests on TG, "trader
// to gateway", and reads GT and REF. It opens each by itself, from a sequence number of its choice,
// and so picks up after a lost connection exactly where it was. The gateway's sign of life is a
// StreamAvail for each stream, with the next number there.
type connection struct {
	conn *gateway.Conn
	// tg is the id of the inbound stream. It holds for as long as the connection does, since a new
	// day closes every connection.
	tg wire.StreamID
}

// NewConn returns a connection that speaks Pillar Stream, for gateway.Loop.Attach.
func NewConn() *gateway.Conn {
	c := &connection{}
	c.conn = gateway.NewConn(c)
	return c.conn
}

// Frame implements gateway.Protocol.
func (c *connection) Frame(data []byte) (size int, ok bool) {
	frame, _, err := wire.Split(data, wire.MaxFrameLen)
	return len(frame), err == nil
}

// Route implements gateway.Protocol.
func (c *connection) Route(d *command.Directory, message []byte) (target uint8, newClOrdID uint64) {
	return Target(d, c.conn.Session().Settings.Market, message), NewClOrdID(message)
}

// Run implements gateway.Protocol.
func (c *connection) Run(frame []byte) bool {
	if wire.TypeOf(frame) != wire.TypeSeqMsg {
		c.runUnsequenced(frame)
		return true
	}
	var m wire.SeqMsg
	switch {
	case m.Decode(frame) != nil:
		c.conn.DropGarbled()
	case m.StreamID != c.tg:
		c.refuse(m.StreamID, wire.StatusInvalidStream)
	case !c.conn.IsWriter():
		c.refuse(c.tg, wire.StatusStreamNotOpen)
	case m.Seq != c.conn.Session().Progress.Seq+1:
		c.conn.StopWriting()
		c.refuse(c.tg, wire.StatusOutOfSequence)
	default:
		return c.conn.Forward(command.Message, m.Payload, Weight(c.conn.Session().Settings.Market, m.Payload))
	}
	return true
}

// runUnsequenced handles Pillar Stream's own messages.
func (c *connection) runUnsequenced(frame []byte) {
	var open wire.Open
	var closing wire.Close
	var heartbeat wire.Heartbeat
	switch {
	case heartbeat.Decode(frame) == nil:
	case open.Decode(frame) == nil:
		c.open(&open)
	case closing.Decode(frame) == nil:
		c.close(closing.StreamID)
	case wire.TypeOf(frame) == wire.TypeLogin:
		c.sayLogin(wire.StatusAlreadyLoggedIn)
		c.conn.Strike()
	default:
		c.conn.DropGarbled()
	}
}

func (c *connection) open(m *wire.Open) {
	response := wire.OpenResponse{StreamID: m.StreamID}
	if m.StreamID == c.tg {
		response.Status = c.openInbound(m)
	} else {
		response.Status = c.openOutbound(m)
	}
	if response.Status == wire.StatusOK {
		response.Access = m.Access
	}
	c.conn.Say(response.Append(c.conn.Space()))
	switch {
	case response.Status == wire.StatusOK:
	case response.Status == wire.StatusOutOfSequence:
		c.conn.SignOfLife() // which gives the right numbers
		c.conn.Strike()
	// A client that reconnects must keep asking for TG until its old connection has timed out, and
	// that is not held against it.
	case m.StreamID != c.tg || !c.conn.Session().HasWriter():
		c.conn.Strike()
	}
}

func (c *connection) openInbound(m *wire.Open) wire.StreamStatus {
	switch s := c.conn.Session(); {
	case m.Access&^wire.AccessThrottleReject != wire.AccessWrite, s.HasWriter() && !c.conn.IsWriter():
		return wire.StatusNoStreamPermission
	case m.StartSeq != s.Progress.Seq+1:
		return wire.StatusOutOfSequence
	}
	c.conn.StartWriting()
	c.conn.Session().PrefersReject = m.Access&wire.AccessThrottleReject != 0
	return wire.StatusOK
}

func (c *connection) openOutbound(m *wire.Open) wire.StreamStatus {
	lane, ok := c.laneOf(m.StreamID)
	end := m.EndSeq
	if end == 0 {
		end = math.MaxUint64
	}
	switch {
	case !ok:
		return wire.StatusInvalidStream
	case m.Access&^wire.AccessThrottleReject != wire.AccessRead:
		return wire.StatusNoStreamPermission
	case m.StartSeq == 0 || m.StartSeq > c.conn.Session().Streams[lane].Released() || end < m.StartSeq:
		return wire.StatusOutOfSequence
	}
	c.conn.StartReading(lane, m.StartSeq, end)
	return wire.StatusOK
}

// laneOf returns which of the session's outbound streams has an id, if one does.
func (c *connection) laneOf(id wire.StreamID) (command.Lane, bool) {
	for lane, st := range c.conn.Session().Streams {
		if st.ID == id {
			return command.Lane(lane), true
		}
	}
	return 0, false
}

func (c *connection) close(id wire.StreamID) {
	switch lane, outbound := c.laneOf(id); {
	case id == c.tg && c.conn.IsWriter():
		c.conn.StopWriting()
		c.sayClosed(id, wire.StatusOK)
	case outbound && c.conn.StopReading(lane):
		c.sayClosed(id, wire.StatusOK)
	case outbound || id == c.tg:
		c.refuse(id, wire.StatusStreamNotOpen)
	default:
		c.refuse(id, wire.StatusInvalidStream)
	}
}

// refuse tells the client that a stream is not open for what it sent, and holds that against it.
func (c *connection) refuse(id wire.StreamID, status wire.StreamStatus) {
	c.sayClosed(id, status)
	c.conn.Strike()
}

func (c *connection) sayClosed(id wire.StreamID, status wire.StreamStatus) {
	m := wire.CloseResponse{StreamID: id, Status: status}
	c.conn.Say(m.Append(c.conn.Space()))
}

func (c *connection) sayLogin(status wire.StreamStatus) {
	m := wire.LoginResponse{Username: wire.NewUsername(c.conn.Session().Settings.User), Status: status}
	c.conn.Say(m.Append(c.conn.Space()))
}

// Welcome implements gateway.Protocol.
func (c *connection) Welcome() {
	gt := c.conn.Session().Streams[command.GT].ID
	c.tg = wire.NewStreamID(wire.StreamTG, gt.Session(), gt.User())
	c.sayLogin(wire.StatusOK)
}

// SignOfLife implements gateway.Protocol.
func (c *connection) SignOfLife() {
	s := c.conn.Session()
	m := wire.StreamAvail{StreamID: c.tg, NextSeq: s.Progress.Seq + 1, Access: wire.AccessWrite}
	c.conn.Say(m.Append(c.conn.Space()))
	for _, st := range s.Streams {
		m = wire.StreamAvail{StreamID: st.ID, NextSeq: st.Released(), Access: wire.AccessRead}
		c.conn.Say(m.Append(c.conn.Space()))
	}
}

// StreamEnded implements gateway.Protocol.
func (c *connection) StreamEnded(lane command.Lane, lost bool) {
	status := wire.StatusOK
	if lost {
		status = wire.StatusOutOfSequence
	}
	c.sayClosed(c.conn.Session().Streams[lane].ID, status)
}

var farewells = [...]wire.StreamStatus{
	gateway.TooManyLogins: wire.StatusAlreadyLoggedIn, gateway.TurnedAway: wire.StatusDenialOfService,
	gateway.Silent: wire.StatusHeartbeatTimeout, gateway.Garbled: wire.StatusInvalidMessage,
}

// Farewell implements gateway.Protocol. Pillar Stream ends a connection with a LoginResponse.
func (c *connection) Farewell(why gateway.Cause) { c.sayLogin(farewells[why]) }
