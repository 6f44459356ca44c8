package assembly

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/curb/curb/internal/journal"
	"github.com/curb/curb/internal/shard"
	"github.com/curb/curb/internal/venue"
)

// load brings the shards and logs to where they were, and returns the venue to
// run: the venue file, in the places that the directory already gave.
func (e *Engine) load() (*venue.Venue, error) {
	c := &e.config
	for range c.Shards {
		e.shards = append(e.shards, &shardData{})
	}
	if !e.Durable() {
		return c.Venue, e.create()
	}
	started := time.Now()
	s, err := survey(e.disk, e.streamOptions(), e.checkManifest, e.renewMemory)
	if errors.Is(err, ErrEmpty) {
		return c.Venue, e.create()
	} else if err != nil {
		return nil, err
	}
	defer s.Close()
	// Refusing now, if we must, leaves the directory as it was.
	if _, err := venue.Reconcile(s.Shards[0].State.Venue(), c.Venue); err != nil {
		return nil, err
	}
	replayed, err := e.recover(s)
	if err != nil {
		return nil, err
	}
	c.Log.Info("recovered the data directory", "replayed_commands", replayed, "took", time.Since(started).Round(time.Millisecond))
	v, err := venue.Reconcile(e.shards[0].state.Venue(), c.Venue)
	if err != nil {
		return nil, err
	}
	if err := e.adopt(v); err != nil {
		return nil, err
	}
	return v, e.openSessions(len(v.Sessions), nil)
}

func (e *Engine) checkManifest(m manifest) error {
	if m.Shards != e.config.Shards {
		return fmt.Errorf("the data directory has --shards %d, not %d; each shard's ids and journal are its own, so the count cannot change",
			m.Shards, e.config.Shards)
	}
	return nil
}

// renewMemory frees a shard's slabs and returns the source of its next ones.
func (e *Engine) renewMemory(index int) func(int) []byte {
	s := e.shards[index]
	if s.free != nil {
		s.free()
	}
	if e.config.NewMemory != nil {
		s.take, s.free = e.config.NewMemory(index)
	}
	return s.take
}

// create starts an empty venue.
func (e *Engine) create() error {
	c := &e.config
	e.manifest = newManifest(c.Shards, c.Clock.Wall(c.Clock.Now()))
	listing, err := journal.List(e.disk)
	if err != nil {
		return err
	}
	for i, s := range e.shards {
		if s.state, err = shard.New(c.Venue, shard.Options{Index: i, Shards: c.Shards, Memory: e.renewMemory(i)}); err != nil {
			return err
		}
		if !e.Durable() {
			continue
		}
		var left SurveyedLog // by a first start that was cut short
		if listing.HasLog(journalName(i)) {
			if left.Inspection, err = journal.Inspect(listing, journalName(i)); err != nil {
				return err
			}
		}
		if s.journal, err = e.openLog(journalName(i), left, e.journalOptions()); err != nil {
			return err
		}
		if err := e.save(i, s.state, 0); err != nil {
			return err
		}
	}
	if e.Durable() {
		if err := errors.Join(e.disk.SyncDir(), e.manifest.write(e.disk)); err != nil {
			return err
		}
	}
	return e.openSessions(len(c.Venue.Sessions), nil)
}

func (e *Engine) openLog(name string, found SurveyedLog, o journal.Options) (*journal.Log, error) {
	if found.Inspection == nil {
		return journal.Create(e.disk, name, 0, o)
	}
	return found.Open(found.Cut, o)
}

// openSessions opens the streams of the sessions up to last that are not yet
// open. With no survey they are new, and get their inboxes too.
func (e *Engine) openSessions(last int, s *Survey) error {
	first := len(e.sessions)
	for range last + 1 - first {
		e.sessions = append(e.sessions, &sessionData{})
	}
	return e.each(last+1-first, func(i int) error {
		id := venue.SessionID(first + i)
		data, found := e.sessions[id], &surveyedSession{}
		if s != nil {
			found = s.sessions[id]
		} else if err := e.openInbox(id, found.inbox); err != nil {
			return err
		}
		for lane := shard.GT; lane <= shard.REF && id != 0; lane++ {
			st := found.streams[lane]
			if st == nil {
				st = e.manifest.newStream(lane, id, e.streamOptions())
			}
			log, err := e.openLog(e.manifest.streamName(lane, id), found.logs[lane], e.sessionOptions(lane, last))
			if err != nil {
				return err
			}
			st.Attach(log)
			data.streams[lane] = st
		}
		return nil
	})
}

func (e *Engine) openInbox(id venue.SessionID, found SurveyedLog) (err error) {
	if data := e.sessions[id]; e.Durable() && len(e.shards) > 1 {
		if data.inbox, err = e.openLog(inboxName(id), found, e.sessionOptions(shard.GT, len(e.sessions))); err == nil {
			data.applied = data.inbox.Start()
		}
	}
	return err
}

// recover is the second half of recovery. It returns how many commands it ran.
func (e *Engine) recover(s *Survey) (replayed uint64, err error) {
	for _, tail := range s.Tails {
		e.config.Log.Warn("cutting a tail that a crash left", "where", tail)
	}
	e.manifest = s.manifest
	if err := s.listing.RemoveTemporaries(); err != nil {
		return 0, err
	}
	// Streams are cut before the journals that they depend on.
	if err := e.openSessions(len(s.sessions)-1, s); err != nil {
		return 0, err
	}
	mend := &mender{engine: e}
	for i, found := range s.Shards {
		data, from := e.shards[i], found.Snapshots[len(found.Snapshots)-1]
		data.state, data.snapshots, mend.shard = found.State, found.Snapshots, i
		data.snapshot.Store(uint64(from))
		data.rulesVersion = found.rulesVersion
		data.state.SetOutput(mend)
		replayed += found.Commands - data.state.Commands()
		if err := found.Journal.Walk(from, func(c shard.Command) bool { data.state.Apply(c); return true }); err != nil {
			return 0, err
		}
		if data.journal, err = e.openLog(journalName(i), found.Journal, e.journalOptions()); err != nil {
			return 0, err
		}
	}
	ledger := shard.NewLedger(len(e.shards[0].state.Venue().Firms))
	for _, data := range e.shards {
		data.state.Join(ledger)
	}
	for id, found := range s.sessions {
		if err := mend.finishInbox(&found.inbox); err != nil {
			return 0, err
		}
		if err := e.openInbox(venue.SessionID(id), found.inbox); err != nil {
			return 0, err
		}
	}
	if err := mend.finish(); err != nil {
		return 0, err
	}
	return replayed, e.Commit()
}

// adopt moves the shards to changed settings or rules, by way of a snapshot, so
// that no journal is ever replayed under any but its own.
func (e *Engine) adopt(v *venue.Venue) error {
	want, err := json.Marshal(v)
	if err != nil {
		return err
	}
	var changed []int
	for i, s := range e.shards {
		have, err := json.Marshal(s.state.Venue())
		if err != nil {
			return err
		}
		if bytes.Equal(have, want) && s.rulesVersion == shard.RulesVersion {
			continue
		}
		saved := s.state.Append(nil)
		if s.state, err = restore(v, shard.Options{Index: i, Shards: len(e.shards), Memory: e.renewMemory(i)}, saved); err != nil {
			return fmt.Errorf("the venue file cannot hold what is open: %w", err)
		}
		changed = append(changed, i)
	}
	for _, i := range changed {
		if err := e.save(i, e.shards[i].state, e.shards[i].journal.End()); err != nil {
			return err
		}
	}
	if len(changed) > 0 {
		e.config.Log.Info("applied the changed venue file")
	}
	return nil
}
