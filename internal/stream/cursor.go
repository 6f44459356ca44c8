package stream

import (
	"encoding/binary"
	"errors"

	"github.com/curb/curb/internal/journal"
)

// ErrGone reports messages that a venue with no data directory has let go, or that are damaged on the disk.
var ErrGone = errors.New("the stream no longer holds that message")

// ErrOnDisk reports messages that are being fetched from the disk. The cursor must try again later.
var ErrOnDisk = errors.New("the message is not in memory yet")

// skipRecords bounds the seeking in one Read, so that a client that reopens a
// long stream cannot hold up its loop.
const skipRecords = 256

// Cursor reads a range of a stream. The zero value is closed.
type Cursor struct {
	stream   *Stream
	reader   journal.Reader
	seq, end uint64
}

// Open returns a cursor over the messages from seq up to, but without, end. The
// stream must be sealed, and seq from 1 to NextSeq.
func (s *Stream) Open(seq, end uint64) Cursor {
	position := s.log.End()
	if seq < s.nextSeq {
		position = max(s.index.before(seq), s.log.Start())
	}
	return Cursor{stream: s, reader: s.log.Reader(position), seq: seq, end: end}
}

// IsOpen reports whether c came from Open.
func (c *Cursor) IsOpen() bool { return c.stream != nil }

// Done reports whether an open cursor has read its whole range.
func (c *Cursor) Done() bool { return c.stream != nil && c.seq >= c.end }

// More reports whether Read has anything to do.
func (c *Cursor) More() bool {
	return c.stream != nil && c.seq < c.end && c.reader.Position() < c.stream.limit()
}

// Backlog returns how many stored messages the cursor has not read.
func (c *Cursor) Backlog() uint64 {
	if c.stream == nil {
		return 0
	}
	return c.stream.nextSeq - min(c.seq, c.stream.nextSeq)
}

// Read appends whole frames to dst while it holds at most limit bytes. dst needs
// room for one more record beyond that.
func (c *Cursor) Read(dst []byte, limit int) ([]byte, error) {
	for skipped := 0; len(dst) <= limit && skipped < skipRecords && c.More(); {
		if !c.reader.Resident() {
			return dst, ErrOnDisk
		}
		record, err := c.reader.Next()
		if err != nil {
			return dst, ErrGone
		}
		h, frames := headerOf(record), record[headerBytes:]
		after := h.firstSeq + uint64(h.count)
		switch {
		case h.firstSeq > c.seq:
			return dst, ErrGone
		case after <= c.seq:
			skipped++
			continue
		}
		frames = frames[span(frames, c.seq-h.firstSeq):]
		if after > c.end {
			frames, after = frames[:span(frames, c.end-c.seq)], c.end
		}
		dst, c.seq = append(dst, frames...), after
	}
	return dst, nil
}

// span returns the length of the first n frames.
func span(frames []byte, n uint64) (size int) {
	for ; n > 0; n-- {
		size += int(binary.LittleEndian.Uint16(frames[size+2:]))
	}
	return size
}
