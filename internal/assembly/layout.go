package assembly

import (
	"encoding/json"
	"fmt"
	"io"
	"time"

	"github.com/curb/curb/internal/journal"
	"github.com/curb/curb/internal/shard"
	"github.com/curb/curb/internal/stream"
	"github.com/curb/curb/internal/venue"
	"github.com/curb/curb/wire/pillar"
)

// What a data directory holds, and under which names.

const manifestFile = "manifest"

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
	if json.Unmarshal(data, &m) != nil || m.Shards < 1 || m.Shards > shard.MaxShards {
		return m, &journal.DamageError{File: manifestFile, Reason: "it is not a manifest"}
	}
	return m, nil
}

func (m *manifest) streamID(kind pillar.StreamType, id venue.SessionID) pillar.StreamID {
	return pillar.NewStreamID(kind, m.Day, uint16(id))
}

func (m *manifest) newStream(lane shard.Lane, id venue.SessionID, o stream.Options) *stream.Stream {
	return stream.New(m.streamID([...]pillar.StreamType{pillar.StreamGT, pillar.StreamREF}[lane], id), o)
}

var laneNames = [...]string{shard.GT: "gt", shard.REF: "ref"}

func (m *manifest) streamName(lane shard.Lane, id venue.SessionID) string {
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

// logOptions sizes a log that starts with share bytes.
func (e *Engine) logOptions(share int) journal.Options {
	o := journal.Options{FirstSegment: min(max(share, 128<<10), 8<<20), LargePages: !e.config.Hold, Wake: e.Keeper.Ask}
	if !e.Durable() {
		o.Retain, o.MaxSegment = volatileStreamBytes, 16<<20
	}
	if size := e.config.Sizes.Segment; size != 0 {
		o.FirstSegment, o.MaxSegment = size, size
	}
	return o
}

// volatileStreamBytes is how much of each stream a venue with no data directory
// keeps for clients that are behind.
const volatileStreamBytes = 256 << 20

func (e *Engine) journalOptions() journal.Options { return e.logOptions(8 << 20) }

// sessionOptions keeps a venue of many quiet sessions small.
func (e *Engine) sessionOptions(lane shard.Lane, sessions int) journal.Options {
	if lane == shard.REF {
		return e.logOptions(0)
	}
	return e.logOptions(16 << 20 / (sessions + 1))
}

func (e *Engine) streamOptions() stream.Options {
	return stream.Options{Shards: e.config.Shards, RecordBytes: e.config.Sizes.Record, Hold: e.config.Hold}
}
