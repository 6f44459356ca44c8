package store

import (
	"fmt"

	"github.com/curb/curb/internal/command"
	"github.com/curb/curb/internal/journal"
	"github.com/curb/curb/internal/memory"
	"github.com/curb/curb/internal/shard"
	"github.com/curb/curb/internal/venue"
)

// A reply to a command that a snapshot covers will never be made again. So before any snapshot is
// saved, the caller must have seen all such replies into their streams, and committed them. One
// goroutine at a time may save.

// catchUpBytes is how far a snapshot's replay may fall behind the pace of the live journal before it
// stops making way for the loops and shards.
const catchUpBytes = 256 << 20

// openOrderBytes is a little more than an open order takes in memory.
const openOrderBytes = 192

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
	return s.saveEach(ends, func(i int) (*shard.State, error) {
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

// SaveAtRest saves the shards themselves, which have run all of their journals and are not running.
func (s *Store) SaveAtRest() error {
	var ends []journal.Position
	for _, sh := range s.Shards {
		ends = append(ends, sh.Journal.End())
	}
	return s.saveEach(ends, func(i int) (*shard.State, error) { return s.Shards[i].State, s.save(s.Shards[i].State, ends[i]) })
}

// saveEach calls save for each shard, which must save it as of its position in ends and return it. Then
// it notes what those snapshots have made needless in the inboxes and streams.
func (s *Store) saveEach(ends []journal.Position, save func(index int) (*shard.State, error)) error {
	covered := s.streamsCoveredBy(ends)
	ordinals := make([][]uint64, len(s.Shards))
	for i := range s.Shards {
		state, err := save(i)
		if err != nil {
			return err
		}
		ordinals[i] = s.ordinalsOf(state)
	}
	for _, session := range s.Sessions {
		if session.Inbox == nil {
			continue
		}
		session.applied = passRun(session.Inbox, max(session.applied, session.ran), ordinals)
		if err := session.Inbox.DropBefore(session.applied); err != nil {
			return err
		}
	}
	return s.writeCheckpoint(covered)
}

// ordinalsOf returns the number of each session's latest command that a shard has run.
func (s *Store) ordinalsOf(state *shard.State) (ordinals []uint64) {
	for id := range s.Sessions {
		ordinals = append(ordinals, state.Progress(venue.SessionID(id)).Ordinal)
	}
	return ordinals
}

func (s *Store) replayCopy(index int, end journal.Position) (*shard.State, error) {
	sh := s.Shards[index]
	from := journal.Position(sh.snapshot.Load())
	state, err := loadSnapshot(s.disk, index, from, nil)
	if err != nil {
		return nil, err
	}
	var shortage error
	open := state.Matcher().Len()
	err = sh.Journal.Scan(from, end, func(record []byte, at journal.Position) {
		// The copy's pages are touched only as its books fill.
		if more := state.Matcher().Len() - open; more > 0 && shortage == nil {
			open, shortage = open+more, memory.Take(more*openOrderBytes)
		}
		if shortage != nil {
			return
		}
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
	if shortage != nil {
		return nil, fmt.Errorf("the copy of shard %d %w", index, shortage)
	}
	return state, err
}

func (s *Store) saveIfNew(state *shard.State, at journal.Position) error {
	if uint64(at) <= s.Shards[state.Index()].snapshot.Load() {
		return nil
	}
	return s.save(state, at)
}

// save writes a snapshot, and deletes what that has made needless.
func (s *Store) save(state *shard.State, at journal.Position) error {
	sh := s.Shards[state.Index()]
	head, err := writeSnapshot(s.disk, state, at)
	if err != nil {
		return err
	}
	sh.history = sh.history.with(head)
	sh.snapshot.Store(uint64(at))
	if err := sh.Journal.UnmapBefore(at); err != nil {
		return err
	}
	return s.prune(state.Index())
}

// passRun returns the position in an inbox, at or after from, of the first record with a command that
// one of its shards has yet to run. ordinals is by shard and then by session.
func passRun(inbox *journal.Log, from journal.Position, ordinals [][]uint64) journal.Position {
	ran := func(c command.Command) bool {
		for i := range ordinals {
			if c.IsFor(i) && c.Ordinal() > ordinals[i][c.Session()] {
				return false
			}
		}
		return true
	}
	reader := inbox.Reader(from)
	for record, err := reader.Next(); err == nil && command.Each(record, ran); record, err = reader.Next() {
		from = reader.Position()
	}
	return from
}
