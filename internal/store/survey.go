package store

import (
	"errors"
	"fmt"
	"math"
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

	checkpoint checkpoint
	// recheckBytes is how much more will be verified of what recovery does not need.
	recheckBytes int
}

// surveyedLog is a log, and the position at which recovery will have it end.
type surveyedLog struct {
	*journal.Inspection
	cut journal.Position
}

// surveyedShard is one shard's files.
type surveyedShard struct {
	journal surveyedLog
	history history
	// ended is set if history stops short of the journal's end, at the snapshot that ends a day.
	ended bool
	// state is the newest snapshot's, until replayNewest takes it to the end of the
	// journal. It will then have run this many commands.
	state    *shard.State
	commands uint64
	// missing has the replies of that replay which the streams lack.
	missing heldReplies
}

// surveyedSession is one session's files. A log that does not exist has no Inspection.
type surveyedSession struct {
	inbox       surveyedLog
	lastOrdinal uint64 // in the inbox
	logs        [2]surveyedLog
	streams     [2]*stream.Stream
}

// Inspect surveys a data directory, with the whole of its streams.
func Inspect(disk journal.Disk) (*Survey, error) {
	return survey(disk, surveyOptions{recheckBytes: math.MaxInt, check: func(manifest) error { return nil }, memory: func(int) func(int) []byte { return nil }})
}

// surveyOptions are what a start adds to Inspect.
type surveyOptions struct {
	streams      stream.Options
	recheckBytes int
	// check may refuse the manifest before any work is done.
	check func(manifest) error
	// memory gives that which a shard will run in.
	memory func(shard int) func(int) []byte
}

func survey(disk journal.Disk, o surveyOptions) (_ *Survey, err error) {
	s := &Survey{disk: disk, recheckBytes: o.recheckBytes}
	defer func() {
		if err != nil {
			s.Close()
		}
	}()
	if err = s.readHistories(o.check); err != nil {
		return nil, err
	}
	for i, found := range s.shards {
		if found.state, err = loadSnapshot(disk, i, found.history.newest(), o.memory(i)); err != nil {
			return nil, err
		}
	}
	if s.checkpoint, err = readCheckpoint(disk, s.shards); err != nil {
		return nil, err
	}
	if err = s.readInboxes(); err != nil {
		return nil, err
	}
	for i := range s.shards {
		if err = s.readJournal(i); err != nil {
			return nil, err
		}
	}
	o.streams.Shards = len(s.shards)
	return s, s.readStreams(o.streams)
}

// readHistories reads the manifest, and the heads of each shard's snapshots.
func (s *Survey) readHistories(check func(manifest) error) (err error) {
	if s.listing, err = journal.List(s.disk); err != nil {
		return err
	}
	if !slices.Contains(s.listing.Files(), manifestFile) {
		return s.checkEmpty()
	}
	if s.manifest, err = readManifest(s.disk); err != nil {
		return err
	}
	if err = check(s.manifest); err != nil {
		return err
	}
	for i := range s.manifest.Shards {
		h, err := readHistory(s.disk, s.listing, i)
		if err != nil {
			return err
		}
		if len(h) == 0 || h[len(h)-1].Shards != s.manifest.Shards {
			return missing(journalName(i) + ".*.snapshot")
		}
		s.shards = append(s.shards, &surveyedShard{history: h})
	}
	return nil
}

// affords reports whether the survey will verify some bytes that it has no need to, and counts them if so.
func (s *Survey) affords(bytes int) bool {
	if bytes > s.recheckBytes {
		return false
	}
	s.recheckBytes -= bytes
	return true
}

// recheckPast verifies the snapshots and journal from before each shard's newest snapshot, newest
// first, as far as it can afford.
func (s *Survey) recheckPast() error {
	for index, found := range s.shards {
		h := found.history
		for i := len(h) - 2; i >= 0 && s.affords(h[i].sizeBytes+int(h[i+1].Position-h[i].Position)); i-- {
			if _, err := journal.ReadFile(s.disk, snapshotName(index, h[i].Position)); err != nil {
				return err
			}
			if err := s.listing.Scan(journalName(index), h[i].Position, h[i+1].Position, func([]byte) string { return "" }); err != nil {
				return err
			}
		}
	}
	return nil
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
		if !isOwnFile(s.listing.SegmentFiles(name)[0]) {
			continue
		}
		in, err := s.inspect(s.listing, name, 0)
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

// inspectSession inspects a stream or an inbox, from the checkpoint on unless it can afford the whole.
func (s *Survey) inspectSession(name string) (surveyedLog, error) {
	from := s.checkpoint.Logs[name]
	if s.affords(int(from)) {
		from = 0
	}
	return s.inspect(s.listing, name, from)
}

func (s *Survey) inspect(listing *journal.Listing, name string, from journal.Position) (surveyedLog, error) {
	if !listing.HasLog(name) {
		return surveyedLog{}, missing(name)
	}
	in, err := journal.InspectFrom(listing, name, from)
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
		if session.inbox, err = s.inspectSession(inboxName(id)); err != nil {
			return err
		}
		err = session.inbox.walk(session.inbox.From(), session.inbox.cut, func(c command.Command) bool {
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

const strangeCommand = "it holds a command that this venue cannot have run"

// walk calls visit for each command between two positions, and for none beyond the
// cut. A command that is malformed, or that visit refuses, is damage.
func (l *surveyedLog) walk(from, to journal.Position, visit func(command.Command) bool) error {
	records, err := l.Records(from)
	if err != nil {
		return l.damage(from, fmt.Sprintf("it does not hold position %d, where a snapshot ends", from))
	}
	for at := from; at < min(to, l.cut); at = records.Position() {
		if record, _ := records.Next(); !command.Each(record, visit) {
			return l.damage(at, strangeCommand)
		}
	}
	return nil
}

// readJournal finds where a shard's journal ends: before the first command that its
// session's inbox has lost.
func (s *Survey) readJournal(index int) error {
	found := s.shards[index]
	log, from := &found.journal, found.history.newest()
	since, err := s.listing.Since(journalName(index), from)
	if err != nil {
		return err
	}
	if *log, err = s.inspect(since, journalName(index), from); err != nil {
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
			if session.logs[lane], err = s.inspectSession(name); err == nil {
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
	if log.Start() != 0 {
		return log.damage(log.Start(), "the segments before it are missing")
	}
	records, err := log.Records(log.From())
	if err != nil || log.From() > 0 && log.From() == log.End() {
		return log.damage(log.From(), fmt.Sprintf("it has no record at position %d, where the checkpoint has one", log.From()))
	}
	if err := log.Skipped(st.Skip); err != nil {
		return err
	}
	for at := log.From(); at < log.cut; at = records.Position() {
		record, _ := records.Next()
		if at == log.From() && st.Skip(record, at) != nil {
			return log.damage(at, "the record does not continue its stream")
		}
		if err := st.Adopt(record, at, commands); errors.Is(err, stream.ErrAhead) {
			return s.cutAt(log, at, err.Error())
		} else if err != nil {
			return log.damage(at, err.Error())
		}
	}
	return nil
}
