// Package command defines what passes between the gateway, the shards and the
// journal: the envelope of a command, that of a reply, the directory that says which
// shard a command is for, and the versions of the rules that it may run under.
//
// A command is anything that can change a shard: a client's message, an operator's
// instruction, or the passing of time. Equal commands give equal replies, so a
// journal of commands is enough to rebuild a shard.
package command

import (
	"encoding/binary"

	"github.com/curb/curb/internal/venue"
)

// Command is a header and a payload. The same bytes go through a ring, into an
// inbox and into a journal; docs/data-format.md has the layout.
type Command []byte

// The sizes of a command.
const (
	HeaderBytes = 32
	MaxBytes    = 2048
	// StampBytes come before each command in a ring. They hold the time at which the
	// gateway read it, on the monotonic clock, for the latency histograms.
	StampBytes = 8
)

// Kind says what a command's payload is. Journals store these numbers.
type Kind uint8

// The kinds of command.
const (
	// Message is one application message of Pillar's binary protocol, from a session.
	Message Kind = iota + 1
	// Disconnect says that a session's client can no longer send, which cancels what
	// the session has chosen to have cancelled.
	Disconnect
	// Announce has a session sent the reference data that it lacks.
	Announce
	// Timer tells a shard the time, when something of its own is due.
	Timer
	// Input is an away quote, a last sale or a trading action from the operator. See
	// InputPayload.
	Input
	// CancelFirm cancels all that a firm has open. It is the firm's name, from the operator.
	CancelFirm
	// List adds a symbol. It is that symbol's table of a venue file, from the operator.
	List
	// EndDay is the last command before the sessions get a new day's streams. It closes
	// every book, and reports each GTC options order as done for the day. Then every
	// session's inbound sequence number is 0 and its reference data is due again, so no
	// Message or Announce may follow until the streams have changed. A Disconnect may,
	// and so may another EndDay. It comes from the operator, for Everywhere.
	EndDay
	// StartDay is the first command on the new streams. It puts every book in pre-open,
	// counts executed credit from zero, and restates the GTC options orders. With no
	// EndDay before it, it closes the books first and the old streams carry on. It comes
	// from the operator, for Everywhere.
	StartDay
	// Calendar is a step of the day, from the operator, for Everywhere. It opens the books
	// that are in pre-open, or closes all, or for venue.PreOpen acts as an EndDay. See
	// CalendarPayload.
	Calendar

	// Probe carries a Message to a shard that it is not for, to ask whether its ClOrdID
	// is already open there. It changes nothing, and is never stored.
	Probe Kind = 255
)

// Flags record what was decided outside the shard, so that its journal can be
// replayed with no gateway and no other shard. Journals store these bits.
type Flags uint8

// The flags that the gateway sets. The shard's own are in verdict.go.
const (
	// Throttled says that the message had to wait because its session sent too many.
	Throttled Flags = 1 << iota
	// ThrottleReject refuses the message if it would add an order or quote.
	ThrottleReject
	// OpenElsewhere says that the message's ClOrdID is already open on another shard.
	OpenElsewhere
	// PrefersReject says that the client has chosen to have throttled orders refused.
	PrefersReject Flags = 1 << 7
)

const (
	// Everywhere is the target of a command for all shards.
	Everywhere = 255
	// MaxShards leaves room for a shard's number in one byte of each id that it gives out.
	MaxShards = 64
)

// Header is a command's envelope.
type Header struct {
	Kind  Kind
	Flags Flags
	// Session is the sender, or 0 for the operator and for the shard itself.
	Session venue.SessionID
	// Target is a shard's number, or Everywhere.
	Target uint8
	// Ordinal numbers the session's commands from 1, across all shards and all days. It
	// is 0 for a command that a shard gave itself.
	Ordinal uint64
	// Seq is the sequence number of the latest message that the session's client sent.
	Seq       uint64
	TimeNanos int64 // since the Unix epoch
	// Turn is for a command whose target is Everywhere.
	Turn Turn
}

// Put writes the command to the start of dst, and returns that part of dst.
func (h *Header) Put(dst, payload []byte) Command {
	size := HeaderBytes + len(payload)
	dst = dst[:size]
	b := (*[HeaderBytes]byte)(dst)
	binary.LittleEndian.PutUint64(b[0:], uint64(size)|uint64(h.Kind)<<16|uint64(h.Flags)<<24|uint64(h.Session)<<32|uint64(h.Target)<<48)
	binary.LittleEndian.PutUint64(b[8:], h.Ordinal|uint64(h.Turn)<<48)
	binary.LittleEndian.PutUint64(b[16:], h.Seq|uint64(h.Turn>>16)<<48)
	binary.LittleEndian.PutUint64(b[24:], uint64(h.TimeNanos))
	copy(dst[HeaderBytes:], payload)
	return dst
}

// PutMessageHeader is the header's part of Put, for the command to shard 0 that has brought a session to p.
func PutMessageHeader(dst []byte, payloadBytes int, kind Kind, flags Flags, from venue.SessionID, p *Progress, timeNanos int64) {
	b := (*[HeaderBytes]byte)(dst)
	binary.LittleEndian.PutUint64(b[0:], uint64(HeaderBytes+payloadBytes)|uint64(kind)<<16|uint64(flags)<<24|uint64(from)<<32)
	binary.LittleEndian.PutUint64(b[8:], p.Ordinal)
	binary.LittleEndian.PutUint64(b[16:], p.Seq)
	binary.LittleEndian.PutUint64(b[24:], uint64(timeNanos))
}

// Next cuts the first command from a journal record, and returns it with the rest.
// It returns nil if the record does not start with a whole one.
func Next(record []byte) (Command, []byte) {
	if len(record) < HeaderBytes {
		return nil, record
	}
	size := int(binary.LittleEndian.Uint16(record))
	if size < HeaderBytes || size > min(len(record), MaxBytes) {
		return nil, record
	}
	return record[:size], record[size:]
}

// Each calls visit for every command of a journal record. It returns false at the
// first that is malformed, or for which visit does.
func Each(record []byte, visit func(Command) bool) bool {
	for len(record) > 0 {
		var c Command
		if c, record = Next(record); c == nil || !visit(c) {
			return false
		}
	}
	return true
}

// header checks the length once, so that reading several fields costs no more checks.
func (c Command) header() *[HeaderBytes]byte { return (*[HeaderBytes]byte)(c) }

// Kind returns Header.Kind.
func (c Command) Kind() Kind { return Kind(c.header()[2]) }

// Flags returns Header.Flags.
func (c Command) Flags() Flags { return Flags(c.header()[3]) }

// Session returns Header.Session.
func (c Command) Session() venue.SessionID {
	return venue.SessionID(binary.LittleEndian.Uint16(c.header()[4:]))
}

// IsFor reports whether the command's target includes a shard.
func (c Command) IsFor(shard int) bool { return c.IsForAll() || int(c.header()[6]) == shard }

// IsForAll reports whether the command's target is Everywhere.
func (c Command) IsForAll() bool { return c.header()[6] == Everywhere }

// Ordinal and Seq have 48 bits each. The two bytes above each belong to the verdict, or the Turn.
const countMask = 1<<48 - 1

// Ordinal returns Header.Ordinal.
func (c Command) Ordinal() uint64 { return binary.LittleEndian.Uint64(c.header()[8:]) & countMask }

// Seq returns Header.Seq.
func (c Command) Seq() uint64 { return binary.LittleEndian.Uint64(c.header()[16:]) & countMask }

// TimeNanos returns Header.TimeNanos.
func (c Command) TimeNanos() int64 { return int64(binary.LittleEndian.Uint64(c.header()[24:])) }

// Payload returns what follows the header.
func (c Command) Payload() []byte { return c[HeaderBytes:] }

// Progress is how far a shard has got with one session's commands.
type Progress struct {
	// Ordinal and Seq are those of the latest command.
	Ordinal, Seq uint64
	// TopClOrdID is the highest that any of the session's open orders can have.
	TopClOrdID uint64
}
