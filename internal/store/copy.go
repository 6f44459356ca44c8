package store

import (
	"encoding/json"
	"errors"
	"io"
	"log/slog"
	"slices"

	"github.com/curb/curb/internal/command"
	"github.com/curb/curb/internal/journal"
	"github.com/curb/curb/internal/shard"
	"github.com/curb/curb/internal/venue"
)

// What it takes to copy a store to another machine, record by record, while it is in use. Package
// replica does the copying.

// LogID names one of a store's logs the same way on every machine. It is the number of a shard or
// session, and which of its logs is meant.
type LogID uint64

// The kinds of log. The first two are command.GT and command.REF.
const (
	inboxLog = iota + 2
	journalLog
	logKinds
)

func newLogID(owner, kind int) LogID { return LogID(owner*logKinds + kind) }

// Journal returns the shard whose journal id names, if it names one.
func (id LogID) Journal() (index int, ok bool) { return int(id / logKinds), id%logKinds == journalLog }

// NamedLog is an open log with its id.
type NamedLog struct {
	ID LogID
	*journal.Log
}

// NamedLogs returns the open logs, each after those that it depends on. They hold until a new day.
func (s *Store) NamedLogs() (logs []NamedLog) {
	for id, session := range s.Sessions {
		if session.Inbox != nil {
			logs = append(logs, NamedLog{newLogID(id, inboxLog), session.Inbox})
		}
	}
	for i, sh := range s.Shards {
		if sh.Journal != nil {
			logs = append(logs, NamedLog{newLogID(i, journalLog), sh.Journal})
		}
	}
	for id, session := range s.Sessions {
		for lane, st := range session.Streams {
			if st != nil {
				logs = append(logs, NamedLog{newLogID(id, lane), st.Log()})
			}
		}
	}
	return logs
}

// The next three say what a copy starts from. No snapshot may be saved while they are used.

// ManifestFile returns the contents of the manifest.
func (s *Store) ManifestFile() ([]byte, error) { return journal.ReadFile(s.disk, manifestFile) }

// SnapshotFile returns the position and the contents of a shard's newest snapshot.
func (s *Store) SnapshotFile(index int) (journal.Position, []byte, error) {
	at := journal.Position(s.Shards[index].snapshot.Load())
	contents, err := journal.ReadFile(s.disk, snapshotName(index, at))
	return at, contents, err
}

// NeededFrom returns the position from which a copy needs a log. It needs the whole of each stream,
// since a client may ask for any of it.
func (s *Store) NeededFrom(id LogID) journal.Position {
	switch owner := id / logKinds; id % logKinds {
	case journalLog:
		return journal.Position(s.Shards[owner].snapshot.Load())
	case inboxLog:
		return s.Sessions[owner].applied
	}
	return 0
}

// Copy is a Store that is being filled from another. Give it the manifest, then the shards in order,
// then the logs, and then call Complete. One goroutine may call it.
type Copy struct {
	*Store
	manifestFile []byte
	// snapshots wait here until all have come, since their positions decide what the directory may keep.
	snapshots []receivedSnapshot
}

type receivedSnapshot struct {
	head     snapshotHead
	contents []byte
}

// ErrBadCopy reports parts that do not make a store, or that come out of order.
var ErrBadCopy = errors.New("the parts do not make a data directory")

// NewCopy starts a copy in a directory that is empty, or that MarkAsCopy has passed.
func NewCopy(disk journal.Disk, sizes Sizes, log *slog.Logger) *Copy {
	return &Copy{Store: newStore(Config{Disk: disk, Sizes: sizes, Log: log})}
}

// SetManifest takes what ManifestFile gave.
func (c *Copy) SetManifest(contents []byte) error {
	if c.manifestFile != nil {
		return ErrBadCopy
	}
	c.manifestFile = append([]byte{}, contents...)
	err := json.Unmarshal(contents, &c.manifest)
	c.config.Shards = c.manifest.Shards
	return err
}

// AddShard takes what SnapshotFile gave for the next shard, and loads it. It keeps contents.
func (c *Copy) AddShard(at journal.Position, contents []byte) (*Shard, error) {
	if len(c.Shards) >= c.manifest.Shards {
		return nil, ErrBadCopy
	}
	file, err := parseSnapshot(contents, len(c.Shards), at)
	if err != nil {
		return nil, err
	}
	sh := &Shard{}
	if sh.State, err = file.load(nil); err != nil {
		return nil, err
	}
	sh.snapshot.Store(uint64(at))
	c.Shards, c.snapshots = append(c.Shards, sh), append(c.snapshots, receivedSnapshot{file.snapshotHead, contents})
	for len(c.Sessions) <= len(sh.State.Venue().Sessions) {
		c.Sessions = append(c.Sessions, &Session{})
	}
	if len(c.Shards) < c.manifest.Shards {
		return sh, nil
	}
	return sh, c.storeSnapshots()
}

func (c *Copy) storeSnapshots() error {
	var starts []journal.Position
	for _, received := range c.snapshots {
		starts = append(starts, received.head.Position)
	}
	if err := c.makeRoom(starts); err != nil {
		return err
	}
	for i, received := range c.snapshots {
		if err := c.writeFile(snapshotName(i, starts[i]), received.contents); err != nil {
			return err
		}
		c.Shards[i].history = c.Shards[i].history.with(received.head)
	}
	c.snapshots = nil
	return nil
}

// AddLog makes an empty log that starts at a position.
func (c *Copy) AddLog(id LogID, start journal.Position) (log *journal.Log, err error) {
	owner, kind := uint64(id/logKinds), id%logKinds
	if len(c.Shards) != c.manifest.Shards {
		return nil, ErrBadCopy
	}
	if kind == journalLog && owner < uint64(len(c.Shards)) {
		log, err = c.continueJournal(int(owner), start)
		c.Shards[owner].Journal = log
		return log, err
	}
	if kind == journalLog || owner >= uint64(len(c.Sessions)) {
		return nil, ErrBadCopy
	}
	user, session := venue.SessionID(owner), c.Sessions[owner]
	if kind == inboxLog {
		log, err = journal.Create(c.disk, inboxName(user), start, c.sessionOptions(command.GT, len(c.Sessions)))
		session.Inbox, session.applied = log, start
		return log, err
	}
	lane := command.Lane(kind)
	if log, err = journal.Create(c.disk, c.manifest.streamName(lane, user), start, c.sessionOptions(lane, len(c.Sessions))); err == nil {
		session.Streams[lane] = c.manifest.newStream(lane, user, c.streamOptions())
		session.Streams[lane].Attach(log)
	}
	return log, err
}

// Complete makes what has been copied durable, and only then writes the manifest, without which the
// directory holds no venue. Records may still be added afterwards.
func (c *Copy) Complete() error {
	if len(c.Shards) == 0 || len(c.Shards) != c.manifest.Shards || slices.ContainsFunc(c.Shards, func(sh *Shard) bool { return sh.Journal == nil }) {
		return ErrBadCopy
	}
	if _, err := c.Commit(nil); err != nil {
		return err
	}
	return c.writeFile(manifestFile, c.manifestFile)
}

// NoteRun passes over the commands in the inboxes that the shards have run by now. Call it while those are
// fresh in memory, or the next snapshot, which a takeover waits for, has to read them from the disk.
func (c *Copy) NoteRun() {
	var ordinals [][]uint64
	for _, sh := range c.Shards {
		ordinals = append(ordinals, c.ordinalsOf(sh.State))
	}
	for _, session := range c.Sessions {
		if session.Inbox != nil {
			session.ran = passRun(session.Inbox, max(session.applied, session.ran), ordinals)
		}
	}
}

// SaveAt saves the shards, which have run up to their positions in ends.
func (c *Copy) SaveAt(ends []journal.Position) error {
	return c.saveEach(ends, func(i int) (*shard.State, error) { return c.Shards[i].State, c.saveIfNew(c.Shards[i].State, ends[i]) })
}

func (c *Copy) writeFile(name string, contents []byte) error {
	return journal.WriteFile(c.disk, name, func(w io.Writer) error {
		_, err := w.Write(contents)
		return err
	})
}
