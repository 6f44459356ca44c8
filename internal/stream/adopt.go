package stream

import (
	"errors"

	"github.com/curb/curb/internal/journal"
	"github.com/curb/curb/wire/pillar"
)

// ErrAhead reports a record that answers a command which no journal holds.
var ErrAhead = errors.New("the record answers a command that its shard's journal lacks")

var errRecord = errors.New("the record does not continue its stream")

// Skip takes note of a stored record without adopting those before it. It is for the part of a stream
// that no replay will make again: give it a few of those records in order, and adopt all from the last of them.
func (s *Stream) Skip(record []byte, position journal.Position) error {
	if len(record) < headerBytes {
		return errRecord
	}
	h := headerOf(record)
	if h.firstSeq < s.nextSeq || position == 0 && h.firstSeq != 1 {
		return errRecord
	}
	s.index.note(h.firstSeq, position)
	s.nextSeq = h.firstSeq
	return nil
}

// Adopt takes note of a record that is already stored at a position. commands
// is how many each shard's journal holds. After an error nothing has changed.
func (s *Stream) Adopt(record []byte, position journal.Position, commands []uint64) error {
	if len(record) < headerBytes || len(record) > MaxRecordBytes {
		return errRecord
	}
	h := headerOf(record)
	if h.firstSeq != s.nextSeq || int(h.shard) >= len(s.marks) || !h.last.After(s.marks[h.shard]) {
		return errRecord
	}
	frames := record[headerBytes:]
	for range h.count {
		frame, rest, _ := pillar.Split(frames, pillar.MaxFrameLen)
		if frame == nil {
			return errRecord
		}
		frames = rest
	}
	if len(frames) > 0 {
		return errRecord
	}
	if h.last.Command > commands[h.shard] {
		return ErrAhead
	}
	s.index.note(h.firstSeq, position)
	s.nextSeq, s.once, s.marks[h.shard] = h.firstSeq+uint64(h.count), h.once, h.last
	return nil
}
