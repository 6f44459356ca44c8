package load

import (
	"github.com/HdrHistogram/hdrhistogram-go"

	"github.com/curb/curb/internal/measure/report"
	"github.com/curb/curb/perf"
)

type Outcome struct {
	report.Step

	histograms perf.Histograms
	roundTrip  *hdrhistogram.Histogram
	sendLag    *hdrhistogram.Histogram
	stages     [perf.StageCount]*hdrhistogram.Histogram
	sharesCPU  bool
}

func (o *Outcome) LatencyNanos(percentile float64) int64 {
	return o.histograms.Overall.ValueAtPercentile(percentile)
}

// KeptUp reports whether replies came as fast as requests were due.
func (o *Outcome) KeptUp() bool {
	return o.Unanswered == 0 && o.AnsweredPerSecond >= 0.95*o.OfferedPerSecond
}

// MostlyAccepted is false where over 1% of requests were rejected. Rejects are
// cheap, so such a step flatters the venue.
func (o *Outcome) MostlyAccepted() bool { return o.Rejected*100 <= o.Latency.Count }

func (o *Outcome) Result(name string) perf.Result {
	histograms := o.histograms
	return perf.Result{
		Name: name, MessagesPerSecond: o.AnsweredPerSecond, AllocsPerMessage: o.AllocsPerMessage,
		P50Nanos: o.Latency.P50Nanos, P99Nanos: o.Latency.P99Nanos, P999Nanos: o.Latency.P999Nanos, Histograms: &histograms,
	}
}
