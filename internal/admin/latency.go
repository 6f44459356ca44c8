package admin

import (
	"context"
	"net/url"
	"time"

	"github.com/curb/curb/perf"
)

const (
	// sampleSpacing is a little under the page's second, which drifts.
	sampleSpacing = 900 * time.Millisecond
	maxSamples    = 120
)

// LatencySeries is one stage on one thread, over time.
type LatencySeries struct {
	Thread string `json:"thread"`
	CPU    int    `json:"cpu"` // negative if the thread is not pinned
	Stage  string `json:"stage"`
	// Samples each cover the time since the one before.
	Samples []LatencySample `json:"samples"`
}

// LatencySample is the percentiles of an interval that ends at UnixMillis.
type LatencySample struct {
	UnixMillis int64 `json:"unix_ms"`
	perf.Summary
}

// history samples only when it is read: sampling makes garbage, and a venue
// that nobody watches should never collect any. One goroutine at a time may
// call it.
type history struct {
	readers []*perf.IntervalReader
	series  []LatencySeries // by reader, then stage
	sampled time.Time
}

func newHistory(recorders []*perf.Recorder) *history {
	h := &history{series: make([]LatencySeries, len(recorders)*int(perf.StageCount))}
	for _, recorder := range recorders {
		h.readers = append(h.readers, recorder.NewIntervalReader())
	}
	return h
}

// read returns the stages that have ever been recorded. Later samples leave
// what it returned as it is.
func (h *history) read(context.Context) ([]LatencySeries, error) {
	if now := time.Now(); now.Sub(h.sampled) >= sampleSpacing {
		h.sampled = now
		h.sample(now.UnixMilli())
	}
	used := []LatencySeries{}
	for _, series := range h.series {
		if len(series.Samples) > 0 {
			used = append(used, series)
		}
	}
	return used, nil
}

func (h *history) sample(unixMillis int64) {
	for i, reader := range h.readers {
		interval := reader.Next()
		for stage := range perf.StageCount {
			s, summary := &h.series[i*int(perf.StageCount)+int(stage)], perf.Summarize(interval.Stages[stage])
			if summary.Count > 0 || len(s.Samples) > 0 {
				s.Thread, s.CPU, s.Stage = interval.Thread, interval.CPU, stage.String()
				s.Samples = append(s.Samples[max(len(s.Samples)+1-maxSamples, 0):], LatencySample{unixMillis, summary})
			}
		}
	}
}

func (a *api) getLatency(ctx context.Context, _ url.Values) ([]LatencySeries, error) {
	return a.history.get(ctx)
}
