package store

import (
	"github.com/curb/curb/internal/command"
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

// finishInbox runs the commands that a loop had accepted and a shard had not yet journaled.
func (m *mender) finishInbox(inbox *surveyedLog) error {
	if inbox.Inspection == nil {
		return nil
	}
	return inbox.walk(inbox.From(), inbox.cut, func(c command.Command) bool {
		for i, sh := range m.store.Shards {
			if c.IsFor(i) && c.Ordinal() > sh.State.Progress(c.Session()).Ordinal {
				m.run(i, c)
			}
		}
		return true
	})
}

// run journals a command and runs it, as a shard's worker would.
func (m *mender) run(index int, c command.Command) {
	sh := m.store.Shards[index]
	for m.shard = index; m.err == nil; m.err = sh.Journal.Maintain() {
		if space := sh.Journal.Reserve(len(c)); space != nil {
			copy(space, c)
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
