package store

import (
	"slices"

	"github.com/curb/curb/internal/command"
	"github.com/curb/curb/internal/journal"
	"github.com/curb/curb/internal/shard"
	"github.com/curb/curb/internal/venue"
)

// A reply to a command that a snapshot covers will never be made again. So before any snapshot is
// saved, the caller must have seen all such replies into their streams, and committed them. One
// goroutine at a time may save.

// maxSnapshots is how many each shard keeps, with the journal since the oldest.
const maxSnapshots = 4

// catchUpBytes is how far a snapshot's replay may fall behind the pace of the live journal before it
// stops making way for the loops and shards.
const catchUpBytes = 256 << 20

// SinceSnapshot returns the most journal bytes that a restart would replay for any shard. Any
// goroutine may call it.
func (s *Store) SinceSnapshot() (bytes uint64) {
	for _, sh := range s.Shards {
		if sh.Journal != nil {
			saved := sh.snapshot.Load()
			bytes = max(bytes, uint64(sh.Journal.End())-saved)
		}
	}
	return bytes
}

// SaveReplays saves each shard as it was at its position in ends, while the shards go on running. It
// replays the journal into a copy of the last snapshot, so no matcher is ever asked to stop. It shows
// each copy to saved before it makes the next.
func (s *Store) SaveReplays(ends []journal.Position, saved func(*shard.State, journal.Position)) error {
	return s.saveEach(func(i int) (*shard.State, error) {
		state, err := s.replayCopy(i, ends[i])
		if err == nil {
			err = s.saveIfNew(state, ends[i])
		}
		if err == nil {
			saved(state, ends[i])
		}
		return state, err
	})
}

// SaveAt saves the shards themselves, which have run up to their positions in ends and are not running.
func (s *Store) SaveAt(ends []journal.Position) error {
	return s.saveEach(func(i int) (*shard.State, error) { return s.Shards[i].State, s.saveIfNew(s.Shards[i].State, ends[i]) })
}

// SaveAtRest saves the shards themselves, which have run all of their journals and are not running.
func (s *Store) SaveAtRest() error {
	return s.saveEach(func(i int) (*shard.State, error) {
		sh := s.Shards[i]
		return sh.State, s.save(sh.State, sh.Journal.End())
	})
}

// saveEach calls save for each shard, and then trims the inboxes by the states that it returned.
func (s *Store) saveEach(save func(index int) (*shard.State, error)) error {
	ordinals := make([][]uint64, len(s.Shards))
	for i := range s.Shards {
		state, err := save(i)
		if err != nil {
			return err
		}
		for id := range s.Sessions {
			ordinals[i] = append(ordinals[i], state.Progress(venue.SessionID(id)).Ordinal)
		}
	}
	return s.trimInboxes(ordinals)
}

func (s *Store) replayCopy(index int, end journal.Position) (*shard.State, error) {
	sh := s.Shards[index]
	from := journal.Position(sh.snapshot.Load())
	state, err := loadSnapshot(s.disk, index, from, nil)
	if err != nil {
		return nil, err
	}
	return state, sh.Journal.Scan(from, end, func(record []byte, at journal.Position) {
		// Pauses are for the sake of orders that are coming in, but the replay must outrun those.
		arrived := sh.Journal.End() - end
		pauses := arrived > 0 && arrived < at-from+catchUpBytes
		command.Each(record, func(c command.Command) bool {
			if state.Apply(c); pauses {
				s.Pacer.Pause()
			}
			return true
		})
	})
}

func (s *Store) saveIfNew(state *shard.State, at journal.Position) error {
	if uint64(at) <= s.Shards[state.Index()].snapshot.Load() {
		return nil
	}
	return s.save(state, at)
}

// save writes a snapshot, and deletes the oldest ones and their journal. Some history stays, so that
// an incident can still be printed as a scenario.
func (s *Store) save(state *shard.State, at journal.Position) error {
	sh := s.Shards[state.Index()]
	if err := writeSnapshot(s.disk, state, at); err != nil {
		return err
	}
	if !slices.Contains(sh.snapshots, at) {
		sh.snapshots = append(sh.snapshots, at)
	}
	sh.snapshot.Store(uint64(at))
	for len(sh.snapshots) > maxSnapshots || int(at-sh.snapshots[0]) > s.config.Sizes.History {
		if err := s.disk.Remove(snapshotName(state.Index(), sh.snapshots[0])); err != nil {
			return err
		}
		sh.snapshots = sh.snapshots[1:]
	}
	if err := s.disk.SyncDir(); err != nil {
		return err
	}
	return sh.Journal.DropBefore(sh.snapshots[0])
}

// trimInboxes deletes the commands that are in the snapshots of all their shards. ordinals has each
// session's latest command in a snapshot, by shard and then by session.
func (s *Store) trimInboxes(ordinals [][]uint64) error {
	saved := func(c command.Command) bool {
		for i := range ordinals {
			if c.IsFor(i) && c.Ordinal() > ordinals[i][c.Session()] {
				return false
			}
		}
		return true
	}
	for _, session := range s.Sessions {
		if session.Inbox == nil {
			continue
		}
		reader := session.Inbox.Reader(session.applied)
		for record, err := reader.Next(); err == nil && command.Each(record, saved); record, err = reader.Next() {
			session.applied = reader.Position()
		}
		if err := session.Inbox.DropBefore(session.applied); err != nil {
			return err
		}
	}
	return nil
}
