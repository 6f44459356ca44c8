package faultsim

import (
	"bytes"
	"math/rand/v2"

	"github.com/curb/curb/internal/command"
	"github.com/curb/curb/internal/transport/inprocess"
	"github.com/curb/curb/internal/venue"
	"github.com/curb/curb/wire/pillar"
)

// client is a session's user. It remembers all that it has sent and read, and on
// each connection resends what the gateway lacks and rereads from any number.
type client struct {
	id     venue.SessionID
	random *rand.Rand
	trader *Trader
	past   []history // by day
	history
	// rereads makes the next connection read both streams from their start.
	rereads bool
	connection
}

// history is a client's part in one day's streams.
type history struct {
	requests [][]byte    // by sequence number less one
	frames   [2][][]byte // by command.Lane, likewise
	// committed is how many frames a power loss may not take back.
	committed [2]int
}

// connection is what a client forgets when one ends.
type connection struct {
	pipe             *inprocess.Pipe
	tg               pillar.StreamID
	opening, writing bool
	sendSeq          uint64
	taken            uint64 // the gateway's count of requests
	lanes            [2]reading
}

// reading is a connection's place in one outbound stream.
type reading struct {
	id             pillar.StreamID
	seq, available uint64
}

// send passes on the requests that this connection has not carried.
func (c *client) send() {
	for ; c.writing && c.sendSeq <= uint64(len(c.requests)); c.sendSeq++ {
		c.pipe.Send(&pillar.SeqMsg{StreamID: c.tg, Seq: c.sendSeq, Payload: c.requests[c.sendSeq-1]})
	}
}

// read takes up to limit frames.
func (c *client) read(limit int) {
	for range limit {
		frame := c.pipe.Next()
		if frame == nil {
			return
		}
		var message pillar.SeqMsg
		var available pillar.StreamAvail
		var opened pillar.OpenResponse
		switch {
		case message.Decode(frame) == nil:
			c.take(&message, frame)
		case available.Decode(frame) == nil:
			c.hear(&available)
		case opened.Decode(frame) == nil && opened.StreamID == c.tg:
			c.opening, c.writing = false, opened.Status == pillar.StatusOK
		case opened.Decode(frame) == nil && opened.Status == pillar.StatusOK:
		case pillar.TypeOf(frame) != pillar.TypeLoginResponse:
			fail("session %d got the unexpected frame %x", c.id, frame)
		}
	}
}

func (c *client) hear(m *pillar.StreamAvail) {
	if m.Access == pillar.AccessWrite {
		if c.taken = m.NextSeq - 1; c.taken > uint64(len(c.requests)) {
			fail("session %d sent %d requests, and the gateway counts %d", c.id, len(c.requests), c.taken)
		}
		if !c.opening && !c.writing {
			c.tg, c.opening, c.sendSeq = m.StreamID, true, m.NextSeq
			c.pipe.Send(&pillar.Open{StreamID: c.tg, StartSeq: c.sendSeq, Access: pillar.AccessWrite})
		}
		return
	}
	lane := command.GT
	if m.StreamID.Type() == pillar.StreamREF {
		lane = command.REF
	}
	r, have := &c.lanes[lane], uint64(len(c.frames[lane]))
	if r.available = m.NextSeq; r.id != 0 {
		return
	}
	if m.NextSeq <= have {
		fail("session %d has read %d messages of lane %d, and the venue now has %d", c.id, have, lane, m.NextSeq-1)
	}
	if r.id, r.seq = m.StreamID, oneOf(c.random, have+1, 1+c.random.Uint64N(have+1)); c.rereads {
		r.seq = 1
	}
	c.pipe.Send(&pillar.Open{StreamID: r.id, StartSeq: r.seq, Access: pillar.AccessRead})
}

func (c *client) take(m *pillar.SeqMsg, frame []byte) {
	for lane := range c.lanes {
		r, frames := &c.lanes[lane], &c.frames[lane]
		switch {
		case r.id != m.StreamID:
			continue
		case m.Seq != r.seq:
			fail("session %d expected message %d of lane %d, and got %d", c.id, r.seq, lane, m.Seq)
		case m.Seq > uint64(len(*frames)):
			*frames = append(*frames, frame)
		case !bytes.Equal(frame, (*frames)[m.Seq-1]):
			fail("session %d reread message %d of lane %d, and it had changed", c.id, m.Seq, lane)
		}
		r.seq++
		return
	}
	fail("session %d got a message of stream %x, which is not its own", c.id, uint64(m.StreamID))
}

// caughtUp goes by the latest StreamAvail.
func (c *client) caughtUp() bool {
	return c.writing && c.taken == uint64(len(c.requests)) &&
		c.lanes[command.GT].seq == c.lanes[command.GT].available && c.lanes[command.REF].seq == c.lanes[command.REF].available
}
