package assembly

import (
	"errors"
	"slices"

	"github.com/curb/curb/internal/journal"
	"github.com/curb/curb/internal/shard"
	"github.com/curb/curb/internal/venue"
)

// maxSnapshots is how many each shard keeps, with the journal since the oldest.
const maxSnapshots = 4

// ErrVolatile reports a venue that has no data directory.
var ErrVolatile = errors.New("the venue has no data directory")

// SinceSnapshot returns the most journal bytes that a restart would replay for
// any shard.
func (e *Engine) SinceSnapshot() (bytes uint64) {
	for _, s := range e.shards {
		if s.journal != nil {
			saved := s.snapshot.Load()
			bytes = max(bytes, uint64(s.journal.End())-saved)
		}
	}
	return bytes
}

// Snapshot saves every shard while they go on matching: it replays each one's
// journal into a copy of its last snapshot, so no matcher is ever asked to stop.
// Any goroutine may call it. It calls wait while it waits for a loop.
func (e *Engine) Snapshot(wait func() error) error {
	if !e.Durable() {
		return ErrVolatile
	}
	e.snapshotting.Lock()
	defer e.snapshotting.Unlock()
	// Replies to the commands that a snapshot covers will never be made again, so
	// they must be durable in their streams first.
	ends := make([]journal.Position, len(e.shards))
	for i, w := range e.Workers {
		ends[i] = w.Finished()
		for _, link := range w.Links {
			for published := link.Replies.Published(); link.Replies.Released() < published; {
				if err := wait(); err != nil {
					return err
				}
			}
		}
	}
	if err := e.announceSnapshot(ends, wait); err != nil {
		return err
	}
	if err := e.Commit(); err != nil {
		return err
	}
	ordinals := make([][]uint64, len(e.shards))
	for i, s := range e.shards {
		state, err := e.replayCopy(i, ends[i])
		if err != nil {
			return err
		}
		if uint64(ends[i]) > s.snapshot.Load() {
			if err := e.save(i, state, ends[i]); err != nil {
				return err
			}
		}
		e.announceHash(i, state, ends[i])
		ordinals[i] = e.ordinalsOf(state)
	}
	return e.trimInboxes(ordinals)
}

// saveAtRest saves the shards themselves, once every reply is durable.
func (e *Engine) saveAtRest() error {
	ordinals := make([][]uint64, len(e.shards))
	for i, s := range e.shards {
		if err := e.save(i, s.state, s.journal.End()); err != nil {
			return err
		}
		ordinals[i] = e.ordinalsOf(s.state)
	}
	return e.trimInboxes(ordinals)
}

// ordinalsOf returns each session's latest command on a shard.
func (e *Engine) ordinalsOf(state *shard.State) []uint64 {
	ordinals := make([]uint64, len(e.sessions))
	for id := range ordinals {
		ordinals[id] = state.Progress(venue.SessionID(id)).Ordinal
	}
	return ordinals
}

func (e *Engine) replayCopy(index int, end journal.Position) (*shard.State, error) {
	s := e.shards[index]
	from := journal.Position(s.snapshot.Load())
	snapshot, err := ReadSnapshot(e.disk, index, from)
	if err != nil {
		return nil, err
	}
	state, err := snapshot.Load(nil)
	if err != nil {
		return nil, err
	}
	for reader := s.journal.Reader(from); reader.Position() < end; {
		record, err := reader.Next()
		if err != nil {
			return nil, err
		}
		eachCommand(record, func(c shard.Command) bool { state.Apply(c); return true })
	}
	return state, nil
}

// save writes a snapshot, and lets go of the oldest ones and their journal. Some
// history stays, so that an incident can still be printed as a scenario.
func (e *Engine) save(index int, state *shard.State, at journal.Position) error {
	s := e.shards[index]
	if err := writeSnapshot(e.disk, index, len(e.shards), state, at); err != nil {
		return err
	}
	if !slices.Contains(s.snapshots, at) {
		s.snapshots = append(s.snapshots, at)
	}
	s.snapshot.Store(uint64(at))
	for len(s.snapshots) > maxSnapshots || int(at-s.snapshots[0]) > e.config.Sizes.History {
		if err := e.disk.Remove(snapshotName(index, s.snapshots[0])); err != nil {
			return err
		}
		s.snapshots = s.snapshots[1:]
	}
	if err := e.disk.SyncDir(); err != nil {
		return err
	}
	return s.journal.DropBefore(s.snapshots[0])
}

// trimInboxes lets go of the commands that are in the snapshots of all their
// shards. ordinals is by shard, then session.
func (e *Engine) trimInboxes(ordinals [][]uint64) error {
	saved := func(c shard.Command) bool {
		for i := range ordinals {
			if c.IsFor(i) && c.Ordinal() > ordinals[i][c.Session()] {
				return false
			}
		}
		return true
	}
	for _, s := range e.sessions {
		if s.inbox == nil {
			continue
		}
		reader := s.inbox.Reader(s.applied)
		for record, err := reader.Next(); err == nil && eachCommand(record, saved); record, err = reader.Next() {
			s.applied = reader.Position()
		}
		if err := s.inbox.DropBefore(s.applied); err != nil {
			return err
		}
	}
	return nil
}
