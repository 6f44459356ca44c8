package replica

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"log/slog"

	"github.com/curb/curb/internal/command"
	"github.com/curb/curb/internal/journal"
	"github.com/curb/curb/internal/shard"
	"github.com/curb/curb/internal/store"
	"github.com/curb/curb/internal/venue"
)

// ErrDiverged reports a standby whose matchers disagree with the primary's.
var ErrDiverged = errors.New("this standby has diverged from the primary")

// Follower is a standby: it writes the primary's records into its own data directory, and runs the
// journals through its own shards. It runs them under the primary's version of the rules, which may be
// older than this release's latest. One goroutine calls it. After an error only Close may be called.
type Follower struct {
	copy   *store.Copy
	shards []*followedShard
	logs   map[store.LogID]*journal.Log
	log    *journal.Log // the one that records go to
	// snapshot gathers the parts of one while a base is loaded.
	snapshot []byte
}

// followedShard is a standby's copy of one shard, with what it needs to check that copy against the
// primary.
type followedShard struct {
	*store.Shard
	commands journal.Reader // at the first that has not run
	summer   shard.Summer
	// hash is that of its latest snapshot, which is at hashedAt, if hashed is set.
	hash     [sha256.Size]byte
	hashedAt journal.Position
	hashed   bool
}

// Follow fills a directory from a base. It must be empty, or have passed store.MarkAsCopy.
func Follow(disk journal.Disk, base io.Reader, sizes store.Sizes, log *slog.Logger) (*Follower, error) {
	f := &Follower{copy: store.NewCopy(disk, sizes, log), logs: map[store.LogID]*journal.Log{}}
	err := readBase(base, f.Apply)
	if err == nil {
		err = f.copy.Complete()
	}
	if err != nil {
		f.Close()
		return nil, err
	}
	return f, nil
}

// Venue returns the primary's settings.
func (f *Follower) Venue() *venue.Venue { return f.shards[0].State.Venue() }

// Shards returns the shards' States, which trail the journals a little.
func (f *Follower) Shards() (states []*shard.State) {
	for _, s := range f.shards {
		states = append(states, s.State)
	}
	return states
}

// Apply takes the next chunk of the replicated log.
func (f *Follower) Apply(chunk []byte) error {
	for len(chunk) > 0 {
		e, rest, err := nextEntry(chunk)
		if err == nil {
			err = f.applyEntry(&e)
		}
		if err != nil {
			return err
		}
		chunk = rest
	}
	return nil
}

// applyEntry does what one entry of a chunk says to the standby's copy of the directory.
func (f *Follower) applyEntry(e *entry) error {
	index, at := e.numbers[0], journal.Position(e.numbers[1])
	switch known := index < uint64(len(f.shards)) && f.shards[index].Journal != nil; {
	case e.kind == recordEntry && f.log != nil && len(e.bytes) <= journal.MaxRecordBytes:
		return f.store(e.bytes)
	case e.kind == seekEntry:
		return f.seek(store.LogID(index), at)
	case e.kind == settleEntry && known:
		return f.shards[index].settle(at, journal.Position(e.numbers[2]), uint32(e.numbers[3]))
	case e.kind == snapshotEntry:
		return f.save()
	case e.kind == hashEntry && known:
		if s := f.shards[index]; s.hashed && s.hashedAt == at && !bytes.Equal(s.hash[:], e.bytes) {
			return fmt.Errorf("%w: shard %d's state at journal position %d has the hash %x, and the primary's has %x",
				ErrDiverged, index, at, s.hash, e.bytes)
		}
		return nil
	case e.kind == manifestEntry:
		return f.copy.SetManifest(e.bytes)
	case e.kind == partEntry && index == uint64(len(f.shards)):
		if f.snapshot = append(f.snapshot, e.bytes...); e.numbers[2] > 0 {
			return nil
		}
		return f.addShard(at)
	}
	return errChunk
}

func (f *Follower) addShard(at journal.Position) error {
	added, err := f.copy.AddShard(at, f.snapshot)
	if err != nil {
		return err
	}
	s := &followedShard{Shard: added, summer: shard.Summer{Output: &command.Discard{}}}
	s.State.SetOutput(&s.summer)
	f.shards, f.snapshot = append(f.shards, s), nil
	return nil
}

// seek directs the records that follow to a log, which must end just where they begin.
func (f *Follower) seek(id store.LogID, at journal.Position) (err error) {
	if f.log = f.logs[id]; f.log == nil {
		if f.log, err = f.copy.AddLog(id, at); err != nil {
			return err
		}
		f.logs[id] = f.log
		if index, ok := id.Journal(); ok {
			f.shards[index].commands = f.log.Reader(at)
		}
	}
	if end := f.log.End(); end != at {
		return fmt.Errorf("%w: one of its logs ends at position %d, and the primary's goes on from %d", ErrDiverged, end, at)
	}
	return nil
}

func (f *Follower) store(record []byte) error {
	for {
		if space := f.log.Reserve(len(record)); space != nil {
			f.log.Commit(copy(space, record))
			return nil
		}
		if err := f.log.Maintain(); err != nil {
			return err
		}
	}
}

// settle runs the shard up to the position to, and compares its replies since from with the primary's
// checksum of them. What lies before from, the primary ran in its own recovery and did not sum.
func (s *followedShard) settle(from, to journal.Position, sum uint32) error {
	if err := s.run(from); err != nil {
		return err
	}
	s.summer.Sum = 0
	if err := s.run(to); err != nil {
		return err
	}
	if s.summer.Sum != sum {
		return fmt.Errorf("%w: shard %d's replies to journal positions %d to %d have the checksum %08x, and the primary's have %08x",
			ErrDiverged, s.State.Index(), from, to, s.summer.Sum, sum)
	}
	return nil
}

func (s *followedShard) run(to journal.Position) error {
	apply := func(c command.Command) bool {
		ok := s.State.Accepts(c)
		if ok {
			s.State.Apply(c)
		}
		return ok
	}
	for s.commands.Position() < to {
		if record, err := s.commands.Next(); err != nil || !command.Each(record, apply) {
			break
		}
	}
	if s.commands.Position() != to {
		return fmt.Errorf("%w: shard %d cannot run its journal to position %d", ErrDiverged, s.State.Index(), to)
	}
	return nil
}

// Sync makes the directory durable. Call it now and then, so that a takeover has little to wait for.
func (f *Follower) Sync() error {
	if _, err := f.copy.Commit(nil); err != nil {
		return err
	}
	f.copy.NoteRun()
	return f.copy.Maintain()
}

// save takes a snapshot of each shard where it stands, and notes its hash.
func (f *Follower) save() error {
	if _, err := f.copy.Commit(nil); err != nil {
		return err
	}
	var ends []journal.Position
	for _, s := range f.shards {
		s.hash, s.hashedAt, s.hashed = hashOf(s.State), s.commands.Position(), true
		ends = append(ends, s.hashedAt)
	}
	return f.copy.SaveAt(ends)
}

// Finish saves the shards and closes the logs, for a takeover. The start that follows then has to replay
// only the last few commands, however long the journals are.
func (f *Follower) Finish() (*Handover, error) {
	defer f.Close()
	if err := f.save(); err != nil {
		return nil, err
	}
	h := &Handover{ends: map[store.LogID]journal.Position{}, venue: f.Venue(), day: f.copy.Day(), rules: f.shards[0].State.Rules().Version}
	for id, log := range f.logs {
		h.ends[id] = log.End()
	}
	return h, nil
}

// Close leaves the directory as a killed process would.
func (f *Follower) Close() { f.copy.Abandon() }
