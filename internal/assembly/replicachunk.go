package assembly

import (
	"encoding/binary"
	"errors"
	"fmt"

	"github.com/curb/curb/internal/journal"
	"github.com/curb/curb/internal/shard"
	"github.com/curb/curb/internal/venue"
)

// A chunk is a run of entries. Each is a kind, its numbers as varints, and a
// counted string of bytes.
type entryKind byte

const (
	// seekEntry has a logID and the position of the records that follow.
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

func (c *chunker) addRecords(l namedLog, from, to journal.Position) {
	c.add(seekEntry, nil, uint64(l.id), uint64(from))
	for reader := l.log.Reader(from); reader.Position() < to && c.err == nil; {
		record, err := reader.Next()
		if err != nil {
			c.err = fmt.Errorf("read a log at position %d: %w", reader.Position(), err)
			return
		}
		c.add(recordEntry, record)
	}
}

// logID is a shard or a session, and which of its logs is meant.
type logID uint64

// The first two kinds of log are shard.GT and shard.REF.
const (
	inboxLog = iota + 2
	journalLog
	logKinds
)

func newLogID(owner, kind int) logID { return logID(owner*logKinds + kind) }

type namedLog struct {
	id  logID
	log *journal.Log
}

// namedLogs returns the open logs, each after those that it depends on.
func (e *Engine) namedLogs() (logs []namedLog) {
	for id, s := range e.sessions {
		if s.inbox != nil {
			logs = append(logs, namedLog{newLogID(id, inboxLog), s.inbox})
		}
	}
	for i, s := range e.shards {
		if s.journal != nil {
			logs = append(logs, namedLog{newLogID(i, journalLog), s.journal})
		}
	}
	for id, s := range e.sessions {
		for lane, st := range s.streams {
			if st != nil {
				logs = append(logs, namedLog{newLogID(id, lane), st.Log()})
			}
		}
	}
	return logs
}

// createLog makes one of a standby's logs, which starts where the base does.
func (e *Engine) createLog(id logID, start journal.Position) (log *journal.Log, err error) {
	owner, kind := uint64(id/logKinds), id%logKinds
	if kind == journalLog && owner < uint64(len(e.shards)) {
		log, err = journal.Create(e.disk, journalName(int(owner)), start, e.journalOptions())
		e.shards[owner].journal = log
		return log, err
	}
	if kind == journalLog || owner >= uint64(len(e.sessions)) {
		return nil, errChunk
	}
	session, data := venue.SessionID(owner), e.sessions[owner]
	if kind == inboxLog {
		log, err = journal.Create(e.disk, inboxName(session), start, e.sessionOptions(shard.GT, len(e.sessions)))
		data.inbox, data.applied = log, start
		return log, err
	}
	lane := shard.Lane(kind)
	if log, err = journal.Create(e.disk, e.manifest.streamName(lane, session), start, e.sessionOptions(lane, len(e.sessions))); err == nil {
		data.streams[lane] = e.manifest.newStream(lane, session, e.streamOptions())
		data.streams[lane].Attach(log)
	}
	return log, err
}
