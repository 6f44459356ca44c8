package load

import (
	"testing"

	"github.com/HdrHistogram/hdrhistogram-go"

	"github.com/curb/curb/perf"
)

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
		{limitMatcher, 10, 100, 90, 80, 0, 0}, // the rest was a wait for room on the connection
		{limitMatcher, 10, 990, 50, 20, 7, 0},
		{limitLoop, 10, 990, 950, 900, 2, 7},
	} {
		s := Outcome{sendLag: histogramOf(c.lag), roundTrip: histogramOf(c.roundTrip)}
		s.CommandStalls, s.ReplyStalls = c.commandStalls, c.replyStalls
		s.histograms.Overall = histogramOf(1000)
		s.stages[perf.RingWait], s.stages[perf.Match], s.stages[perf.ReadToWrite] = histogramOf(c.ringWait), histogramOf(5), histogramOf(c.readToWrite)
		if got := s.Limit(99); got.Stage != c.want {
			t.Errorf("%+v: got %+v", c, got)
		}
	}
}
