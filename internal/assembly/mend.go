package assembly

import (
	"github.com/curb/curb/internal/shard"
)

// mender is the shards' output during recovery. Of the replies that a replay
// makes again, it stores exactly those that the streams lack.
type mender struct {
	shard.Discard
	engine *Engine
	shard  int
	err    error
}

// Commit implements shard.Output.
func (m *mender) Commit(r shard.Reply) {
	st, clock := m.engine.sessions[r.Session()].streams[r.Lane()], m.engine.config.Clock
	if st.Holds(r, m.shard) {
		return
	}
	for m.err == nil && !st.Append(r, m.shard, clock.Wall(clock.Now())) {
		m.err = st.Log().Maintain()
	}
}

// finishInbox runs the commands that a loop had accepted and a shard had not
// yet journaled.
func (m *mender) finishInbox(inbox *SurveyedLog) error {
	if inbox.Inspection == nil {
		return nil
	}
	return inbox.Walk(inbox.Start(), func(c shard.Command) bool {
		for i, data := range m.engine.shards {
			if c.IsFor(i) && c.Ordinal() > data.state.Progress(c.Session()).Ordinal {
				m.run(i, c)
			}
		}
		return true
	})
}

func (m *mender) run(index int, c shard.Command) {
	data := m.engine.shards[index]
	for m.shard = index; m.err == nil; m.err = data.journal.Maintain() {
		if space := data.journal.Reserve(len(c)); space != nil {
			copy(space, c)
			data.state.Apply(space[:len(c)])
			data.journal.Commit(len(c))
			return
		}
	}
}

func (m *mender) finish() error {
	for _, data := range m.engine.sessions[1:] {
		for _, st := range data.streams {
			st.Seal()
		}
	}
	return m.err
}
