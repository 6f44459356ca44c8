package assembly

import (
	"errors"
	"fmt"
	"slices"

	"github.com/curb/curb/internal/journal"
	"github.com/curb/curb/internal/shard"
	"github.com/curb/curb/internal/stream"
	"github.com/curb/curb/internal/venue"
)

// A survey is the first half of recovery. It reads everything and changes
// nothing, so damage anywhere leaves the directory as it was.
//
// The logs depend on each other one way: a stream's replies answer commands in
// journals, and those came through inboxes. A power loss can keep a later log's
// tail and lose an earlier one's, so each log is cut where it first depends on
// something that is gone. Commit syncs a cut with no such gap, so nothing that
// it marked durable is ever cut; if it would be, that is damage.

// ErrEmpty reports a directory that holds no venue.
var ErrEmpty = errors.New("there is no curb data in this directory")

// Survey is a verified, read-only view of a data directory. End it with Close.
type Survey struct {
	Shards []*SurveyedShard
	// Tails says, for each log that recovery will shorten, where and why.
	Tails []string

	manifest manifest
	listing  *journal.Listing
	sessions []*surveyedSession // by id
	logs     []*journal.Inspection
}

// SurveyedLog is a log and where it will end.
type SurveyedLog struct {
	*journal.Inspection
	Cut journal.Position
}

// SurveyedShard is one shard's files.
type SurveyedShard struct {
	Journal   SurveyedLog
	Snapshots []journal.Position // oldest first
	// State is the newest snapshot's, and Commands its count once the journal has
	// been replayed into it.
	State    *shard.State
	Commands uint64

	rulesVersion int
}

type surveyedSession struct {
	inbox       SurveyedLog // with no Inspection if there is none
	lastOrdinal uint64
	logs        [2]SurveyedLog
	streams     [2]*stream.Stream
}

// Inspect surveys a data directory.
func Inspect(disk journal.Disk) (*Survey, error) {
	return survey(disk, stream.Options{}, func(manifest) error { return nil }, func(int) func(int) []byte { return nil })
}

func survey(disk journal.Disk, o stream.Options, check func(manifest) error, memory func(shard int) func(int) []byte) (_ *Survey, err error) {
	s := &Survey{}
	defer func() {
		if err != nil {
			s.Close()
		}
	}()
	if s.listing, err = journal.List(disk); err != nil {
		return nil, err
	}
	if !slices.Contains(s.listing.Files(), manifestFile) {
		return nil, s.checkEmpty()
	}
	if s.manifest, err = readManifest(disk); err != nil {
		return nil, err
	}
	if err = check(s.manifest); err != nil {
		return nil, err
	}
	for i := range s.manifest.Shards {
		if err = s.readSnapshots(disk, i, memory(i)); err != nil {
			return nil, err
		}
	}
	if err = s.readInboxes(); err != nil {
		return nil, err
	}
	for i := range s.Shards {
		if err = s.readJournal(i); err != nil {
			return nil, err
		}
	}
	o.Shards = len(s.Shards)
	return s, s.readStreams(o)
}

// Close unmaps the logs that have not been opened.
func (s *Survey) Close() {
	for _, in := range s.logs {
		_ = in.Close()
	}
}

// Messages returns how many messages the outbound streams hold.
func (s *Survey) Messages() (count uint64) {
	for _, session := range s.sessions[1:] {
		for _, st := range session.streams {
			count += st.NextSeq() - 1
		}
	}
	return count
}

// checkEmpty tells a directory whose making was cut short from one that has lost
// its manifest.
func (s *Survey) checkEmpty() error {
	for _, name := range s.listing.Logs() {
		in, err := s.inspect(name)
		if err != nil {
			return err
		}
		if in.End() > 0 {
			return missing(manifestFile)
		}
	}
	return ErrEmpty
}

func missing(name string) error { return &journal.DamageError{File: name, Reason: "it is missing"} }

func (s *Survey) inspect(name string) (SurveyedLog, error) {
	if !s.listing.HasLog(name) {
		return SurveyedLog{}, missing(name)
	}
	in, err := journal.Inspect(s.listing, name)
	if err != nil {
		return SurveyedLog{}, err
	}
	s.logs = append(s.logs, in)
	if torn := in.Torn(); torn != nil {
		s.Tails = append(s.Tails, fmt.Sprintf("%s has a torn tail at offset %d", torn.File, torn.Offset))
	}
	return SurveyedLog{in, in.End()}, nil
}

func (l *SurveyedLog) damage(at journal.Position, reason string) error {
	file, offset := l.Locate(at)
	return &journal.DamageError{File: file, Offset: offset, Reason: reason}
}

// cutAt ends a log before a record that depends on something lost.
func (s *Survey) cutAt(l *SurveyedLog, at journal.Position, why string) error {
	if l.CheckCut(at) != nil {
		return l.damage(at, "it was durable, but "+why)
	}
	file, offset := l.Locate(at)
	l.Cut = at
	s.Tails = append(s.Tails, fmt.Sprintf("%s has an unsynced tail at offset %d: %s", file, offset, why))
	return nil
}

// readSnapshots verifies all of a shard's, and loads the newest.
func (s *Survey) readSnapshots(disk journal.Disk, index int, memory func(int) []byte) (err error) {
	found := &SurveyedShard{}
	var newest *Snapshot
	for _, name := range s.listing.Files() {
		if of, at, ok := parseSnapshotName(name); ok && of == index {
			if newest, err = ReadSnapshot(disk, index, at); err != nil {
				return err
			}
			found.Snapshots = append(found.Snapshots, at)
		}
	}
	if newest == nil || newest.Shards != s.manifest.Shards {
		return missing(journalName(index) + ".*.snapshot")
	}
	s.Shards = append(s.Shards, found)
	found.rulesVersion = newest.RulesVersion
	found.State, err = newest.Load(memory)
	return err
}

func (s *Survey) readInboxes() error {
	// A changed venue is saved by shard 0 first, so its list is the longest.
	s.sessions = make([]*surveyedSession, len(s.Shards[0].State.Venue().Sessions)+1)
	for i := range s.sessions {
		id, session := venue.SessionID(i), &surveyedSession{}
		s.sessions[id] = session
		if len(s.Shards) == 1 || !s.listing.HasLog(inboxName(id)) {
			continue
		}
		var err error
		if session.inbox, err = s.inspect(inboxName(id)); err != nil {
			return err
		}
		err = session.inbox.Walk(session.inbox.Start(), func(c shard.Command) bool {
			follows := session.lastOrdinal == 0 || c.Ordinal() == session.lastOrdinal+1
			session.lastOrdinal = c.Ordinal()
			return follows && c.Session() == id && s.Shards[0].State.Accepts(c)
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// Walk calls visit for each command from a position to the cut. A command that
// is malformed, or that visit refuses, is damage.
func (l *SurveyedLog) Walk(from journal.Position, visit func(shard.Command) bool) error {
	return l.WalkTo(from, l.Cut, visit)
}

// WalkTo is Walk that stops at an earlier position.
func (l *SurveyedLog) WalkTo(from, to journal.Position, visit func(shard.Command) bool) error {
	records, err := l.Records(from)
	if err != nil {
		return l.damage(from, fmt.Sprintf("it does not hold position %d, where a snapshot ends", from))
	}
	for at := from; at < min(to, l.Cut); at = records.Position() {
		if record, _ := records.Next(); !eachCommand(record, visit) {
			return l.damage(at, "it holds a command that this venue cannot have run")
		}
	}
	return nil
}

func eachCommand(record []byte, visit func(shard.Command) bool) bool {
	for len(record) > 0 {
		var c shard.Command
		if c, record = shard.NextCommand(record); c == nil || !visit(c) {
			return false
		}
	}
	return true
}

func (s *Survey) readJournal(index int) (err error) {
	found := s.Shards[index]
	log, from := &found.Journal, found.Snapshots[len(found.Snapshots)-1]
	if *log, err = s.inspect(journalName(index)); err != nil {
		return err
	}
	if log.End() > from && found.rulesVersion != shard.RulesVersion {
		return fmt.Errorf("shard %d's journal ran under version %d of the rules, and this release has version %d: "+
			"start and stop the release that wrote it, so that it saves a snapshot", index, found.rulesVersion, shard.RulesVersion)
	}
	if err := log.Walk(from, found.State.Accepts); err != nil {
		return err
	}
	records, _ := log.Records(from)
	found.Commands = found.State.Commands()
	for at := from; at < log.Cut; at = records.Position() {
		record, _ := records.Next()
		var count uint64
		if !eachCommand(record, func(c shard.Command) bool {
			count++
			return len(s.Shards) == 1 || c.Ordinal() <= s.sessions[c.Session()].lastOrdinal
		}) {
			return s.cutAt(log, at, "a command in it is missing from its session's inbox")
		}
		found.Commands += count
	}
	return nil
}

func (s *Survey) readStreams(o stream.Options) error {
	commands := make([]uint64, len(s.Shards))
	for i, found := range s.Shards {
		commands[i] = found.Commands
	}
	for i := 1; i < len(s.sessions); i++ {
		id, session := venue.SessionID(i), s.sessions[i]
		for lane := range shard.REF + 1 {
			session.streams[lane] = s.manifest.newStream(lane, id, o)
			// A stream that the snapshot knows nothing of, replay can make again.
			name := s.manifest.streamName(lane, id)
			if !s.listing.HasLog(name) && !s.Shards[0].State.Announced(id) {
				continue
			}
			var err error
			if session.logs[lane], err = s.inspect(name); err == nil {
				err = s.readStream(session.streams[lane], &session.logs[lane], commands)
			}
			if err != nil {
				return err
			}
		}
	}
	return nil
}

func (s *Survey) readStream(st *stream.Stream, log *SurveyedLog, commands []uint64) error {
	records, err := log.Records(0)
	if err != nil {
		return log.damage(log.Start(), "the segments before it are missing")
	}
	for at := journal.Position(0); at < log.Cut; at = records.Position() {
		record, _ := records.Next()
		if err := st.Adopt(record, at, commands); errors.Is(err, stream.ErrAhead) {
			return s.cutAt(log, at, err.Error())
		} else if err != nil {
			return log.damage(at, err.Error())
		}
	}
	return nil
}
