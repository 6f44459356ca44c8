package gateway_test

import (
	"testing"
	"time"
)

func TestAStepGivesOneSignOfLifeAndNoneIsSkipped(t *testing.T) {
	r := newRig(t)
	peers := []*peer{r.login(1), r.login(1), r.login(1), r.login(2)}
	r.Shared.Clock.Advance(time.Second)
	heard := map[*peer]bool{}
	for step := 1; step <= len(peers); step++ {
		r.Loops[0].Step()
		for _, p := range peers {
			for p.Next() != nil {
				heard[p] = true
			}
		}
		if more := r.Loops[0].Ready(); len(heard) != step || more != (step < len(peers)) {
			t.Fatalf("after step %d, %d connections have heard, and Ready is %v", step, len(heard), more)
		}
	}
}
