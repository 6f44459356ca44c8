package store

import (
	"slices"

	"github.com/curb/curb/internal/command"
	"github.com/curb/curb/internal/journal"
	"github.com/curb/curb/internal/shard"
)

// mender is the shards' output while a recovery repairs the directory. Of the replies that it is
// given, it stores exactly those that the streams lack.
type mender struct {
	command.Discard
	store *Store
	shard int // whose replies they are
	err   error
}

// Commit implements command.Output.
func (m *mender) Commit(r command.Reply) {
	st, clock := m.store.Sessions[r.Session()].Streams[r.Lane()], m.store.config.Clock
	if st.Holds(r, m.shard) {
		return
	}
	for m.err == nil && !st.Append(r, m.shard, clock.Wall(clock.Now())) {
		m.err = st.Log().Maintain()
	}
}

// storeMissing stores the replies that a shard's replay found the streams to lack. It returns the
// shard, which sends its replies here from now on.
func (m *mender) storeMissing(index int, found *surveyedShard) (*shard.State, error) {
	if m.shard = index; !found.missing.overflowed {
		found.missing.each(m.Commit)
		found.state.SetOutput(m)
		return found.state, nil
	}
	// They were too many to hold. The replay is known to be sound, so run it again.
	state, err := loadSnapshot(m.store.disk, index, found.history.newest(), m.store.renewMemory(index))
	if err != nil {
		return nil, err
	}
	state.SetOutput(m)
	return state, found.journal.walk(found.history.newest(), found.journal.cut, func(c command.Command) bool { state.Apply(c); return true })
}

// finishInboxes runs the commands that a loop had accepted and a shard had not yet journaled. Some shards
// may already have run those for every shard, so the others must run them in the same turns.
func (m *mender) finishInboxes(sessions []*surveyedSession) error {
	var shared []command.Command
	rests := make([]inboxCursor, len(sessions))
	for id, session := range sessions {
		inbox := &session.inbox
		if inbox.Inspection == nil {
			continue
		}
		rests[id].records, _ = inbox.Records(inbox.From()) // the survey has read them
		err := inbox.walk(inbox.From(), inbox.cut, func(c command.Command) bool {
			if c.IsForAll() && slices.ContainsFunc(m.store.Shards, func(sh *Shard) bool { return sh.lacks(c) }) {
				shared = append(shared, c)
			}
			return true
		})
		if err != nil {
			return err
		}
	}
	slices.SortStableFunc(shared, func(a, b command.Command) int { return a.Turn().Compare(b.Turn()) })
	for _, c := range shared {
		m.runUpTo(&rests[c.Session()], c.Ordinal())
	}
	for id, session := range sessions {
		m.runUpTo(&rests[id], session.lastOrdinal)
	}
	return nil
}

// inboxCursor reads an inbox command by command.
type inboxCursor struct {
	records journal.Records
	rest    []byte // of the present record
	ordinal uint64 // of the last command read
}

// runUpTo runs a session's commands, as far as the one with an ordinal, on the shards that lack them.
func (m *mender) runUpTo(inbox *inboxCursor, ordinal uint64) {
	for inbox.ordinal < ordinal {
		if len(inbox.rest) == 0 {
			inbox.rest, _ = inbox.records.Next()
			continue
		}
		var c command.Command
		c, inbox.rest = command.Next(inbox.rest)
		inbox.ordinal = c.Ordinal()
		for i, sh := range m.store.Shards {
			if c.IsFor(i) && sh.lacks(c) {
				m.run(i, c)
			}
		}
	}
}

// lacks reports whether the shard has yet to run a session's command, or any later one.
func (sh *Shard) lacks(c command.Command) bool {
	return c.Ordinal() > sh.State.Progress(c.Session()).Ordinal
}

// run journals a command and runs it, as a shard's worker would.
func (m *mender) run(index int, c command.Command) {
	sh := m.store.Shards[index]
	for m.shard = index; m.err == nil; m.err = sh.Journal.Maintain() {
		if space := sh.Journal.Reserve(len(c)); space != nil {
			copy(space, c)
			command.Command(space).ClearTurn()
			sh.State.Apply(space[:len(c)])
			sh.Journal.Commit(len(c))
			return
		}
	}
}

// finish seals the streams, and returns the first error that the mender met.
func (m *mender) finish() error {
	for _, session := range m.store.Sessions[1:] {
		for _, st := range session.Streams {
			st.Seal()
		}
	}
	return m.err
}
