package load

import (
	"fmt"
	"time"

	"github.com/HdrHistogram/hdrhistogram-go"

	"github.com/curb/curb/internal/measure/report"
	"github.com/curb/curb/perf"
	"github.com/curb/curb/wire/pillar"
)

// maxIntervals bounds a run's histograms. A longer run has longer intervals.
const maxIntervals = 600

// tally counts one run, on the generator's thread.
type tally struct {
	intervalNanos      int64
	intervals          []*hdrhistogram.Histogram // by when a request was due
	sendLag, roundTrip *hdrhistogram.Histogram

	answered, unanswered, rejected, fills int64
	lastReplyNanos, lastDueNanos          int64
	firstReject                           pillar.ReasonCode
	throttled                             bool
}

func newTally(length time.Duration) *tally {
	interval := time.Second * (1 + (length-1)/(maxIntervals*time.Second))
	t := &tally{intervalNanos: int64(interval), sendLag: perf.NewHistogram(), roundTrip: perf.NewHistogram()}
	for range 1 + (length-1)/interval {
		h := perf.NewHistogram()
		h.Reset() // takes its page faults now
		t.intervals = append(t.intervals, h)
	}
	return t
}

func (t *tally) record(dueNanos, nowNanos int64) {
	t.lastDueNanos = max(t.lastDueNanos, dueNanos)
	perf.RecordClamped(t.intervals[min(int(dueNanos/t.intervalNanos), len(t.intervals)-1)], nowNanos-dueNanos, 1)
}

func (t *tally) answer(dueNanos, sentNanos, nowNanos int64) {
	perf.RecordClamped(t.roundTrip, nowNanos-sentNanos, 1)
	t.answered, t.lastReplyNanos = t.answered+1, nowNanos
	t.record(dueNanos, nowNanos)
}

func (t *tally) miss(dueNanos, nowNanos int64) {
	t.unanswered++
	t.record(dueNanos, nowNanos)
}

func (t *tally) lag(nanos int64) { perf.RecordClamped(t.sendLag, nanos, 1) }

func (t *tally) reject(reason pillar.ReasonCode) {
	if t.rejected++; t.rejected == 1 {
		t.firstReject = reason
	}
}

// step sums up a run whose schedule began at start and had the given length.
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
		Latency:           perf.Summarize(overall), SendLag: perf.Summarize(t.sendLag),
		Unanswered: t.unanswered, Rejected: t.rejected, Fills: t.fills, Throttled: t.throttled,
	}
	if t.rejected > 0 {
		s.FirstReject = fmt.Sprintf("%v (%d)", t.firstReject, uint16(t.firstReject))
	}
	return Outcome{Step: s, histograms: perf.Histograms{Overall: overall, Intervals: intervals}, sendLag: t.sendLag, roundTrip: t.roundTrip}
}
