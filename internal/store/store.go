// Package store keeps a venue's data directory, and brings the shards back from it.
//
// The directory has three kinds of log. A shard's journal has the commands that it ran. A
// session's streams have the replies that it was sent. With several shards, a session's inbox
// has its commands in the order that it sent them. A snapshot is a shard's whole state at one
// position of its journal. docs/data-format.md has the bytes.
//
// The loops and shards write to the logs by themselves. This package opens them, makes them
// durable, saves snapshots, and deletes what is no longer needed.
package store

import (
	"cmp"
	"errors"
	"log/slog"
	"sync"
	"sync/atomic"

	"github.com/curb/curb/internal/journal"
	"github.com/curb/curb/internal/shard"
	"github.com/curb/curb/internal/stream"
	"github.com/curb/curb/internal/thread"
	"github.com/curb/curb/internal/venue"
)

// Config describes a store to open.
type Config struct {
	// Disk is the data directory, or nil to keep nothing.
	Disk   journal.Disk
	Shards int
	// Hold keeps replies from clients until Commit has made them durable.
	Hold  bool
	Clock *thread.Clock
	Log   *slog.Logger
	// WantsRoom is called when Prepare and Keep are overdue. It must not block.
	WantsRoom func()
	// NewMemory, if set, supplies a shard's slabs, and frees them.
	NewMemory func(shard int) (take func(bytes int) []byte, free func())
	// Serial keeps all work on the caller's goroutine.
	Serial bool
	Sizes  Sizes
}

// Sizes are in bytes, but for KeptDays. Tests shrink them; each has a default.
type Sizes struct {
	Record int // the largest in any log
	// Segment, if set, is the size of every segment of every log.
	Segment int
	// KeptDays is how many days of journal are kept, with the present one.
	KeptDays int
	// Recheck is how much a start verifies of the files that it does not need in order to recover.
	Recheck int
	// Missing is how many replies that the streams lack a recovery holds in memory for each
	// shard. With more, it replays that shard a second time.
	Missing int
}

// ErrVolatile reports a venue that has no data directory.
var ErrVolatile = errors.New("the venue has no data directory")

// Store is an open data directory, with the shards that it has recovered. Each method says who
// may call it.
type Store struct {
	Shards   []*Shard
	Sessions []*Session // by venue.SessionID
	// Pacer spaces out the background work. Turn it on where that shares a CPU with a loop or shard.
	Pacer thread.Pacer

	config   Config
	disk     journal.Disk // in memory, if the venue keeps nothing
	manifest manifest
	// checkpoint is the latest that was read or written. It belongs to whoever saves snapshots.
	checkpoint checkpoint

	// committing lets one Commit run at a time, and guards cut, syncers and moments.
	committing sync.Mutex
	cut        []cutPoint
	syncers    *crew
	moments    moments
	// swapping guards the manifest and the sessions' streams against a new day.
	swapping   sync.RWMutex
	expected   atomic.Uint64  // how many sessions have been given to Expect today
	pastStalls journal.Stalls // of earlier days' streams, under swapping
}

// Shard is one shard and its files.
type Shard struct {
	State *shard.State
	// Journal is nil for a venue that keeps nothing.
	Journal *journal.Log
	// Take supplies memory that lasts as long as State's. It may be nil.
	Take func(bytes int) []byte

	free     func()
	history  history
	snapshot atomic.Uint64 // the position of the newest in history
}

// Session is one session's logs.
type Session struct {
	// Streams is by command.Lane. The operator has none.
	Streams [2]*stream.Stream
	// Inbox is nil where there is one shard, or nothing is kept.
	Inbox *journal.Log

	// applied is the position in the inbox before which every command is in a snapshot.
	applied journal.Position
	// ran is, on a standby, the one before which its shards have run them all.
	ran journal.Position
}

func newStore(c Config) *Store {
	c.Sizes.Record = cmp.Or(c.Sizes.Record, stream.MaxRecordBytes)
	c.Sizes.KeptDays = cmp.Or(c.Sizes.KeptDays, DefaultKeptDays)
	c.Sizes.Recheck = cmp.Or(c.Sizes.Recheck, 64<<20)
	c.Sizes.Missing = cmp.Or(c.Sizes.Missing, 64<<20)
	s := &Store{config: c, disk: c.Disk}
	if c.Disk == nil {
		s.disk = journal.NewVolatile()
	}
	return s
}

// Open recovers the data directory, or starts an empty one. It returns the venue to run, which is
// the venue file with its firms, symbols and sessions in the places that the directory has already
// given them.
func Open(file *venue.Venue, c Config) (*Store, *venue.Venue, error) {
	s := newStore(c)
	v, err := s.load(file)
	if err != nil {
		s.Abandon()
		return nil, nil, err
	}
	return s, v, nil
}

// Durable reports whether the venue has a data directory.
func (s *Store) Durable() bool { return s.config.Disk != nil }

// RecordBytes returns the size of the largest record in any log.
func (s *Store) RecordBytes() int { return s.config.Sizes.Record }

// Close closes the logs. Nothing may be writing to them.
func (s *Store) Close() error {
	logs := s.logs()
	err := s.each(len(logs), func(i int) error { return logs[i].Close() })
	s.release()
	return err
}

// Abandon leaves the data directory as a killed process would.
func (s *Store) Abandon() {
	for _, log := range s.logs() {
		_ = log.Abandon()
	}
	s.release()
}

func (s *Store) release() {
	for _, sh := range s.Shards {
		if sh.free != nil {
			sh.free()
		}
	}
	if !s.Durable() {
		_ = s.disk.Close()
	}
}
