package store

import (
	"errors"
	"fmt"
	"slices"

	"github.com/curb/curb/internal/command"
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
	// Tails says, for each log that recovery will shorten, where and why.
	Tails []string

	disk     journal.Disk
	manifest manifest
	listing  *journal.Listing
	shards   []*surveyedShard
	sessions []*surveyedSession // by id
	logs     []*journal.Inspection
}

// surveyedLog is a log, and the position at which recovery will have it end.
type surveyedLog struct {
	*journal.Inspection
	cut journal.Position
}

// surveyedShard is one shard's files.
type surveyedShard struct {
	journal   surveyedLog
	snapshots []journal.Position // oldest first
	// state is the newest snapshot's, until replayNewest takes it to the end of the
	// journal. It will then have run this many commands.
	state    *shard.State
	commands uint64
	// missing has the replies of that replay which the streams lack.
	missing heldReplies
}

// newest returns the position of the shard's newest snapshot.
func (s *surveyedShard) newest() journal.Position { return s.snapshots[len(s.snapshots)-1] }

// surveyedSession is one session's files. A log that does not exist has no Inspection.
type surveyedSession struct {
	inbox       surveyedLog
	lastOrdinal uint64 // in the inbox
	logs        [2]surveyedLog
	streams     [2]*stream.Stream
}

// Inspect surveys a data directory.
func Inspect(disk journal.Disk) (*Survey, error) {
	return survey(disk, stream.Options{}, func(manifest) error { return nil }, func(int) func(int) []byte { return nil })
}

// survey is Inspect for a start. It lets check refuse the manifest before any work is
// done, and loads each shard into the memory that it will run in.
func survey(disk journal.Disk, o stream.Options, check func(manifest) error, memory func(shard int) func(int) []byte) (_ *Survey, err error) {
	s := &Survey{disk: disk}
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
	for i := range s.shards {
		if err = s.readJournal(i); err != nil {
			return nil, err
		}
	}
	o.Shards = len(s.shards)
	return s, s.readStreams(o)
}

// Close unmaps the logs that have not been opened.
func (s *Survey) Close() {
	for _, in := range s.logs {
		_ = in.Close()
	}
}

// Shards returns how many shards the directory has.
func (s *Survey) Shards() int { return len(s.shards) }

// oldestRules returns the lowest version that any shard's newest snapshot names.
func (s *Survey) oldestRules() int {
	version := command.LatestRules().Version
	for _, found := range s.shards {
		version = min(version, found.state.Rules().Version)
	}
	return version
}

// messages returns how many messages the outbound streams hold.
func (s *Survey) messages() (count uint64) {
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

func (s *Survey) inspect(name string) (surveyedLog, error) {
	if !s.listing.HasLog(name) {
		return surveyedLog{}, missing(name)
	}
	in, err := journal.Inspect(s.listing, name)
	if err != nil {
		return surveyedLog{}, err
	}
	s.logs = append(s.logs, in)
	if torn := in.Torn(); torn != nil {
		s.Tails = append(s.Tails, fmt.Sprintf("%s has a torn tail at offset %d", torn.File, torn.Offset))
	}
	return surveyedLog{in, in.End()}, nil
}

func (l *surveyedLog) damage(at journal.Position, reason string) error {
	file, offset := l.Locate(at)
	return &journal.DamageError{File: file, Offset: offset, Reason: reason}
}

// cutAt ends a log before a record that depends on something lost.
func (s *Survey) cutAt(l *surveyedLog, at journal.Position, why string) error {
	if l.CheckCut(at) != nil {
		return l.damage(at, "it was durable, but "+why)
	}
	file, offset := l.Locate(at)
	l.cut = at
	s.Tails = append(s.Tails, fmt.Sprintf("%s has an unsynced tail at offset %d: %s", file, offset, why))
	return nil
}

// readSnapshots verifies all of a shard's, and loads the newest.
func (s *Survey) readSnapshots(disk journal.Disk, index int, memory func(int) []byte) (err error) {
	found := &surveyedShard{}
	var newest *snapshotFile
	for _, name := range s.listing.Files() {
		if of, at, ok := parseSnapshotName(name); ok && of == index {
			if newest, err = readSnapshot(disk, index, at); err != nil {
				return err
			}
			found.snapshots = append(found.snapshots, at)
		}
	}
	if newest == nil || newest.Shards != s.manifest.Shards {
		return missing(journalName(index) + ".*.snapshot")
	}
	s.shards = append(s.shards, found)
	found.state, err = newest.load(memory)
	return err
}

// readInboxes checks that each holds its own session's commands, with none left out.
func (s *Survey) readInboxes() error {
	// A changed venue is saved by shard 0 first, so its list is the longest.
	s.sessions = make([]*surveyedSession, len(s.shards[0].state.Venue().Sessions)+1)
	for i := range s.sessions {
		id, session := venue.SessionID(i), &surveyedSession{}
		s.sessions[id] = session
		if len(s.shards) == 1 || !s.listing.HasLog(inboxName(id)) {
			continue
		}
		var err error
		if session.inbox, err = s.inspect(inboxName(id)); err != nil {
			return err
		}
		err = session.inbox.walk(session.inbox.Start(), session.inbox.cut, func(c command.Command) bool {
			follows := session.lastOrdinal == 0 || c.Ordinal() == session.lastOrdinal+1
			session.lastOrdinal = c.Ordinal()
			return follows && c.Session() == id && s.shards[0].state.Accepts(c)
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// walk calls visit for each command between two positions, and for none beyond the
// cut. A command that is malformed, or that visit refuses, is damage.
func (l *surveyedLog) walk(from, to journal.Position, visit func(command.Command) bool) error {
	records, err := l.Records(from)
	if err != nil {
		return l.damage(from, fmt.Sprintf("it does not hold position %d, where a snapshot ends", from))
	}
	for at := from; at < min(to, l.cut); at = records.Position() {
		if record, _ := records.Next(); !command.Each(record, visit) {
			return l.damage(at, "it holds a command that this venue cannot have run")
		}
	}
	return nil
}

// readJournal finds where a shard's journal ends: before the first command that its
// session's inbox has lost.
func (s *Survey) readJournal(index int) (err error) {
	found := s.shards[index]
	log, from := &found.journal, found.newest()
	if *log, err = s.inspect(journalName(index)); err != nil {
		return err
	}
	if err := log.walk(from, log.cut, found.state.Accepts); err != nil {
		return err
	}
	records, _ := log.Records(from)
	found.commands = found.state.Commands()
	for at := from; at < log.cut; at = records.Position() {
		record, _ := records.Next()
		var count uint64
		if !command.Each(record, func(c command.Command) bool {
			count++
			return len(s.shards) == 1 || c.Ordinal() <= s.sessions[c.Session()].lastOrdinal
		}) {
			return s.cutAt(log, at, "a command in it is missing from its session's inbox")
		}
		found.commands += count
	}
	return nil
}

// readStreams finds where each stream ends: before the first reply to a command that
// its shard's journal has lost.
func (s *Survey) readStreams(o stream.Options) error {
	commands := make([]uint64, len(s.shards))
	for i, found := range s.shards {
		commands[i] = found.commands
	}
	for i := 1; i < len(s.sessions); i++ {
		id, session := venue.SessionID(i), s.sessions[i]
		for lane := range command.REF + 1 {
			session.streams[lane] = s.manifest.newStream(lane, id, o)
			// A stream that the snapshot knows nothing of, replay can make again.
			name := s.manifest.streamName(lane, id)
			if !s.listing.HasLog(name) && !s.shards[0].state.Announced(id) {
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

func (s *Survey) readStream(st *stream.Stream, log *surveyedLog, commands []uint64) error {
	records, err := log.Records(0)
	if err != nil {
		return log.damage(log.Start(), "the segments before it are missing")
	}
	for at := journal.Position(0); at < log.cut; at = records.Position() {
		record, _ := records.Next()
		if err := st.Adopt(record, at, commands); errors.Is(err, stream.ErrAhead) {
			return s.cutAt(log, at, err.Error())
		} else if err != nil {
			return log.damage(at, err.Error())
		}
	}
	return nil
}
