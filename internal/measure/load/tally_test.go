package load

import (
	"slices"
	"testing"
	"time"
)

func TestTallySplitsARunIntoSecondsByDueTime(t *testing.T) {
	const startMillis, length = 1_700_000_000_250, 1500 * time.Millisecond
	tally := newTally(length)
	for i, due := range []int64{0, 5e8, 12e8} {
		tally.answer(due, due, due+int64(i+1)*10_000)
	}
	outcome := tally.outcome(time.UnixMilli(startMillis), length)
	r := outcome.Result("a")
	if r.MessagesPerSecond != 2 || r.P50Nanos != 20095 || r.P99Nanos != 30079 || r.P999Nanos != 30079 {
		t.Errorf("%+v", r)
	}
	var got [][3]int64
	for _, h := range r.Histograms.Intervals {
		got = append(got, [3]int64{h.TotalCount(), h.StartTimeMs() - startMillis, h.EndTimeMs() - startMillis})
	}
	if want := [][3]int64{{2, 0, 1000}, {1, 1000, 1500}}; !slices.Equal(got, want) {
		t.Errorf("the intervals' counts, starts and ends are %v, want %v", got, want)
	}
}
