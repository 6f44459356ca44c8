package store

import (
	"fmt"

	"github.com/curb/curb/internal/command"
	"github.com/curb/curb/internal/journal"
	"github.com/curb/curb/internal/stream"
	"github.com/curb/curb/internal/venue"
)

// Day returns the number that the present streams' ids and file names carry, and Days how many new
// days the directory has had. Any goroutine may call them.
func (s *Store) Day() uint32  { return s.readManifest().Day }
func (s *Store) Days() uint32 { return s.readManifest().Days }

func (s *Store) readManifest() manifest {
	s.swapping.RLock()
	defer s.swapping.RUnlock()
	return s.manifest
}

// StartStreams gives every session new, empty streams, for the day that the shards count as days. No
// loop or shard may be running, and the shards must have been saved, because once the manifest names
// the new day the old streams are never read again.
//
// It calls around with the step that replaces the logs, so that a cluster's primary can keep
// replication waiting across it. No Commit runs meanwhile.
func (s *Store) StartStreams(days uint32, around func(replace func() error) error) error {
	next := s.manifest.next(days)
	if s.Durable() {
		if err := next.write(s.disk); err != nil {
			return err
		}
	}
	s.committing.Lock()
	defer s.committing.Unlock()
	return around(func() error { return s.replaceStreams(next) })
}

func (s *Store) replaceStreams(next manifest) error {
	s.swapping.Lock()
	defer s.swapping.Unlock()
	// The old streams stay mapped until all the new ones exist, because after a failure the other
	// threads still look at them.
	made := make([][2]*stream.Stream, len(s.Sessions))
	err := s.each(len(made)-1, func(i int) error {
		id := venue.SessionID(i + 1)
		for lane := range command.REF + 1 {
			log, err := journal.Create(s.disk, next.streamName(lane, id), 0, s.sessionOptions(lane, len(made)-1))
			if err != nil {
				return err
			}
			made[id][lane] = next.newStream(lane, id, s.streamOptions())
			made[id][lane].Attach(log)
		}
		return nil
	})
	for id, session := range s.Sessions {
		unused := made[id]
		if err == nil {
			session.Streams, unused = made[id], session.Streams
		}
		for _, st := range unused {
			if st != nil {
				s.pastStalls.Add(st.Log().Stalls())
				_ = st.Log().Abandon()
			}
		}
	}
	if err == nil {
		s.manifest = next
		s.expected.Store(0)
	}
	return err
}

// RemoveOldStreams deletes the files of earlier days' streams. It needs no sync: what a power loss
// brings back is deleted again at the next start.
func (s *Store) RemoveOldStreams() error {
	return removeFiles(s.disk, func(name string) bool {
		day, ok := parseStreamSegment(name)
		return ok && day != s.manifest.Day
	})
}

func parseStreamSegment(name string) (day uint32, ok bool) {
	for _, lane := range laneNames {
		var session, segment uint64
		if _, err := fmt.Sscanf(name, lane+"-%d-%d.%d.seg", &session, &day, &segment); err == nil {
			return day, name == fmt.Sprintf("%s-%d-%d.%08d.seg", lane, session, day, segment)
		}
	}
	return 0, false
}
