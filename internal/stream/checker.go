package stream

import (
	"bytes"
	"fmt"

	"github.com/curb/curb/internal/command"
	"github.com/curb/curb/internal/journal"
	"github.com/curb/curb/wire/pillar"
)

// Checker holds a stream's stored messages against the replies that a replay of one shard
// makes again. If the two differ, the replay is not what the clients saw.
//
// A record has the mark of its last message only. So the Checker gathers replies until it
// reaches that mark, and then compares the record as a whole.
type Checker struct {
	records journal.Records
	end     journal.Position
	shard   uint8

	// The record that is to be compared next, and where it lies. frames is nil after the last.
	header header
	frames []byte
	at     journal.Position
	// straddles is set if that record may begin with replies from before the replay.
	straddles bool
	// once is the latest answer that all shards give and that the stream had by now.
	once uint64

	made []byte // the messages gathered for it, end to end
	ends []int  // where each ends in made
}

// Difference is the first stored message that a replay did not make again.
type Difference struct {
	// Seq is the message's sequence number, and At the position of its record.
	Seq uint64
	At  journal.Position
	// Stored and Made are the two messages. Either is nil if there was none.
	Stored, Made []byte
}

func (d *Difference) Error() string {
	name := func(message []byte) string {
		if message == nil {
			return "nothing"
		}
		return "a message of type " + pillar.TypeOf(message).String()
	}
	if stored, made := name(d.Stored), name(d.Made); stored != made {
		return fmt.Sprintf("number %d is %s, and the replay gives %s", d.Seq, stored, made)
	}
	return fmt.Sprintf("number %d is %s, and the replay gives it other contents", d.Seq, name(d.Stored))
}

// HasRepliesAfter reports whether the stream holds a reply to any of a shard's commands but
// its first n.
func (s *Stream) HasRepliesAfter(shard int, n uint64) bool { return s.marks[shard].Command > n }

// NewChecker returns a Checker for a replay that starts after a shard's first n commands. records
// are those that the stream has adopted, up to end.
func NewChecker(records journal.Records, end journal.Position, shard int, n uint64) *Checker {
	c := &Checker{records: records, end: end, shard: uint8(shard)}
	for c.advance(); c.frames != nil && c.header.last.Command <= n; {
		c.advance()
	}
	c.straddles = n > 0
	return c
}

// advance moves to the shard's next record.
func (c *Checker) advance() {
	c.made, c.ends, c.straddles = c.made[:0], c.ends[:0], false
	for c.frames = nil; c.frames == nil && c.records.Position() < c.end; {
		c.at, c.once = c.records.Position(), c.header.once
		record, _ := c.records.Next()
		if c.header = headerOf(record); c.header.shard == c.shard {
			c.frames = record[headerBytes:]
		}
	}
}

// Done reports whether every stored message has been made again. Any further reply is one that
// the stream lacks.
func (c *Checker) Done() bool { return c.frames == nil }

// Check takes the replay's next reply for this stream. The Checker must not be Done.
func (c *Checker) Check(r command.Reply) error {
	if once := r.Once(); once != 0 {
		if once <= c.once { // another shard's copy was stored in its place
			return nil
		}
		c.once = once
	}
	c.made = append(c.made, r.Payload()...)
	c.ends = append(c.ends, len(c.made))
	if c.header.last.After(r.Mark()) && len(c.ends) < int(c.header.count) {
		return nil
	}
	if err := c.compare(); err != nil {
		return err
	}
	if r.Mark() != c.header.last { // the same messages, but for other commands
		return c.Unmade()
	}
	c.advance()
	return nil
}

// compare holds the record against the messages gathered for it.
func (c *Checker) compare() error {
	seq, frames, start := c.header.firstSeq, c.frames, 0
	if earlier := uint64(int(c.header.count) - len(c.ends)); c.straddles {
		seq, frames = seq+earlier, frames[span(frames, earlier):]
	}
	for _, end := range c.ends {
		size := span(frames, 1)
		if stored, made := frames[pillar.LenSeqMsg:size], c.made[start:end]; !bytes.Equal(stored, made) {
			return &Difference{seq, c.at, bytes.Clone(stored), bytes.Clone(made)}
		}
		seq, frames, start = seq+1, frames[size:], end
	}
	if len(frames) > 0 {
		return c.Unmade()
	}
	return nil
}

// Unmade returns the difference for a replay that has ended before the Checker is Done: it has
// not made the last message of the next record.
func (c *Checker) Unmade() error {
	last := uint64(c.header.count) - 1
	return &Difference{Seq: c.header.firstSeq + last, At: c.at, Stored: bytes.Clone(c.frames[span(c.frames, last)+pillar.LenSeqMsg:])}
}
