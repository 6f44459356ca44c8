package capacity

import (
	"io"
	"strings"
	"testing"
	"time"

	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/measure/load"
	"github.com/curb/curb/wire/pillar"
)

// searchModel searches a venue that holds from floor to capacity, except that
// the outcome of step number noisy is reversed.
func searchModel(floor, capacity, noisy int) (found, steps int) {
	s := &search{lowest: 1000, highest: load.MaxPerSecond}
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
	for _, capacity := range []int{1000, 3900, 77_000, 1_300_000, load.MaxPerSecond} {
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
	target := load.Target{MIC: pillar.XASE, Profile: "mixed", SymbolCount: 2, Burst: 1, Mid: 10 * core.Dollar}
	r, err := Find(t.Context(), target, Plan{
		Objective: Objective{{99, time.Nanosecond}}, MinPerSecond: 1000, MaxPerSecond: 1000, Budget: 4 * time.Second, Progress: io.Discard,
	})
	if err != nil {
		t.Fatal(err)
	}
	var text strings.Builder
	if err := r.WriteText(&text); err != nil || r.Results[0].MessagesPerSecond != 0 ||
		!strings.Contains(text.String(), "No rate holds p99=1ns") || !strings.Contains(text.String(), "Limited by the") {
		t.Errorf("%v\n%s", err, &text)
	}
}
