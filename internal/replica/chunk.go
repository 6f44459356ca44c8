package replica

import (
	"encoding/binary"
	"errors"
	"fmt"

	"github.com/curb/curb/internal/journal"
	"github.com/curb/curb/internal/store"
)

// entryKind says what an entry is. A chunk, which is one message of the replicated log,
// is a run of entries. Each has its kind, its numbers as varints, and a counted string
// of bytes.
type entryKind byte

const (
	// seekEntry has a store.LogID and the position of the records that follow.
	seekEntry entryKind = iota + 1
	// recordEntry has one record of that log.
	recordEntry
	// settleEntry has a shard, two positions of its journal and the sum of the
	// replies between them. The streams hold every reply before the second.
	settleEntry
	// snapshotEntry says that each shard is being saved where it has settled.
	snapshotEntry
	// hashEntry has a shard, a position and the SHA-256 of its saved state there.
	hashEntry
	// manifestEntry has the manifest. It starts a base.
	manifestEntry
	// partEntry has a shard, a position, how many bytes of that snapshot are still
	// to come, and the next ones. Only a base has it.
	partEntry
	entryKinds
)

var entryNumbers = [entryKinds]int{seekEntry: 2, settleEntry: 4, hashEntry: 2, partEntry: 3}

const (
	maxEntryOverhead = 1 + 5*binary.MaxVarintLen64
	// MinChunkBytes holds the longest record, and the entry that places it.
	MinChunkBytes = journal.MaxRecordBytes + 2*maxEntryOverhead
)

// entry is one item of a chunk. Its kind says what its numbers and bytes mean.
type entry struct {
	kind    entryKind
	numbers [4]uint64
	bytes   []byte
}

var errChunk = errors.New("the replicated log holds something that this release cannot read")

func nextEntry(chunk []byte) (e entry, rest []byte, err error) {
	if e.kind, rest = entryKind(chunk[0]), chunk[1:]; e.kind == 0 || e.kind >= entryKinds {
		return e, nil, errChunk
	}
	for i := range entryNumbers[e.kind] {
		var size int
		if e.numbers[i], size = binary.Uvarint(rest); size <= 0 {
			return e, nil, errChunk
		}
		rest = rest[size:]
	}
	n, size := binary.Uvarint(rest)
	if size <= 0 || n > uint64(len(rest)-size) {
		return e, nil, errChunk
	}
	e.bytes = rest[size:][:n]
	return e, rest[size:][n:], nil
}

// chunker packs entries into chunks. Its first error is final.
type chunker struct {
	chunk []byte // its capacity is the limit
	send  func([]byte) error
	err   error
}

func (c *chunker) add(kind entryKind, data []byte, numbers ...uint64) {
	if len(c.chunk)+maxEntryOverhead+len(data) > cap(c.chunk) {
		_ = c.flush()
	}
	c.chunk = append(c.chunk, byte(kind))
	for _, n := range numbers {
		c.chunk = binary.AppendUvarint(c.chunk, n)
	}
	c.chunk = append(binary.AppendUvarint(c.chunk, uint64(len(data))), data...)
}

func (c *chunker) flush() error {
	if c.err == nil && len(c.chunk) > 0 {
		c.err = c.send(c.chunk)
	}
	c.chunk = c.chunk[:0]
	return c.err
}

// addRecords adds the records of a log between two positions.
func (c *chunker) addRecords(l store.NamedLog, from, to journal.Position) {
	c.add(seekEntry, nil, uint64(l.ID), uint64(from))
	for reader := l.Reader(from); reader.Position() < to && c.err == nil; {
		record, err := reader.Next()
		if err != nil {
			c.err = fmt.Errorf("read a log at position %d: %w", reader.Position(), err)
			return
		}
		c.add(recordEntry, record)
	}
}
