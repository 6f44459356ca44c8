package shard

import (
	"encoding/binary"

	"github.com/curb/curb/internal/venue"
	"github.com/curb/curb/wire/pillar"
)

// Reply is a header and one Pillar application message for a session.
type Reply []byte

// Sizes of a reply.
const (
	ReplyHeaderBytes = 32
	MaxReplyBytes    = ReplyHeaderBytes + pillar.MaxFrameLen - pillar.LenSeqMsg
)

// Lane says where a reply goes.
type Lane uint8

// The lanes. The first two are the session's outbound streams.
const (
	GT Lane = iota
	REF
	// ProbeAnswer has one byte of payload: 1 if the ClOrdID is open.
	ProbeAnswer
)

// Mark places a reply among all of its shard's: the same on every replay.
type Mark struct {
	Command uint64 // how many commands the shard has journaled, this one included
	Index   uint32 // among the command's replies, from 1
}

// After reports whether m is later than other.
func (m Mark) After(other Mark) bool {
	return m.Command > other.Command || m.Command == other.Command && m.Index > other.Index
}

// Session returns whom the reply is for.
func (r Reply) Session() venue.SessionID { return venue.SessionID(binary.LittleEndian.Uint16(r)) }

// Lane returns where it goes.
func (r Reply) Lane() Lane { return Lane(r[2]) }

// Mark returns its place among its shard's replies.
func (r Reply) Mark() Mark {
	return Mark{binary.LittleEndian.Uint64(r[8:]), binary.LittleEndian.Uint32(r[4:])}
}

// Once is not 0 for a reply that every shard gives to the same command, of which
// the session gets the first. It is that command's ordinal.
func (r Reply) Once() uint64 { return binary.LittleEndian.Uint64(r[16:]) }

// ReadNanos is when the request was read, on the first reply to it; else 0.
func (r Reply) ReadNanos() int64 { return int64(binary.LittleEndian.Uint64(r[24:])) }

// Payload returns the Pillar message.
func (r Reply) Payload() []byte { return r[ReplyHeaderBytes:] }

// Output takes a State's replies.
type Output interface {
	// Reserve returns MaxReplyBytes for a reply to a session. It may wait.
	Reserve(venue.SessionID) []byte
	// Commit takes the part of the reservation that was filled.
	Commit(Reply)
}

// Discard is an Output that keeps nothing.
type Discard struct{ buffer [MaxReplyBytes]byte }

// Reserve implements Output.
func (d *Discard) Reserve(venue.SessionID) []byte { return d.buffer[:] }

// Commit implements Output.
func (*Discard) Commit(Reply) {}

// begin returns the space to which one message for a session is appended
// before it is passed to send.
func (s *State) begin(to venue.SessionID) []byte {
	if s.quoting.active && to == s.sender.id {
		return s.stage()
	}
	return s.out.Reserve(to)[:ReplyHeaderBytes]
}

func (s *State) send(to venue.SessionID, reply []byte) {
	if s.quoting.active && to == s.sender.id {
		s.quoting.staged = s.quoting.staged[:len(s.quoting.staged)+len(reply)]
		return
	}
	s.sendOn(to, GT, 0, reply)
}

func (s *State) sendOn(to venue.SessionID, lane Lane, once uint64, reply []byte) {
	var readNanos int64
	if to == s.sender.id {
		readNanos, s.readNanos = s.readNanos, 0
	}
	s.mark.Index++
	h := (*[ReplyHeaderBytes]byte)(reply)
	binary.LittleEndian.PutUint32(h[0:], uint32(to)|uint32(lane)<<16)
	binary.LittleEndian.PutUint32(h[4:], s.mark.Index)
	binary.LittleEndian.PutUint64(h[8:], s.mark.Command)
	binary.LittleEndian.PutUint64(h[16:], once)
	binary.LittleEndian.PutUint64(h[24:], uint64(readNanos))
	s.out.Commit(reply)
}

// answer sends the command's sender a reply. Every shard answers a command
// that they all get, so that the first to act on it is heard first.
func (s *State) answer(lane Lane, reply []byte) {
	var once uint64
	if s.command[6] == Everywhere {
		once = s.command.Ordinal()
	}
	s.sendOn(s.sender.id, lane, once, reply)
}
