package bench

import (
	"context"
	"math"
	"runtime"
	"time"

	"github.com/HdrHistogram/hdrhistogram-go"

	"github.com/curb/curb/hw"
	"github.com/curb/curb/perf"
)

// maxRunTime ends a run early on a slow machine.
const maxRunTime = 1500 * time.Millisecond

// sample is the raw measurement of one run. It is plain data, with exported fields
// because Shm's client process sends it to its parent as JSON.
type sample struct {
	// Messages counts the requests that were answered.
	Messages int64
	Nanos    int64
	Mallocs  uint64
	Latency  *hdrhistogram.Snapshot
}

func (s *sample) result(name string) perf.Result {
	histogram := hdrhistogram.Import(s.Latency)
	summary := perf.Summarize(histogram)
	return perf.Result{
		Name: name, MessagesPerSecond: float64(s.Messages) / (float64(s.Nanos) / 1e9),
		P50Nanos: summary.P50Nanos, P99Nanos: summary.P99Nanos, P999Nanos: summary.P999Nanos,
		AllocsPerMessage: allocsPer(s.Mallocs, s.Messages),
		Histograms:       &perf.Histograms{Overall: histogram},
	}
}

// allocsPer rounds to two places, which makes the few allocations a second of
// background work read as none.
func allocsPer(mallocs uint64, messages int64) float64 {
	return math.Round(100*float64(mallocs)/float64(max(messages, 1))) / 100
}

// mallocs returns how many heap allocations this process has made so far.
func mallocs() uint64 {
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	return stats.Mallocs
}

// iteration does the smallest unit of a run's work, such as one round trip. It
// records the latency, and returns how many requests were answered.
type iteration func(latency *hdrhistogram.Histogram) (int, error)

// takeSample calls one until the given number of requests has been answered, and
// measures that. A pass a tenth as long comes first to warm up, and is discarded.
func takeSample(ctx context.Context, messages int, one iteration) (*sample, error) {
	s, latency := &sample{}, perf.NewHistogram()
	for _, count := range []int{messages / 10, messages} {
		latency.Reset()
		before, started := mallocs(), hw.Now()
		s.Messages = 0
		for iterations := 1; s.Messages < int64(count); iterations++ {
			n, err := one(latency)
			if err != nil {
				return nil, err
			}
			if s.Messages += int64(n); iterations%64 == 0 && (hw.Now()-started > int64(maxRunTime) || ctx.Err() != nil) {
				break
			}
		}
		s.Nanos, s.Mallocs = hw.Now()-started, mallocs()-before
	}
	s.Latency = latency.Export()
	return s, ctx.Err()
}
