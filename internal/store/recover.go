package store

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/curb/curb/internal/command"
	"github.com/curb/curb/internal/journal"
	"github.com/curb/curb/internal/risk"
	"github.com/curb/curb/internal/shard"
	"github.com/curb/curb/internal/venue"
)

// load brings the shards and logs to where they were, and returns the venue to run.
//
// It goes in three steps. The first only reads: it verifies the files, and replays each journal
// under the settings and rules that it ran with, checking the replies against those that the clients
// were sent. Whatever is wrong is found there, and leaves the directory as it was. The second
// repairs what a crash left. The third moves the shards to this run's settings and rules.
func (s *Store) load(file *venue.Venue) (*venue.Venue, error) {
	for range s.config.Shards {
		s.Shards = append(s.Shards, &Shard{})
	}
	if !s.Durable() {
		return file, s.create(file)
	}
	started := time.Now()
	found, err := survey(s.disk, surveyOptions{s.streamOptions(), s.config.Sizes.Recheck, s.checkManifest, s.renewMemory})
	if errors.Is(err, ErrEmpty) {
		return file, s.create(file)
	} else if err != nil {
		return nil, err
	}
	defer found.Close()
	if err := found.recheckPast(); err != nil {
		return nil, err
	}
	if _, err := venue.Reconcile(found.shards[0].state.Venue(), file); err != nil {
		return nil, err
	}
	var replayed uint64
	for i, sh := range found.shards {
		replayed += sh.commands - sh.state.Commands()
		if err := found.replayNewest(i, s.config.Sizes.Missing); err != nil {
			return nil, err
		}
	}
	if err := s.repair(found); err != nil {
		return nil, err
	}
	s.config.Log.Info("recovered the data directory", "replayed_commands", replayed, "took", time.Since(started).Round(time.Millisecond))
	// The journal may have listed more symbols than the snapshot had.
	v, err := venue.Reconcile(s.Shards[0].State.Venue(), file)
	if err != nil {
		return nil, err
	}
	if err := s.migrate(v); err != nil {
		return nil, err
	}
	return v, s.openSessions(len(v.Sessions), nil)
}

func (s *Store) checkManifest(m manifest) error {
	if m.Shards != s.config.Shards {
		return fmt.Errorf("the data directory has --shards %d, not %d; each shard's ids and journal are its own, so the count cannot change",
			m.Shards, s.config.Shards)
	}
	return nil
}

// renewMemory frees a shard's slabs and returns the source of its next ones.
func (s *Store) renewMemory(index int) func(int) []byte {
	sh := s.Shards[index]
	if sh.free != nil {
		sh.free()
	}
	if s.config.NewMemory != nil {
		sh.Take, sh.free = s.config.NewMemory(index)
	}
	return sh.Take
}

// create starts an empty venue.
func (s *Store) create(v *venue.Venue) error {
	c := &s.config
	s.manifest = newManifest(c.Shards, c.Clock.Wall(c.Clock.Now()))
	listing, err := journal.List(s.disk)
	if err == nil && s.Durable() {
		err = dropMarker(s.disk)
	}
	if err != nil {
		return err
	}
	for i, sh := range s.Shards {
		if sh.State, err = shard.New(v, shard.Options{Index: i, Shards: c.Shards, Memory: s.renewMemory(i)}); err != nil {
			return err
		}
		if !s.Durable() {
			continue
		}
		var left surveyedLog // by a first start that was cut short
		if listing.HasLog(journalName(i)) {
			if left.Inspection, err = journal.Inspect(listing, journalName(i)); err != nil {
				return err
			}
		}
		if sh.Journal, err = s.openLog(journalName(i), left, s.journalOptions()); err != nil {
			return err
		}
		if err := s.save(sh.State, 0); err != nil {
			return err
		}
	}
	if s.Durable() {
		if err := errors.Join(s.disk.SyncDir(), s.manifest.write(s.disk)); err != nil {
			return err
		}
	}
	return s.openSessions(len(v.Sessions), nil)
}

// openLog opens a log where the survey cut it, or makes it if the survey found none.
func (s *Store) openLog(name string, found surveyedLog, o journal.Options) (*journal.Log, error) {
	if found.Inspection == nil {
		return journal.Create(s.disk, name, 0, o)
	}
	return found.Open(found.cut, o)
}

// openSessions opens the streams of the sessions up to last that are not yet open. With no survey
// they are new, and get their inboxes too.
func (s *Store) openSessions(last int, survey *Survey) error {
	first := len(s.Sessions)
	for range last + 1 - first {
		s.Sessions = append(s.Sessions, &Session{})
	}
	return s.each(last+1-first, func(i int) error {
		id, found := venue.SessionID(first+i), &surveyedSession{}
		if survey != nil {
			found = survey.sessions[id]
		} else if err := s.openInbox(id, found.inbox); err != nil {
			return err
		}
		for lane := command.GT; lane <= command.REF && id != 0; lane++ {
			st := found.streams[lane]
			if st == nil {
				st = s.manifest.newStream(lane, id, s.streamOptions())
			}
			log, err := s.openLog(s.manifest.streamName(lane, id), found.logs[lane], s.sessionOptions(lane, last))
			if err != nil {
				return err
			}
			st.Attach(log)
			s.Sessions[id].Streams[lane] = st
		}
		return nil
	})
}

func (s *Store) openInbox(id venue.SessionID, found surveyedLog) (err error) {
	if session := s.Sessions[id]; s.Durable() && len(s.Shards) > 1 {
		if session.Inbox, err = s.openLog(inboxName(id), found, s.sessionOptions(command.GT, len(s.Sessions))); err == nil {
			session.applied = max(session.Inbox.Start(), s.checkpoint.Logs[inboxName(id)])
		}
	}
	return err
}

// repair opens the logs of a directory that has been surveyed and replayed. It cuts the tails that a
// crash left, stores the replies that the streams lack, and runs the commands that had reached an
// inbox but no journal.
func (s *Store) repair(survey *Survey) (err error) {
	for _, tail := range survey.Tails {
		s.config.Log.Warn("cutting a tail that a crash left", "where", tail)
	}
	s.manifest, s.checkpoint = survey.manifest, survey.checkpoint
	if err := s.tidy(survey); err != nil {
		return err
	}
	// Streams are cut before the journals that they depend on, in case this is cut short too.
	if err := s.openSessions(len(survey.sessions)-1, survey); err != nil {
		return err
	}
	mend := &mender{store: s}
	for i, found := range survey.shards {
		sh := s.Shards[i]
		if sh.State, err = mend.storeMissing(i, found); err != nil {
			return err
		}
		if sh.Journal, err = s.openLog(journalName(i), found.journal, s.journalOptions()); err != nil {
			return err
		}
	}
	// What is left in the inboxes has never run, and so needs verdicts like any new command.
	ledger := risk.NewLedger(len(s.Shards[0].State.Venue().Firms))
	for _, sh := range s.Shards {
		sh.State.Join(ledger)
	}
	if err := mend.finishInboxes(survey.sessions); err != nil {
		return err
	}
	for id, found := range survey.sessions {
		if err := s.openInbox(venue.SessionID(id), found.inbox); err != nil {
			return err
		}
	}
	if err := mend.finish(); err != nil {
		return err
	}
	_, err = s.Commit(nil)
	return err
}

// tidy is a start's first change to the directory. It frees what it can before anything is made, so
// that keeping fewer days is a way out of a full disk.
func (s *Store) tidy(survey *Survey) error {
	if err := dropMarker(s.disk); err != nil {
		return err
	}
	if err := removeFiles(s.disk, func(name string) bool { return isOwnFile(name) && journal.IsTemporary(name) }); err != nil {
		return err
	}
	for i, found := range survey.shards {
		sh := s.Shards[i]
		sh.history = slices.Clone(found.history)
		sh.snapshot.Store(uint64(sh.history.newest()))
		if err := s.prune(i); err != nil {
			return err
		}
	}
	return nil
}

// migrate moves the shards to the venue's present settings and the latest rules. Each that changes
// saves a snapshot before any command runs, so no stretch of a journal is ever replayed under
// settings or rules that it did not run with. A crash part way leaves some shards moved and some not,
// which is sound, and the next start moves the rest.
func (s *Store) migrate(v *venue.Venue) error {
	var moved []*Shard
	latest, oldest, newFile := command.LatestRules(), command.LatestRules().Version, false
	for i, sh := range s.Shards {
		sameFile, version := SameVenue(sh.State.Venue(), v), sh.State.Rules().Version
		if sameFile && version == latest.Version {
			continue
		}
		saved, err := sh.State.Save() // before its memory is freed
		if err != nil {
			return err
		}
		o := shard.Options{Index: i, Shards: len(s.Shards), Rules: latest, SavedUnder: sh.State.Rules(), Memory: s.renewMemory(i)}
		if sh.State, err = shard.Load(v, o, saved); err != nil {
			return fmt.Errorf("the venue file cannot hold what is open: %w", err)
		}
		moved, oldest, newFile = append(moved, sh), min(oldest, version), newFile || !sameFile
	}
	for _, sh := range moved {
		if err := s.save(sh.State, sh.Journal.End()); err != nil {
			return err
		}
	}
	if newFile {
		s.config.Log.Info("applied the changed venue file")
	}
	if oldest != latest.Version {
		s.config.Log.Info("moved to a newer version of the rules", "from", oldest, "to", latest.Version)
	}
	return nil
}

// SameVenue reports whether two venues have the same settings, as far as a snapshot stores them.
func SameVenue(a, b *venue.Venue) bool {
	first, err1 := json.Marshal(a)
	second, err2 := json.Marshal(b)
	return err1 == nil && err2 == nil && bytes.Equal(first, second)
}
