// Package stream stores a session's outbound messages exactly as they go on the
// wire. A connection is only a cursor into the store, so a reader that stalls
// costs no memory, and one that reopens the stream gets the same bytes.
//
// Each message is stored in a Pillar Stream frame, which gives it a sequence number, a
// time and a length. That frame is part of the data format, whatever it carries.
package stream

import (
	"encoding/binary"

	"github.com/curb/curb/internal/command"
	"github.com/curb/curb/internal/journal"
	"github.com/curb/curb/internal/venue"
	"github.com/curb/curb/wire/pillar"
)

// A record is a header and the frames that one shard's replies became.
const (
	headerBytes = 32
	// MinRecordBytes holds the longest frame.
	MinRecordBytes = headerBytes + pillar.MaxFrameLen
	// MaxRecordBytes is how much room a cursor needs to make progress.
	MaxRecordBytes = 16 << 10
)

// header says enough for recovery to tell which replies the stream holds.
type header struct {
	firstSeq uint64
	once     uint64       // the latest reply that every shard gives
	last     command.Mark // of the last frame
	count    uint16
	shard    uint8
}

func (h *header) put(record []byte) {
	b := (*[headerBytes]byte)(record)
	binary.LittleEndian.PutUint64(b[0:], h.firstSeq)
	binary.LittleEndian.PutUint64(b[8:], h.once)
	binary.LittleEndian.PutUint64(b[16:], h.last.Command)
	binary.LittleEndian.PutUint32(b[24:], h.last.Index)
	binary.LittleEndian.PutUint16(b[28:], h.count)
	b[30], b[31] = h.shard, 0
}

func headerOf(record []byte) header {
	b := (*[headerBytes]byte)(record)
	return header{
		firstSeq: binary.LittleEndian.Uint64(b[0:]), once: binary.LittleEndian.Uint64(b[8:]),
		last:  command.Mark{Command: binary.LittleEndian.Uint64(b[16:]), Index: binary.LittleEndian.Uint32(b[24:])},
		count: binary.LittleEndian.Uint16(b[28:]), shard: b[30],
	}
}

// Options are the same for all of a venue's streams.
type Options struct {
	Shards      int
	RecordBytes int // from MinRecordBytes to MaxRecordBytes
	// Hold keeps messages from readers until the log marks them durable.
	Hold bool
}

// Stream is one outbound stream. Only its session's loop may call it.
type Stream struct {
	ID      pillar.StreamID
	log     *journal.Log
	options Options
	nextSeq uint64
	once    uint64
	marks   []command.Mark // the last reply stored from each shard
	index   index

	record []byte // the open reservation, up to what is filled
	header header

	// With Hold, released follows the durable position.
	released    journal.Reader
	releasedSeq uint64
}

// New returns a session's stream for a day, with no messages. It needs Attach before use.
func New(day uint32, session venue.SessionID, lane command.Lane, o Options) *Stream {
	kind := [...]pillar.StreamType{command.GT: pillar.StreamGT, command.REF: pillar.StreamREF}[lane]
	return &Stream{ID: pillar.NewStreamID(kind, day, uint16(session)), options: o, nextSeq: 1, marks: make([]command.Mark, o.Shards)}
}

// Attach gives the stream its log, which holds exactly the records adopted.
func (s *Stream) Attach(log *journal.Log) {
	s.log, s.released, s.releasedSeq = log, log.Reader(log.End()), s.nextSeq
}

// Log returns where the stream is stored.
func (s *Stream) Log() *journal.Log { return s.log }

// NextSeq returns the number that the next message will get.
func (s *Stream) NextSeq() uint64 { return s.nextSeq }

// Holds reports whether a reply that a replay made again is already stored.
func (s *Stream) Holds(r command.Reply, from int) bool { return !r.Mark().After(s.marks[from]) }

// IsOpen reports whether there is anything to Seal.
func (s *Stream) IsOpen() bool { return s.record != nil }

// Append numbers a shard's reply and stores it. It returns false, having done
// nothing, if the log has no room yet.
func (s *Stream) Append(r command.Reply, from int, timeNanos int64) bool {
	once := r.Once()
	if once != 0 && once <= s.once {
		return true
	}
	if !s.HasRoom(r) || int(s.header.shard) != from {
		s.Seal()
		space := s.log.Reserve(s.options.RecordBytes)
		if space == nil {
			return false
		}
		s.record, s.header = space[:headerBytes:len(space)], header{firstSeq: s.nextSeq, shard: uint8(from)}
	}
	s.once = max(s.once, once)
	s.Extend(r, timeNanos)
	return true
}

// HasRoom reports whether a reply fits the open record.
func (s *Stream) HasRoom(r command.Reply) bool {
	return cap(s.record)-len(s.record) >= len(r)-command.ReplyHeaderBytes+pillar.LenSeqMsg
}

// Extend is Append for a reply that only one shard gives, if that shard gave the open record's and it HasRoom.
func (s *Stream) Extend(r command.Reply, timeNanos int64) {
	payload, at := r.Payload(), len(s.record)
	s.record = s.record[:at+pillar.LenSeqMsg+len(payload)]
	frame := s.record[at:]
	pillar.PutSeqHeader(frame, s.ID, s.nextSeq, timeNanos, len(payload))
	s.nextSeq++
	s.header.last = r.Mark()
	s.header.count++
	copy(frame[pillar.LenSeqMsg:], payload)
}

// Seal commits the replies appended so far, which cursors can then read.
func (s *Stream) Seal() {
	if s.record == nil {
		return
	}
	s.header.once = s.once
	s.header.put(s.record)
	s.marks[s.header.shard] = s.header.last
	s.index.note(s.header.firstSeq, s.log.End())
	s.log.Commit(len(s.record))
	s.record = nil
}

// limit is the position up to which readers may go.
func (s *Stream) limit() journal.Position {
	if s.options.Hold {
		return s.log.Durable()
	}
	return s.log.End()
}

// Released returns the number after the last message that readers may see. Call
// it on a sealed stream.
func (s *Stream) Released() uint64 {
	if !s.options.Hold {
		return s.nextSeq
	}
	for limit := s.limit(); s.released.Position() < limit; {
		record, err := s.released.Next()
		if err != nil {
			panic("stream: a durable record cannot be read: " + err.Error())
		}
		h := headerOf(record)
		s.releasedSeq = h.firstSeq + uint64(h.count)
	}
	return s.releasedSeq
}
