package command

import (
	"encoding/binary"

	"github.com/curb/curb/internal/venue"
	"github.com/curb/curb/ring"
)

// Reply is a header and one encoded message for a session. Replies pass from a shard
// to the gateway, which stores only the message.
type Reply []byte

// The sizes of a reply.
const (
	ReplyHeaderBytes = 32
	// MaxMessageBytes is the longest message that any protocol may put in one.
	MaxMessageBytes = 992
	MaxReplyBytes   = ReplyHeaderBytes + MaxMessageBytes
)

// Lane says where a reply goes.
type Lane uint8

// The lanes. The first two are a session's outbound streams, under NYSE's names.
const (
	// GT, "gateway to trader", carries the answers and the reports about orders.
	GT Lane = iota
	// REF carries reference data: symbols, firms and the session's settings.
	REF
	// ProbeAnswer is for the gateway itself. Its one byte is 1 if the ClOrdID is open.
	ProbeAnswer
)

// Mark is a reply's place among all that its shard has ever made. A replay gives the
// same marks again, which is how recovery tells the replies that a stream holds from
// those that it lacks.
type Mark struct {
	Command uint64 // how many commands the shard has run, this one included
	Index   uint32 // among that command's replies, from 1
}

// After reports whether m is later than other.
func (m Mark) After(other Mark) bool {
	return m.Command > other.Command || m.Command == other.Command && m.Index > other.Index
}

func (r Reply) header() *[ReplyHeaderBytes]byte { return (*[ReplyHeaderBytes]byte)(r) }

// Session returns whom the reply is for.
func (r Reply) Session() venue.SessionID {
	return venue.SessionID(binary.LittleEndian.Uint16(r.header()[:]))
}

// Lane returns where it goes.
func (r Reply) Lane() Lane { return Lane(r.header()[2]) }

// Mark returns its place among its shard's replies.
func (r Reply) Mark() Mark {
	return Mark{binary.LittleEndian.Uint64(r.header()[8:]), binary.LittleEndian.Uint32(r.header()[4:])}
}

// Once is 0 for most replies. When a command goes to every shard, each of them gives
// the same answer, and the session must get only the first. Once is then that
// command's ordinal.
func (r Reply) Once() uint64 { return binary.LittleEndian.Uint64(r.header()[16:]) }

// ReadNanos returns when the gateway read the request, if this is the first reply to
// it, and otherwise 0.
func (r Reply) ReadNanos() int64 { return int64(binary.LittleEndian.Uint64(r.header()[24:])) }

// Payload returns the message.
func (r Reply) Payload() []byte { return r[ReplyHeaderBytes:] }

// Output takes a shard's replies. The shard's thread calls it.
type Output interface {
	// Reserve returns MaxReplyBytes in which to build a reply to a session. It may wait.
	Reserve(venue.SessionID) []byte
	// Commit takes the part of the reservation that was filled.
	Commit(Reply)
}

// Discard is an Output that keeps nothing. Embed it to get a Reserve.
type Discard struct{ buffer [MaxReplyBytes]byte }

// Reserve implements Output.
func (d *Discard) Reserve(venue.SessionID) []byte { return d.buffer[:] }

// Commit implements Output.
func (*Discard) Commit(Reply) {}

// Replier puts the headers on one shard's replies, whichever protocol encodes them.
// A message is appended to the result of Begin, and then given to Send or Answer.
// Only the shard's thread may call it.
type Replier struct {
	Output Output
	// Ring may be set if the Output would put every reply there. It then sees only those that find the ring full.
	Ring *ring.Producer
	// inRing is set while a reply is being built in Ring without the Output's knowledge.
	inRing bool

	mark     Mark
	nowNanos int64
	// These describe the request being answered, and are zero if there is none.
	sender    venue.SessionID
	flags     Flags
	once      uint64
	readNanos int64
}

// StartCommand begins the replies to the shard's nth command, which runs at nowNanos.
// Until Answering is called they are no answer to it, but news of things that fell due
// before it.
func (r *Replier) StartCommand(n uint64, nowNanos int64) {
	r.mark, r.nowNanos, r.sender = Mark{Command: n}, nowNanos, 0
}

// Answering says that the replies from here on are caused by c, which the gateway
// read at readNanos.
func (r *Replier) Answering(c Command, readNanos int64) {
	r.sender, r.flags, r.once, r.readNanos = c.Session(), c.Flags(), 0, readNanos
	if c.IsForAll() {
		r.once = c.Ordinal()
	}
}

// NowNanos returns the time of the running command.
func (r *Replier) NowNanos() int64 { return r.nowNanos }

// Sender returns the session being answered, or 0.
func (r *Replier) Sender() venue.SessionID { return r.sender }

// WasThrottled reports whether a session is being answered for a message that the
// throttle held up.
func (r *Replier) WasThrottled(to venue.SessionID) bool {
	return r.flags&Throttled != 0 && to == r.sender
}

// Begin returns an empty reply to a session.
func (r *Replier) Begin(to venue.SessionID) []byte {
	var space []byte
	if r.Ring != nil {
		space = r.Ring.Reserve(MaxReplyBytes)
	}
	if r.inRing = space != nil; !r.inRing {
		space = r.Output.Reserve(to)
	}
	return space[:ReplyHeaderBytes]
}

// Send completes a reply.
func (r *Replier) Send(to venue.SessionID, lane Lane, reply []byte) { r.send(to, lane, 0, reply) }

// Answer is Send to the sender, for the reply that every shard which gets the command
// gives alike. All of them answer, so that whichever acts first is heard first.
func (r *Replier) Answer(lane Lane, reply []byte) { r.send(r.sender, lane, r.once, reply) }

func (r *Replier) send(to venue.SessionID, lane Lane, once uint64, reply []byte) {
	var readNanos int64
	if to == r.sender {
		readNanos, r.readNanos = r.readNanos, 0
	}
	r.mark.Index++
	h := (*[ReplyHeaderBytes]byte)(reply)
	binary.LittleEndian.PutUint32(h[0:], uint32(to)|uint32(lane)<<16)
	binary.LittleEndian.PutUint32(h[4:], r.mark.Index)
	binary.LittleEndian.PutUint64(h[8:], r.mark.Command)
	binary.LittleEndian.PutUint64(h[16:], once)
	binary.LittleEndian.PutUint64(h[24:], uint64(readNanos))
	if r.inRing {
		r.Ring.Commit(len(reply))
	} else {
		r.Output.Commit(reply)
	}
}
