package assembly

import (
	"bytes"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log/slog"

	"github.com/curb/curb/internal/journal"
	"github.com/curb/curb/internal/shard"
	"github.com/curb/curb/internal/venue"
)

// ErrDiverged reports a standby whose matchers disagree with the primary's.
var ErrDiverged = errors.New("this standby has diverged from the primary")

// Follower is a standby: it writes the primary's records into its own data
// directory, and runs the journals through its own shards. One goroutine calls
// it. After an error only Close may be called.
type Follower struct {
	engine *Engine // with logs and States, but no loops or workers
	shards []*followedShard
	logs   map[logID]*journal.Log
	log    *journal.Log // that records go to

	// While a base is loaded.
	manifest, snapshot []byte
}

type followedShard struct {
	commands journal.Reader // at the first that has not run
	summer   shard.Summer
	hash     [sha256.Size]byte
	hashedAt journal.Position
	hashed   bool
}

// Follow fills an empty directory from a base.
func Follow(disk journal.Disk, base io.Reader, sizes Sizes, log *slog.Logger) (*Follower, error) {
	if sizes.History == 0 {
		sizes.History = defaultHistoryBytes
	}
	f := &Follower{engine: &Engine{config: Config{Disk: disk, Sizes: sizes, Log: log}, disk: disk}, logs: map[logID]*journal.Log{}}
	err := readBase(base, f.Apply)
	if err == nil && (len(f.shards) == 0 || len(f.engine.shards) != f.engine.manifest.Shards) {
		err = errChunk
	}
	if err == nil {
		err = f.Sync()
	}
	if err == nil {
		err = f.writeFile(manifestFile, f.manifest)
	}
	if err != nil {
		f.Close()
		return nil, err
	}
	return f, nil
}

func (f *Follower) writeFile(name string, contents []byte) error {
	return journal.WriteFile(f.engine.disk, name, func(w io.Writer) error {
		_, err := w.Write(contents)
		return err
	})
}

// Venue returns the primary's settings.
func (f *Follower) Venue() *venue.Venue { return f.engine.shards[0].state.Venue() }

// Shards returns the shards' States, which trail the journals a little.
func (f *Follower) Shards() (states []*shard.State) {
	for _, s := range f.engine.shards {
		states = append(states, s.state)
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

func (f *Follower) applyEntry(e *entry) error {
	index, at := e.numbers[0], journal.Position(e.numbers[1])
	switch known := index < uint64(len(f.shards)) && f.engine.shards[index].journal != nil; {
	case e.kind == recordEntry && f.log != nil && len(e.bytes) <= journal.MaxRecordBytes:
		return f.store(e.bytes)
	case e.kind == seekEntry:
		return f.seek(logID(index), at)
	case e.kind == settleEntry && known:
		return f.settle(int(index), at, journal.Position(e.numbers[2]), uint32(e.numbers[3]))
	case e.kind == snapshotEntry:
		return f.save()
	case e.kind == hashEntry && known:
		if s := f.shards[index]; s.hashed && s.hashedAt == at && !bytes.Equal(s.hash[:], e.bytes) {
			return fmt.Errorf("%w: shard %d's state at journal position %d has the hash %x, and the primary's has %x",
				ErrDiverged, index, at, s.hash, e.bytes)
		}
		return nil
	case e.kind == manifestEntry && f.manifest == nil:
		f.manifest = bytes.Clone(e.bytes)
		err := json.Unmarshal(e.bytes, &f.engine.manifest)
		f.engine.config.Shards = f.engine.manifest.Shards
		return err
	case e.kind == partEntry && index == uint64(len(f.shards)):
		if f.snapshot = append(f.snapshot, e.bytes...); e.numbers[2] > 0 {
			return nil
		}
		return f.addShard(int(index), at)
	}
	return errChunk
}

func (f *Follower) addShard(index int, at journal.Position) error {
	e := f.engine
	if err := f.writeFile(snapshotName(index, at), f.snapshot); err != nil {
		return err
	}
	f.snapshot = nil
	snapshot, err := ReadSnapshot(e.disk, index, at)
	if err != nil {
		return err
	}
	if snapshot.RulesVersion != shard.RulesVersion {
		return fmt.Errorf("the cluster runs version %d of the rules, and this release has version %d", snapshot.RulesVersion, shard.RulesVersion)
	}
	data, followed := &shardData{snapshots: []journal.Position{at}}, &followedShard{summer: shard.Summer{Output: &shard.Discard{}}}
	if data.state, err = snapshot.Load(nil); err != nil {
		return err
	}
	data.snapshot.Store(uint64(at))
	data.state.SetOutput(&followed.summer)
	e.shards, f.shards = append(e.shards, data), append(f.shards, followed)
	for len(e.sessions) <= len(snapshot.Venue.Sessions) {
		e.sessions = append(e.sessions, &sessionData{})
	}
	return nil
}

func (f *Follower) seek(id logID, at journal.Position) (err error) {
	if f.log = f.logs[id]; f.log == nil {
		if f.log, err = f.engine.createLog(id, at); err != nil {
			return err
		}
		if f.logs[id] = f.log; id%logKinds == journalLog {
			f.shards[id/logKinds].commands = f.log.Reader(at)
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

// settle runs a shard up to a position. What lies before from, the primary ran
// in its recovery, and did not sum.
func (f *Follower) settle(index int, from, to journal.Position, sum uint32) error {
	s := f.shards[index]
	if err := f.run(index, from); err != nil {
		return err
	}
	s.summer.Sum = 0
	if err := f.run(index, to); err != nil {
		return err
	}
	if s.summer.Sum != sum {
		return fmt.Errorf("%w: shard %d's replies to journal positions %d to %d have the checksum %08x, and the primary's have %08x",
			ErrDiverged, index, from, to, s.summer.Sum, sum)
	}
	return nil
}

func (f *Follower) run(index int, to journal.Position) error {
	commands, state := &f.shards[index].commands, f.engine.shards[index].state
	apply := func(c shard.Command) bool {
		ok := state.Accepts(c)
		if ok {
			state.Apply(c)
		}
		return ok
	}
	for commands.Position() < to {
		if record, err := commands.Next(); err != nil || !eachCommand(record, apply) {
			break
		}
	}
	if commands.Position() != to {
		return fmt.Errorf("%w: shard %d cannot run its journal to position %d", ErrDiverged, index, to)
	}
	return nil
}

// Sync makes the directory durable. Call it now and then, so that a takeover
// has little to wait for.
func (f *Follower) Sync() error {
	if err := f.engine.Commit(); err != nil {
		return err
	}
	for _, log := range f.logs {
		if err := log.Maintain(); err != nil {
			return err
		}
	}
	return nil
}

// save takes a snapshot of each shard where it stands, and notes its hash.
func (f *Follower) save() error {
	e := f.engine
	if err := e.Commit(); err != nil {
		return err
	}
	ordinals := make([][]uint64, len(e.shards))
	for i, s := range f.shards {
		data, at := e.shards[i], s.commands.Position()
		if uint64(at) > data.snapshot.Load() {
			if err := e.save(i, data.state, at); err != nil {
				return err
			}
		}
		s.hash, s.hashedAt, s.hashed = hashOf(data.state), at, true
		ordinals[i] = e.ordinalsOf(data.state)
	}
	return e.trimInboxes(ordinals)
}

// Finish saves the shards and closes the logs, so that Open has to replay only
// the last few commands, however long the journals are.
func (f *Follower) Finish() (*Handover, error) {
	defer f.Close()
	if err := f.save(); err != nil {
		return nil, err
	}
	h := &Handover{ends: map[logID]journal.Position{}, day: f.engine.manifest.Day}
	for id, log := range f.logs {
		h.ends[id] = log.End()
	}
	var err error
	h.venue, err = json.Marshal(f.Venue())
	return h, err
}

// Close leaves the directory as a killed process would.
func (f *Follower) Close() { f.engine.Abandon() }
