package lab

import (
	"io"
	"strings"
	"testing"
	"time"

	"github.com/HdrHistogram/hdrhistogram-go"

	"github.com/curb/curb/perf"
)

// searchModel searches a venue that holds from floor to capacity, except that
// the outcome of step number noisy is reversed.
func searchModel(floor, capacity, noisy int) (found, steps int) {
	s := &search{lowest: 1000, highest: maxPerSecond}
	for rate := s.next(false); rate != 0 && steps < 1000; rate = s.next(false) {
		held := rate >= floor && rate <= capacity
		s.record(rate, held != (steps == noisy), rate > 2*capacity)
		steps++
	}
	if best, _ := s.bracket(); best != nil {
		found = best.perSecond
	}
	return found, steps
}

func TestSearchSurvivesAnyOneNoisyStep(t *testing.T) {
	for _, capacity := range []int{1000, 3900, 77_000, 1_300_000, maxPerSecond} {
		for noisy := -1; noisy < 25; noisy++ {
			found, steps := searchModel(0, capacity, noisy)
			if found > capacity || float64(found)*resolution < float64(capacity) || steps > 45 || noisy < 0 && steps > stepsInBudget-4 {
				t.Errorf("capacity %d, noise at step %d: found %d in %d steps", capacity, noisy, found, steps)
			}
		}
	}
}

func TestSearchLooksPastSlowLowRates(t *testing.T) {
	if found, _ := searchModel(10_000, 100_000, -1); found < 95_000 {
		t.Errorf("found %d", found)
	}
	if found, steps := searchModel(1e9, 50_000, -1); found != 0 || steps > stepsInBudget {
		t.Errorf("where nothing holds, found %d in %d steps", found, steps)
	}
}

func TestObjectiveText(t *testing.T) {
	var o Objective
	if err := o.UnmarshalText([]byte("p99.9=200us, max=5ms")); err != nil || o.String() != "p99.9=200µs,max=5ms" {
		t.Errorf("got %v, %v", o, err)
	}
	for _, bad := range []string{"", "p99", "p99=200", "99=1ms", "p999=1ms", "pNaN=1ms", "p0=1ms", "p99=-1ms", "p99=1h"} {
		if o.UnmarshalText([]byte(bad)) == nil {
			t.Errorf("%q was accepted", bad)
		}
	}
}

func TestNoRateHolds(t *testing.T) {
	report := must(FindCapacity(t.Context(), smallTarget(), SearchPlan{
		Objective: Objective{{99, time.Nanosecond}}, MinPerSecond: 1000, MaxPerSecond: 1000, Budget: 4 * time.Second, Progress: io.Discard,
	}))
	var text strings.Builder
	if err := report.WriteText(&text); err != nil || report.Results[0].MessagesPerSecond != 0 ||
		!strings.Contains(text.String(), "No rate holds p99=1ns") || !strings.Contains(text.String(), "Limited by the") {
		t.Errorf("%v\n%s", err, &text)
	}
}

func histogramOf(values ...int64) *hdrhistogram.Histogram {
	h := perf.NewHistogram()
	for _, nanos := range values {
		perf.RecordClamped(h, nanos, 1)
	}
	return h
}

func TestLimitNamesTheSlowestStage(t *testing.T) {
	for _, c := range []struct {
		want                                  string
		lag, roundTrip, readToWrite, ringWait int64
		commandStalls, replyStalls            uint64
	}{
		{limitGenerator, 900, 100, 50, 10, 0, 0},
		{limitMatcher, 10, 990, 950, 900, 0, 0},
		{limitReply, 10, 990, 950, 20, 0, 0},
		{limitLoop, 10, 990, 50, 20, 0, 0},
		{limitMatcher, 10, 100, 90, 80, 0, 0}, // the rest was a wait for the window
		{limitMatcher, 10, 990, 50, 20, 7, 0},
		{limitLoop, 10, 990, 950, 900, 2, 7},
	} {
		s := Step{sendLag: histogramOf(c.lag), roundTrip: histogramOf(c.roundTrip), CommandStalls: c.commandStalls, ReplyStalls: c.replyStalls}
		s.histograms.Overall = histogramOf(1000)
		s.stages[perf.RingWait], s.stages[perf.Match], s.stages[perf.ReadToWrite] = histogramOf(c.ringWait), histogramOf(5), histogramOf(c.readToWrite)
		if got := s.limit(99); got.Stage != c.want {
			t.Errorf("%+v: got %+v", c, got)
		}
	}
}
