package load

import (
	"fmt"
	"slices"
	"time"

	"github.com/HdrHistogram/hdrhistogram-go"

	"github.com/curb/curb/internal/measure/report"
	"github.com/curb/curb/perf"
	"github.com/curb/curb/wire/pillar"
)

// maxIntervals is the most latency histograms that a run keeps. Each covers a
// second, or several in a run too long for that.
const maxIntervals = 600

// windows is how many equal slices a run is cut into for its typical p99.
const windows = 29

// tally collects the counts and latencies of one run. It allocates everything
// beforehand. Only the generator's goroutine may call it.
type tally struct {
	intervalNanos int64
	// intervals holds a histogram of latency for each intervalNanos of the run. A
	// request belongs to the interval in which it was due.
	intervals          []*hdrhistogram.Histogram
	sendLag, roundTrip *hdrhistogram.Histogram
	// windows is the same as intervals, for each windowNanos.
	windowNanos int64
	windows     [windows]*hdrhistogram.Histogram

	answered, unanswered, rejected, fills int64
	lastReplyNanos, lastDueNanos          int64
	firstReject                           pillar.ReasonCode
	throttled                             bool
}

func newTally(length time.Duration) *tally {
	interval := time.Second * (1 + (length-1)/(maxIntervals*time.Second))
	t := &tally{intervalNanos: int64(interval), windowNanos: int64(length)/windows + 1, sendLag: touchedHistogram(), roundTrip: touchedHistogram()}
	for range 1 + (length-1)/interval {
		t.intervals = append(t.intervals, touchedHistogram())
	}
	for i := range t.windows {
		t.windows[i] = touchedHistogram()
	}
	return t
}

// touchedHistogram writes to a new histogram, which keeps its page faults out of the run.
func touchedHistogram() *hdrhistogram.Histogram {
	h := perf.NewHistogram()
	h.Reset()
	return h
}

func (t *tally) record(dueNanos, nowNanos int64) {
	t.lastDueNanos = max(t.lastDueNanos, dueNanos)
	perf.RecordClamped(t.intervals[min(int(dueNanos/t.intervalNanos), len(t.intervals)-1)], nowNanos-dueNanos, 1)
	perf.RecordClamped(t.windows[min(dueNanos/t.windowNanos, windows-1)], nowNanos-dueNanos, 1)
}

// typicalP99 is the median among the windows that had any requests, or 0.
func (t *tally) typicalP99() int64 {
	var tails []int64
	for _, h := range t.windows {
		if h.TotalCount() > 0 {
			tails = append(tails, h.ValueAtPercentile(99))
		}
	}
	if slices.Sort(tails); len(tails) == 0 {
		return 0
	}
	return tails[len(tails)/2]
}

// answer records a request whose first reply was read at nowNanos.
func (t *tally) answer(dueNanos, sentNanos, nowNanos int64) {
	perf.RecordClamped(t.roundTrip, nowNanos-sentNanos, 1)
	t.answered, t.lastReplyNanos = t.answered+1, nowNanos
	t.record(dueNanos, nowNanos)
}

// miss records a request that was still unanswered when the generator stopped
// waiting at nowNanos.
func (t *tally) miss(dueNanos, nowNanos int64) {
	t.unanswered++
	t.record(dueNanos, nowNanos)
}

// lag records how late the generator itself was in sending a request.
func (t *tally) lag(nanos int64) { perf.RecordClamped(t.sendLag, nanos, 1) }

func (t *tally) reject(reason pillar.ReasonCode) {
	if t.rejected++; t.rejected == 1 {
		t.firstReject = reason
	}
}

// outcome sums up a run that began at start and whose schedule had the given
// length. If replies went on after that, the answered rate is taken over the longer
// time.
func (t *tally) outcome(start time.Time, length time.Duration) Outcome {
	overall := perf.NewHistogram()
	intervals := t.intervals[:min(int(t.lastDueNanos/t.intervalNanos)+1, len(t.intervals))]
	for i, h := range intervals {
		from := time.Duration(int64(i) * t.intervalNanos)
		h.SetStartTimeMs(start.Add(from).UnixMilli())
		h.SetEndTimeMs(start.Add(min(from+time.Duration(t.intervalNanos), length)).UnixMilli())
		overall.Merge(h)
	}
	s := report.Step{
		OfferedPerSecond:  float64(t.answered+t.unanswered) / length.Seconds(),
		AnsweredPerSecond: float64(t.answered) / max(length, time.Duration(t.lastReplyNanos)).Seconds(),
		Latency:           perf.Summarize(overall), TypicalP99Nanos: t.typicalP99(), SendLag: perf.Summarize(t.sendLag),
		Unanswered: t.unanswered, Rejected: t.rejected, Fills: t.fills, Throttled: t.throttled,
	}
	if t.rejected > 0 {
		s.FirstReject = fmt.Sprintf("%v (%d)", t.firstReject, uint16(t.firstReject))
	}
	return Outcome{Step: s, histograms: perf.Histograms{Overall: overall, Intervals: intervals}, sendLag: t.sendLag, roundTrip: t.roundTrip}
}
