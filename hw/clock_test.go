package hw

import (
	"testing"
	"time"
)

// The runtime's clock is read on both sides of each reading, so load can only
// widen the range that passes.
func TestClockKeepsTime(t *testing.T) {
	for _, clock := range []*Clock{SystemClock(), newClock(0)} {
		outerStart, start, innerStart := time.Now(), clock.Now(), time.Now()
		time.Sleep(20 * time.Millisecond)
		inner, end, outer := time.Since(innerStart), clock.Now(), time.Since(outerStart)
		if got := time.Duration(end - start); start <= 0 || got < inner*99/100 || got > outer*101/100 {
			t.Errorf("%s counted %v from %d, want %v to %v", clock.Source(), got, start, inner, outer)
		}
	}
}

func TestAGlanceLiesBetweenTwoReadings(t *testing.T) {
	for _, clock := range []*Clock{SystemClock(), newClock(0)} {
		before := clock.Now()
		time.Sleep(time.Millisecond)
		glance := clock.Glance()
		time.Sleep(time.Millisecond)
		if after := clock.Now(); glance <= before || glance >= after {
			t.Errorf("%s: %d is not from %d to %d", clock.Source(), glance, before, after)
		}
	}
}

func TestScaleLastsACentury(t *testing.T) {
	const seconds = 100 * 365 * 86400
	for _, hertz := range []uint64{24e6, 1e9, 2.1e9, 5e9} {
		if got := scale(seconds*hertz, newClock(hertz).nanosPerTick) / 1e9; got < seconds-5 || got > seconds {
			t.Errorf("a century at %d Hz came to %d s", hertz, got)
		}
	}
}

func TestClockDoesNotAllocate(t *testing.T) {
	if allocs := testing.AllocsPerRun(100, func() { Now() }); allocs != 0 {
		t.Errorf("%v allocations", allocs)
	}
}

func BenchmarkClock(b *testing.B) {
	for name, clock := range map[string]*Clock{"system": SystemClock(), "runtime": newClock(0)} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				clock.Now()
			}
		})
	}
}
