package assembly

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"

	"github.com/curb/curb/internal/journal"
	"github.com/curb/curb/internal/shard"
	"github.com/curb/curb/internal/venue"
)

// Snapshot is a shard at one position of its journal. The commands from there
// to the next snapshot ran under its settings and rules.
type Snapshot struct {
	Shard        int              `json:"shard"`
	Shards       int              `json:"shards"`
	Position     journal.Position `json:"position"`
	RulesVersion int              `json:"rules_version"`
	Venue        *venue.Venue     `json:"venue"`

	state []byte // follows the line of JSON
}

func writeSnapshot(disk journal.Disk, index, shards int, state *shard.State, at journal.Position) error {
	return journal.WriteFile(disk, snapshotName(index, at), func(w io.Writer) error {
		header := Snapshot{Shard: index, Shards: shards, Position: at, RulesVersion: shard.RulesVersion, Venue: state.Venue()}
		if err := json.NewEncoder(w).Encode(&header); err != nil {
			return err
		}
		_, err := w.Write(state.Append(nil))
		return err
	})
}

// ReadSnapshot reads and verifies one snapshot of a shard.
func ReadSnapshot(disk journal.Disk, index int, at journal.Position) (*Snapshot, error) {
	name := snapshotName(index, at)
	data, err := journal.ReadFile(disk, name)
	if err != nil {
		return nil, err
	}
	line, state, _ := bytes.Cut(data, []byte{'\n'})
	s := &Snapshot{state: state}
	if err := json.Unmarshal(line, s); err != nil {
		return nil, &journal.DamageError{File: name, Reason: err.Error()}
	}
	if s.Venue == nil || s.Shard != index || s.Position != at || s.Shards <= index || s.Shards > shard.MaxShards {
		return nil, &journal.DamageError{File: name, Reason: "it is not the snapshot that its name says"}
	}
	return s, nil
}

// Name returns the snapshot's file name.
func (s *Snapshot) Name() string { return snapshotName(s.Shard, s.Position) }

// Load returns the shard as the snapshot has it. memory may be nil.
func (s *Snapshot) Load(memory func(int) []byte) (*shard.State, error) {
	state, err := restore(s.Venue, shard.Options{Index: s.Shard, Shards: s.Shards, Memory: memory}, s.state)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", s.Name(), err)
	}
	return state, nil
}

func restore(v *venue.Venue, o shard.Options, saved []byte) (*shard.State, error) {
	state, err := shard.New(v, o)
	if err != nil {
		return nil, err
	}
	return state, state.Restore(saved)
}
