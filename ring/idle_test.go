package ring

import (
	"sync/atomic"
	"testing"
	"time"
)

func TestPolicyText(t *testing.T) {
	for want, name := range map[Policy]string{Park: "park", Yield: "yield", Spin: "spin"} {
		var got Policy
		text, _ := want.MarshalText()
		if err := got.UnmarshalText(text); err != nil || got != want || got.String() != name {
			t.Errorf("%s came back as %v, %v", name, got, err)
		}
	}
	if _, err := Policy(9).MarshalText(); err == nil || new(Policy).UnmarshalText([]byte("nap")) == nil {
		t.Error("an unknown policy was accepted")
	}
}

func TestOnlyParkArmsTheBell(t *testing.T) {
	for _, policy := range []Policy{Park, Yield, Spin} {
		var bell Bell
		idler := NewIdler(policy, &bell)
		idler.SpinFor, idler.Timeout = 1, 1
		for range 3 * pollsPerClockRead {
			idler.Idle(false)
		}
		if (bell.state == asleep) != (policy == Park) {
			t.Errorf("%v left the bell at %d", policy, bell.state)
		}
		if idler.Idle(true); bell.state != awake {
			t.Errorf("%v left the bell armed after work", policy)
		}
	}
}

func TestParkSpinsFirst(t *testing.T) {
	var bell Bell
	idler := NewIdler(Park, &bell)
	idler.SpinFor = time.Hour
	for range 10 * pollsPerClockRead {
		idler.Idle(false)
	}
	if bell.state != awake {
		t.Error("parked before the spin was over")
	}
}

// With a timeout of an hour, one lost wake-up stops the rally.
func TestBellLosesNoWakeUp(t *testing.T) {
	const turns = 6000
	var turn atomic.Int64
	bells := [3]*Bell{new(Bell), new(Bell), new(Bell)}
	done := make(chan struct{}, len(bells))
	for player, bell := range bells {
		go func() {
			idler := NewIdler(Park, bell)
			idler.SpinFor, idler.Timeout = time.Duration(player/2), time.Hour
			for next := int64(player); next < turns; {
				mine := turn.Load() == next
				if mine {
					turn.Add(1)
					next += int64(len(bells))
					for _, other := range bells { // needless rings must do no harm
						other.Ring()
					}
				}
				idler.Idle(mine)
			}
			done <- struct{}{}
		}()
	}
	for range bells {
		select {
		case <-done:
		case <-time.After(2 * time.Minute):
			t.Fatalf("stuck at turn %d", turn.Load())
		}
	}
}
