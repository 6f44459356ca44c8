// Package shard is the matching side of the venue. A State turns commands,
// which carry Pillar messages, into Pillar replies, and is as pure as the
// matcher inside it: recovery, snapshots and standbys all replay through it. A
// Worker connects one to its rings and its journal.
package shard

import (
	"encoding/binary"

	"github.com/curb/curb/internal/venue"
)

// RulesVersion changes whenever the same commands could give other replies.
const RulesVersion = 1

// Command is a header and a payload. The same bytes go through a ring, into an
// inbox and into a journal; docs/data-format.md has the layout.
type Command []byte

// Sizes of a command.
const (
	CommandHeaderBytes = 32
	MaxCommandBytes    = 2048
)

// Kind says what a command's payload is. The values are stored in journals.
type Kind uint8

// The kinds of command.
const (
	// Message is one Pillar application message from a session.
	Message Kind = iota + 1
	// Disconnect says that a session has lost its inbound stream.
	Disconnect
	// Announce sends a session the reference data that it lacks.
	Announce
	// Timer tells a shard the time, when something of its own is due.
	Timer
	// Input is a market, then a message of the feed role, from the operator.
	// A TradingAction with SymbolID 0 is for every symbol of the market.
	Input
	// CancelFirm is a firm's name, from the operator.
	CancelFirm
	// List is the venue file's table for one more symbol, from the operator.
	List
	// EndDay and StartDay come from the operator, for Everywhere, with no payload.
	//
	// EndDay is the last command before the switch to a new day's streams. It
	// closes every book that is not closed, and reports each GTC options order as
	// done for the day. Then every session's inbound Seq is 0 and its reference
	// data is due again, so no Message or Announce may follow until the switch. A
	// Disconnect may, and so may another EndDay. Ordinals carry on.
	EndDay
	// StartDay is the first command after the switch. It puts every book in
	// pre-open, starts executed credit from zero, and restates the GTC options
	// orders. With no EndDay before it, it closes the books first and the streams
	// carry on. State.DayEnded tells a restart that a StartDay is owed.
	StartDay
	// Calendar is a CalendarStep, from the operator, for Everywhere. It opens the
	// books that are in pre-open, or closes all, or for venue.PreOpen is an EndDay.
	Calendar

	// Probe asks whether a Message's ClOrdID is open. It is never stored.
	Probe Kind = 255
)

// Flags record what was decided outside the shard, so that it replays alone.
type Flags uint8

// The flags.
const (
	Throttled Flags = 1 << iota
	// ThrottleReject refuses the message if it adds interest.
	ThrottleReject
	// OpenElsewhere says that the ClOrdID is open on another shard.
	OpenElsewhere

	// The shard sets the rest from the ledger. The bit above each is for the contra
	// firm of a cross.

	// creditShort says that the firm has only the verdict's dollars of credit left.
	creditShort Flags = 1 << 3
	// creditBreached says that the firm has breached its credit on another shard.
	// In a Timer, the verdict is the firm.
	creditBreached Flags = 1 << 5
	creditFlags          = 3*creditShort | 3*creditBreached
)

const (
	// Everywhere is the target of a command for all shards.
	Everywhere = 255
	// MaxShards leaves room for a shard's number in a byte of each id.
	MaxShards = 64
)

// Header is a command's envelope.
type Header struct {
	Kind    Kind
	Flags   Flags
	Session venue.SessionID
	Target  uint8
	// Ordinal numbers the session's commands from 1, across all shards. It is 0
	// for a command that a shard gave itself.
	Ordinal uint64
	// Seq is the session's latest inbound sequence number.
	Seq       uint64
	TimeNanos int64 // since the Unix epoch
}

// Put writes the command to the start of dst, and returns that part of dst.
func (h *Header) Put(dst, payload []byte) Command {
	size := CommandHeaderBytes + len(payload)
	b := (*[CommandHeaderBytes]byte)(dst)
	binary.LittleEndian.PutUint16(b[0:], uint16(size))
	b[2], b[3], b[6], b[7] = byte(h.Kind), byte(h.Flags), h.Target, 0
	binary.LittleEndian.PutUint16(b[4:], uint16(h.Session))
	binary.LittleEndian.PutUint64(b[8:], h.Ordinal)
	binary.LittleEndian.PutUint64(b[16:], h.Seq)
	binary.LittleEndian.PutUint64(b[24:], uint64(h.TimeNanos))
	copy(dst[CommandHeaderBytes:size], payload)
	return dst[:size]
}

// NextCommand cuts the first command from a record. It returns nil if the
// record does not start with a whole one.
func NextCommand(record []byte) (Command, []byte) {
	if len(record) < CommandHeaderBytes {
		return nil, record
	}
	size := int(binary.LittleEndian.Uint16(record))
	if size < CommandHeaderBytes || size > min(len(record), MaxCommandBytes) {
		return nil, record
	}
	return record[:size], record[size:]
}

// Kind returns Header.Kind.
func (c Command) Kind() Kind { return Kind(c[2]) }

// Flags returns Header.Flags.
func (c Command) Flags() Flags { return Flags(c[3]) }

// Session returns Header.Session.
func (c Command) Session() venue.SessionID {
	return venue.SessionID(binary.LittleEndian.Uint16(c[4:]))
}

// IsFor reports whether the command's target includes a shard.
func (c Command) IsFor(shard int) bool { return c[6] == Everywhere || int(c[6]) == shard }

// Ordinal returns Header.Ordinal.
func (c Command) Ordinal() uint64 { return binary.LittleEndian.Uint64(c[8:]) & countMask }

// Seq returns Header.Seq.
func (c Command) Seq() uint64 { return binary.LittleEndian.Uint64(c[16:]) & countMask }

// TimeNanos returns Header.TimeNanos.
func (c Command) TimeNanos() int64 { return int64(binary.LittleEndian.Uint64(c[24:])) }

// Payload returns what follows the header.
func (c Command) Payload() []byte { return c[CommandHeaderBytes:] }

// roomOffset holds the shard's verdict on a firm's limit of open orders.
const roomOffset = 7

// Ordinal and Seq have 48 bits each. The two bytes above each hold half of the
// verdict on a firm's credit, so that no other command grows by it.
const countMask = 1<<48 - 1

func (c Command) verdict() uint32 {
	return uint32(binary.LittleEndian.Uint16(c[14:])) | uint32(binary.LittleEndian.Uint16(c[22:]))<<16
}

func (c Command) setVerdict(flag Flags, verdict uint32) {
	c[3] |= byte(flag)
	binary.LittleEndian.PutUint16(c[14:], uint16(verdict))
	binary.LittleEndian.PutUint16(c[22:], uint16(verdict>>16))
}
