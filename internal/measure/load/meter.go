package load

import (
	"context"
	"time"

	"github.com/curb/curb/internal/daemon"
	"github.com/curb/curb/perf"
)

// venueMeter reads what a local venue records about itself during one run: the time
// spent in each stage, and how often its rings were full. The venue's figures are
// cumulative, so the meter notes them before the run and reports the difference.
// For a remote venue it does nothing. Only the generator's goroutine may call it.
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

// stalls returns how often, since the venue started, the rings to the shards and
// those back from them have been full. If the venue does not answer, it returns the
// counts from before the run, so that the difference is 0.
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

// read adds to o what the venue has recorded since the meter was made.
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
