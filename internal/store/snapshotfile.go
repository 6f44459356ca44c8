package store

import (
	"bytes"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/curb/curb/internal/command"
	"github.com/curb/curb/internal/journal"
	"github.com/curb/curb/internal/memory"
	"github.com/curb/curb/internal/shard"
	"github.com/curb/curb/internal/venue"
)

// snapshotHead is what can be learnt of a snapshot without reading it all. A snapshot of the first
// release lacks the last three fields.
type snapshotHead struct {
	Shard        int              `json:"shard"`
	Shards       int              `json:"shards"`
	Position     journal.Position `json:"position"`
	RulesVersion int              `json:"rules_version"`
	// Day is the one that the commands after it belong to, from 1.
	Day int `json:"day"`
	// Nanos is the time of the command before it.
	Nanos int64 `json:"nanos"`
	// Settings is a digest of the venue.
	Settings string `json:"settings"`

	sizeBytes int // of the file, if it was read
}

// snapshotFile is a shard at one position of its journal. It starts with these fields, as a line of
// JSON. The commands from that position to the next snapshot ran under its settings and rules.
type snapshotFile struct {
	snapshotHead
	Venue *venue.Venue `json:"venue"`

	state []byte // follows the line of JSON
}

// venueKey ends the head.
const venueKey = `,"venue":`

// dayAfter returns the day, from 1, that a shard's next command belongs to.
func dayAfter(state *shard.State) int {
	if state.DayEnded() {
		return int(state.Day()) + 2
	}
	return int(state.Day()) + 1
}

func writeSnapshot(disk journal.Disk, state *shard.State, at journal.Position) (snapshotHead, error) {
	settings, err := json.Marshal(state.Venue())
	if err != nil {
		return snapshotHead{}, err
	}
	saved, err := state.Save()
	if err != nil {
		return snapshotHead{}, err
	}
	digest := sha256.Sum256(settings)
	head := snapshotHead{
		Shard: state.Index(), Shards: state.Shards(), Position: at, RulesVersion: state.Rules().Version,
		Day: dayAfter(state), Nanos: state.NowNanos(), Settings: hex.EncodeToString(digest[:16]),
	}
	return head, journal.WriteFile(disk, snapshotName(head.Shard, at), func(w io.Writer) error {
		start, err := json.Marshal(&head)
		for _, part := range [][]byte{bytes.TrimSuffix(start, []byte("}")), []byte(venueKey), settings, []byte("}\n"), saved} {
			if err == nil {
				_, err = w.Write(part)
			}
		}
		return err
	})
}

// readSnapshotHead reads and verifies only the start of a snapshot.
func readSnapshotHead(disk journal.Disk, index int, at journal.Position) (snapshotHead, error) {
	const longestHeadBytes = 512
	start, sizeBytes, err := journal.ReadFileStart(disk, snapshotName(index, at), longestHeadBytes)
	if err != nil {
		return snapshotHead{}, err
	}
	head, err := parseSnapshotHead(start, index, at)
	head.sizeBytes = sizeBytes
	return head, err
}

// parseSnapshotHead comes before the rest, since a newer release may store settings that this one cannot read.
func parseSnapshotHead(data []byte, index int, at journal.Position) (head snapshotHead, err error) {
	name := snapshotName(index, at)
	start, _, _ := bytes.Cut(data, []byte(venueKey))
	if err := json.Unmarshal(append(slices.Clip(start), '}'), &head); err != nil {
		return head, &journal.DamageError{File: name, Reason: err.Error()}
	}
	if _, err := command.RulesOf(head.RulesVersion); err != nil {
		return head, fmt.Errorf("%s: %w", name, err)
	}
	if head.Shard != index || head.Position != at || head.Shards <= index || head.Shards > command.MaxShards || head.Day < 0 {
		return head, &journal.DamageError{File: name, Reason: "it is not the snapshot that its name says"}
	}
	return head, nil
}

// readSnapshot reads and verifies one snapshot of a shard.
func readSnapshot(disk journal.Disk, index int, at journal.Position) (*snapshotFile, error) {
	head, err := readSnapshotHead(disk, index, at)
	if err != nil {
		return nil, err
	}
	if err := memory.TakeWhole(head.sizeBytes); err != nil {
		return nil, fmt.Errorf("reading %s %w", snapshotName(index, at), err)
	}
	data, err := journal.ReadFile(disk, snapshotName(index, at))
	if err != nil {
		return nil, err
	}
	return parseSnapshot(data, index, at)
}

func parseSnapshot(data []byte, index int, at journal.Position) (*snapshotFile, error) {
	line, state, _ := bytes.Cut(data, []byte{'\n'})
	head, err := parseSnapshotHead(line, index, at)
	if err != nil {
		return nil, err
	}
	s := &snapshotFile{state: state}
	err = json.Unmarshal(line, s)
	if _, short := errors.AsType[*memory.Shortage](err); short {
		return nil, fmt.Errorf("%s: %w", snapshotName(index, at), err)
	} else if err != nil {
		return nil, &journal.DamageError{File: snapshotName(index, at), Reason: err.Error()}
	}
	if s.snapshotHead != head || s.Venue == nil {
		return nil, &journal.DamageError{File: snapshotName(index, at), Reason: "it is not the snapshot that its name says"}
	}
	return s, nil
}

// load returns the shard as the snapshot has it, under the rules that it names. take supplies its slabs, and may be nil.
func (s *snapshotFile) load(take func(int) []byte) (state *shard.State, err error) {
	o := shard.Options{Index: s.Shard, Shards: s.Shards, Memory: take}
	if o.Rules, err = command.RulesOf(s.RulesVersion); err == nil {
		state, err = shard.Load(s.Venue, o, s.state)
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", snapshotName(s.Shard, s.Position), err)
	}
	return state, nil
}

func loadSnapshot(disk journal.Disk, index int, at journal.Position, take func(int) []byte) (*shard.State, error) {
	file, err := readSnapshot(disk, index, at)
	if err != nil {
		return nil, err
	}
	return file.load(take)
}
