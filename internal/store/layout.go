package store

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"regexp"
	"time"

	"github.com/curb/curb/internal/command"
	"github.com/curb/curb/internal/journal"
	"github.com/curb/curb/internal/stream"
	"github.com/curb/curb/internal/venue"
)

// What a data directory holds, and under which names.

const (
	manifestFile   = "manifest"
	checkpointFile = "logs.checkpoint"
	markerFile     = "standby"
)

// ownFiles matches every name that a store gives a file, finished or not. An operator may keep other
// files in the directory, and those are never moved or deleted.
var ownFiles = regexp.MustCompile(`^(manifest|logs\.checkpoint|standby|shard-\d+\.[0-9a-f]{16}\.snapshot)(\.tmp)?$|` +
	`^(shard-\d+|inbox-\d+|(gt|ref)-\d+-\d+)\.(\d{8,}\.seg|seg\.tmp)$`)

func isOwnFile(name string) bool { return ownFiles.MatchString(name) }

// removeFiles deletes the files that goes picks. It does not sync.
func removeFiles(disk journal.Disk, goes func(name string) bool) error {
	names, err := disk.List()
	for _, name := range names {
		if goes(name) {
			err = errors.Join(err, disk.Remove(name))
		}
	}
	return err
}

// manifest is written last when a directory is made: without it there is no
// venue here yet.
type manifest struct {
	Shards int `json:"shards"`
	// Day is the session number in every stream id. It starts from the clock, so
	// that clients can tell one venue from the one before it.
	Day uint32 `json:"day"`
	// Days is the shards' count of days once they have started this one.
	Days uint32 `json:"days,omitempty"`
}

const dayBits = 24

func (m *manifest) next(days uint32) manifest {
	return manifest{Shards: m.Shards, Day: (m.Day + 1) % (1 << dayBits), Days: days}
}

func newManifest(shards int, nowNanos int64) manifest {
	return manifest{Shards: shards, Day: uint32(nowNanos/int64(time.Second))%(1<<dayBits-1<<16) + 1}
}

func (m *manifest) write(disk journal.Disk) error {
	return journal.WriteFile(disk, manifestFile, func(w io.Writer) error { return json.NewEncoder(w).Encode(m) })
}

func readManifest(disk journal.Disk) (manifest, error) {
	var m manifest
	data, err := journal.ReadFile(disk, manifestFile)
	if err != nil {
		return m, err
	}
	if json.Unmarshal(data, &m) != nil || m.Shards < 1 || m.Shards > command.MaxShards {
		return m, &journal.DamageError{File: manifestFile, Reason: "it is not a manifest"}
	}
	return m, nil
}

func (m *manifest) newStream(lane command.Lane, id venue.SessionID, o stream.Options) *stream.Stream {
	return stream.New(m.Day, id, lane, o)
}

var laneNames = [...]string{command.GT: "gt", command.REF: "ref"}

func (m *manifest) streamName(lane command.Lane, id venue.SessionID) string {
	return fmt.Sprintf("%s-%d-%d", laneNames[lane], id, m.Day)
}

func journalName(index int) string        { return fmt.Sprintf("shard-%d", index) }
func inboxName(id venue.SessionID) string { return fmt.Sprintf("inbox-%d", id) }

const snapshotPattern = "shard-%d.%016x.snapshot"

func snapshotName(index int, at journal.Position) string {
	return fmt.Sprintf(snapshotPattern, index, uint64(at))
}

func parseSnapshotName(name string) (index int, at journal.Position, ok bool) {
	_, err := fmt.Sscanf(name, snapshotPattern, &index, &at)
	return index, at, err == nil && name == snapshotName(index, at)
}

// logOptions returns those of a log whose first segment should have about share bytes.
func (s *Store) logOptions(share int) journal.Options {
	o := journal.Options{
		FirstSegment: min(max(share, 128<<10), 8<<20), Unhurried: !s.config.Hold, Wake: s.config.WantsRoom, Pause: s.Pacer.Pause,
		Damaged: func(err error) { s.config.Log.Error("old messages of a stream cannot be sent again", "cause", err) },
	}
	if s.config.NewMemory != nil { // the venue wants its memory ready from the start
		o.Window = min(share, o.FirstSegment) / 2
	}
	if !s.Durable() {
		o.Retain, o.MaxSegment = volatileStreamBytes, 16<<20
	}
	if size := s.config.Sizes.Segment; size != 0 {
		o.FirstSegment, o.MaxSegment = size, size
	}
	return o
}

// volatileStreamBytes is how much of each stream a venue with no data directory
// keeps for clients that are behind.
const volatileStreamBytes = 256 << 20

func (s *Store) journalOptions() journal.Options {
	o := s.logOptions(8 << 20)
	if s.keepsPagesReady() && s.config.Sizes.Segment == 0 {
		o.Window = max(readyJournalBytes/s.config.Shards, o.Window)
		o.FirstSegment = max(2*o.Window, o.FirstSegment)
	}
	return o
}

// sessionOptions gives each of many sessions a small first segment, since most are quiet.
func (s *Store) sessionOptions(lane command.Lane, sessions int) journal.Options {
	if lane == command.REF {
		return s.logOptions(0)
	}
	return s.logOptions(16 << 20 / (sessions + 1))
}

func (s *Store) streamOptions() stream.Options {
	return stream.Options{Shards: s.config.Shards, RecordBytes: s.config.Sizes.Record, Hold: s.config.Hold}
}
