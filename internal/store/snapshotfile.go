package store

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"

	"github.com/curb/curb/internal/command"
	"github.com/curb/curb/internal/journal"
	"github.com/curb/curb/internal/shard"
	"github.com/curb/curb/internal/venue"
)

// snapshotFile is a shard at one position of its journal. It starts with these fields, as a line of
// JSON. The commands from that position to the next snapshot ran under its settings and rules.
type snapshotFile struct {
	Shard        int              `json:"shard"`
	Shards       int              `json:"shards"`
	Position     journal.Position `json:"position"`
	RulesVersion int              `json:"rules_version"`
	Venue        *venue.Venue     `json:"venue"`

	state []byte // follows the line of JSON
}

func writeSnapshot(disk journal.Disk, state *shard.State, at journal.Position) error {
	return journal.WriteFile(disk, snapshotName(state.Index(), at), func(w io.Writer) error {
		header := snapshotFile{Shard: state.Index(), Shards: state.Shards(), Position: at, RulesVersion: state.Rules().Version, Venue: state.Venue()}
		if err := json.NewEncoder(w).Encode(&header); err != nil {
			return err
		}
		_, err := w.Write(state.Append(nil))
		return err
	})
}

// readSnapshot reads and verifies one snapshot of a shard.
func readSnapshot(disk journal.Disk, index int, at journal.Position) (*snapshotFile, error) {
	name := snapshotName(index, at)
	data, err := journal.ReadFile(disk, name)
	if err != nil {
		return nil, err
	}
	line, state, _ := bytes.Cut(data, []byte{'\n'})
	// The version comes first, since a newer release may store settings that this one cannot read.
	var version struct {
		Number int `json:"rules_version"`
	}
	if json.Unmarshal(line, &version) == nil {
		if _, err := command.RulesOf(version.Number); err != nil {
			return nil, fmt.Errorf("%s: %w", name, err)
		}
	}
	s := &snapshotFile{state: state}
	if err := json.Unmarshal(line, s); err != nil {
		return nil, &journal.DamageError{File: name, Reason: err.Error()}
	}
	if s.Venue == nil || s.Shard != index || s.Position != at || s.Shards <= index || s.Shards > command.MaxShards {
		return nil, &journal.DamageError{File: name, Reason: "it is not the snapshot that its name says"}
	}
	return s, nil
}

// load returns the shard as the snapshot has it, under the rules that it names. memory may be nil.
func (s *snapshotFile) load(memory func(int) []byte) (state *shard.State, err error) {
	o := shard.Options{Index: s.Shard, Shards: s.Shards, Memory: memory}
	if o.Rules, err = command.RulesOf(s.RulesVersion); err == nil {
		state, err = shard.Load(s.Venue, o, s.state)
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", snapshotName(s.Shard, s.Position), err)
	}
	return state, nil
}

func loadSnapshot(disk journal.Disk, index int, at journal.Position, memory func(int) []byte) (*shard.State, error) {
	file, err := readSnapshot(disk, index, at)
	if err != nil {
		return nil, err
	}
	return file.load(memory)
}
