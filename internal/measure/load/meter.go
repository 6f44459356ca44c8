package load

import (
	"context"
	"time"

	"github.com/curb/curb/internal/daemon"
	"github.com/curb/curb/perf"
)

// venueMeter reads what a local venue records during one run.
type venueMeter struct {
	local                      *daemon.Server // nil for a remote venue
	readers                    []*perf.IntervalReader
	commandStalls, replyStalls uint64
}

func newVenueMeter(local *daemon.Server) *venueMeter {
	m := &venueMeter{local: local}
	if local != nil {
		for _, recorder := range local.Recorders() {
			m.readers = append(m.readers, recorder.NewIntervalReader())
		}
		m.commandStalls, m.replyStalls = m.stalls()
	}
	return m
}

// stalls returns how often rings have been full, or the last counts if a loop
// does not answer.
func (m *venueMeter) stalls() (commands, replies uint64) {
	ctx, cancel := context.WithTimeout(context.Background(), time.Second)
	defer cancel()
	status, err := m.local.Status(ctx)
	if err != nil {
		return m.commandStalls, m.replyStalls
	}
	for _, shard := range status.Shards {
		for _, rings := range shard.Rings {
			commands, replies = commands+rings.CommandStalls, replies+rings.ReplyStalls
		}
	}
	return commands, replies
}

func (m *venueMeter) read(o *Outcome) {
	if m.local == nil {
		return
	}
	commands, replies := m.stalls()
	o.CommandStalls, o.ReplyStalls = commands-m.commandStalls, replies-m.replyStalls
	for _, reader := range m.readers {
		o.histograms.Threads = append(o.histograms.Threads, reader.Next())
	}
	o.Stages = map[string]perf.Summary{}
	for stage := range perf.StageCount {
		o.stages[stage] = perf.NewHistogram()
		for _, thread := range o.histograms.Threads {
			o.stages[stage].Merge(thread.Stages[stage])
		}
		o.Stages[stage.String()] = perf.Summarize(o.stages[stage])
	}
}
