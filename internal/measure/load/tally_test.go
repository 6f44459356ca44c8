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

// Every request takes 100 ns, but for those in a pause. One long pause is in few windows, and many
// short ones are in all.
func TestTheTypicalP99LeavesOutOnlyRarePauses(t *testing.T) {
	const requests = 100 * 1000
	for want, paused := range map[int64]func(i int64) bool{
		100: func(i int64) bool { return i < requests/20 },
		200: func(i int64) bool { return i%20 == 0 },
	} {
		counts := newTally(time.Second)
		for i := range int64(requests) {
			due, latency := i*int64(time.Second)/requests, int64(100)
			if paused(i) {
				latency = 200
			}
			counts.answer(due, due, due+latency)
		}
		if o := counts.outcome(time.Now(), time.Second); o.TypicalP99Nanos != want || o.Latency.P99Nanos != 200 {
			t.Errorf("typical p99 %d and p99 %d; want %d and 200", o.TypicalP99Nanos, o.Latency.P99Nanos, want)
		}
	}
}
