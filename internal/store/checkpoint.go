package store

import (
	"encoding/json"
	"errors"
	"io"
	"io/fs"

	"github.com/curb/curb/internal/command"
	"github.com/curb/curb/internal/journal"
	"github.com/curb/curb/internal/venue"
)

// A start must not take longer as the day goes on, so it cannot read the day's streams. It has no need
// to: a replay begins at the newest snapshots, and is held only against the replies that came after
// them. The checkpoint says where in each stream those begin. A record before that is verified when a
// client asks for it, and by Verify.

// checkpoint is the file that says so. It only saves time, and a directory is whole without it.
type checkpoint struct {
	// Snapshots has the position of a snapshot of each shard. The checkpoint holds for those or later ones.
	Snapshots []journal.Position `json:"snapshots"`
	// Logs has a position in each stream and inbox, by name. Those snapshots cover every command before
	// it in an inbox, and in a stream the commands that it answers up to and including the record there.
	Logs map[string]journal.Position `json:"logs"`
}

// readCheckpoint returns an empty one if there is none that holds for the shards' snapshots.
func readCheckpoint(disk journal.Disk, shards []*surveyedShard) (c checkpoint, err error) {
	data, err := journal.ReadFile(disk, checkpointFile)
	if errors.Is(err, fs.ErrNotExist) {
		return c, nil
	} else if err != nil {
		return c, err
	}
	if json.Unmarshal(data, &c) != nil || len(c.Snapshots) != len(shards) {
		return c, &journal.DamageError{File: checkpointFile, Reason: "it is not a checkpoint of this venue"}
	}
	for i, at := range c.Snapshots {
		if at > shards[i].history.newest() {
			return checkpoint{}, nil
		}
	}
	return c, nil
}

// moment is how far the streams and the journals had got at one time. Since a command is journaled
// before it is answered, those journals hold every command that those streams answer.
type moment struct {
	day      uint32
	streams  [][2]journal.Position // the latest record of each, by session and lane
	journals []journal.Position    // the end of each
}

// moments are the last few that commits have noted. While a venue trades, a snapshot is always a little
// behind the present, and so needs a moment from the past.
type moments struct {
	noted      [4]moment
	next       int
	sinceBytes int // committed since the last was noted
}

// note records the present in m, in the memory that m already has.
func (s *Store) note(m *moment) {
	s.swapping.RLock()
	defer s.swapping.RUnlock()
	m.day, m.streams, m.journals = s.manifest.Day, m.streams[:0], m.journals[:0]
	for _, session := range s.Sessions {
		var latest [2]journal.Position
		for lane, st := range session.Streams {
			if st != nil {
				latest[lane] = st.Log().Latest()
			}
		}
		m.streams = append(m.streams, latest)
	}
	for _, sh := range s.Shards {
		m.journals = append(m.journals, sh.Journal.End())
	}
}

// noteCommit follows a commit of some bytes. It needs s.committing.
func (s *Store) noteCommit(bytes int) {
	m := &s.moments
	if m.sinceBytes += bytes; m.sinceBytes >= s.config.Sizes.Recheck/len(m.noted) {
		s.note(&m.noted[m.next])
		m.next, m.sinceBytes = (m.next+1)%len(m.noted), 0
	}
}

// streamsCoveredBy returns, by session and lane, the latest records of the streams that are known to be
// durable and to answer only commands before ends.
func (s *Store) streamsCoveredBy(ends []journal.Position) [][2]journal.Position {
	s.committing.Lock()
	defer s.committing.Unlock()
	var now moment
	s.note(&now)
	covered := make([][2]journal.Position, len(s.Sessions))
	for _, m := range append(s.moments.noted[:], now) {
		usable := m.day == now.day
		for i, end := range m.journals {
			usable = usable && end <= ends[i]
		}
		for id := 0; usable && id < len(m.streams); id++ {
			for lane, at := range m.streams[id] {
				if at > 0 && at < s.Sessions[id].Streams[lane].Log().Durable() {
					covered[id][lane] = max(covered[id][lane], at)
				}
			}
		}
	}
	return covered
}

// writeCheckpoint follows the saving of every shard. covered is what streamsCoveredBy said of that.
func (s *Store) writeCheckpoint(covered [][2]journal.Position) error {
	next := checkpoint{Logs: map[string]journal.Position{}}
	for _, sh := range s.Shards {
		next.Snapshots = append(next.Snapshots, sh.history.newest())
	}
	put := func(name string, at journal.Position) {
		if at = max(at, s.checkpoint.Logs[name]); at > 0 {
			next.Logs[name] = at
		}
	}
	for i, session := range s.Sessions {
		id := venue.SessionID(i)
		put(inboxName(id), session.applied)
		for lane, at := range covered[id] {
			put(s.manifest.streamName(command.Lane(lane), id), at)
		}
	}
	s.checkpoint = next
	return journal.WriteFile(s.disk, checkpointFile, func(w io.Writer) error { return json.NewEncoder(w).Encode(&next) })
}
