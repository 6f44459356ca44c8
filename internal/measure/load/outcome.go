package load

import (
	"github.com/HdrHistogram/hdrhistogram-go"

	"github.com/curb/curb/internal/measure/report"
	"github.com/curb/curb/perf"
)

// Outcome is everything measured in one run: the figures that go into a report, and
// the histograms behind them, from which any percentile can be read. It shares
// nothing with later runs, and one goroutine at a time may use it.
type Outcome struct {
	report.Step

	// histograms holds the latency from when each request was due and, for a local
	// venue, what each of its threads recorded.
	histograms perf.Histograms
	// roundTrip holds the latency from when each request was really sent, and
	// sendLag how late the generator sent it through its own fault.
	roundTrip *hdrhistogram.Histogram
	sendLag   *hdrhistogram.Histogram
	// stages holds the time spent in each stage of a local venue, over all its
	// threads. The entries are nil for a remote venue.
	stages [perf.StageCount]*hdrhistogram.Histogram
	// sharesCPU is set if the generator competed with an event loop for a CPU.
	sharesCPU bool
}

// LatencyNanos returns the latency at a percentile from 0 to 100, counted from when
// each request was due.
func (o *Outcome) LatencyNanos(percentile float64) int64 {
	return o.histograms.Overall.ValueAtPercentile(percentile)
}

// KeptUp reports whether every request was answered, at no less than 95% of the
// rate at which they were due.
func (o *Outcome) KeptUp() bool {
	return o.Unanswered == 0 && o.AnsweredPerSecond >= 0.95*o.OfferedPerSecond
}

// MostlyAccepted reports whether at most 1% of the requests were rejected. Rejects
// are cheap, so a run with more of them flatters the venue.
func (o *Outcome) MostlyAccepted() bool { return o.Rejected*100 <= o.Latency.Count }

// Result returns the run in the form that all benchmarks share, under the given
// name.
func (o *Outcome) Result(name string) perf.Result {
	histograms := o.histograms
	return perf.Result{
		Name: name, MessagesPerSecond: o.AnsweredPerSecond, AllocsPerMessage: o.AllocsPerMessage,
		P50Nanos: o.Latency.P50Nanos, P99Nanos: o.Latency.P99Nanos, P999Nanos: o.Latency.P999Nanos, Histograms: &histograms,
		P90Nanos: o.LatencyNanos(90), TypicalP99Nanos: o.TypicalP99Nanos,
	}
}
