package capacity

import (
	"math"
	"slices"
)

const (
	// climbRatio is the factor by which the rate rises until a step fails.
	climbRatio = 4
	// resolution ends the search once the rate that failed is within this factor of
	// the rate that held.
	resolution = 1.05
	// stepsToConfirm is how many steps at one rate must agree before a failure or
	// the final answer is believed. That makes it the best of three.
	stepsToConfirm = 2
)

// search chooses the rates to try, from the results so far. It knows nothing of
// venues or clocks, so tests can run it against a model. Only the goroutine in Find
// calls it.
type search struct {
	lowest, highest int
	// tried is sorted by rate.
	tried []trial
}

// trial counts the steps at one rate that held and that failed.
type trial struct {
	perSecond    int
	holds, fails int
	// overloaded is set if, in the latest step, the venue fell behind or its
	// throttle was exceeded. A higher rate cannot then do better.
	overloaded bool
}

func (s *search) record(perSecond int, held, overloaded bool) {
	i, found := slices.BinarySearchFunc(s.tried, perSecond, func(t trial, rate int) int { return t.perSecond - rate })
	if !found {
		s.tried = slices.Insert(s.tried, i, trial{perSecond: perSecond})
	}
	t := &s.tried[i]
	if t.overloaded = overloaded; held {
		t.holds++
	} else {
		t.fails++
	}
}

// bracket returns the highest rate that held more often than it failed, and the
// next higher rate that was tried. The capacity lies between them. If no rate held,
// best is nil and above is the lowest tried. If none above best was tried, above is
// nil.
func (s *search) bracket() (best, above *trial) {
	for i := len(s.tried) - 1; i >= 0; i-- {
		if s.tried[i].holds > s.tried[i].fails {
			return &s.tried[i], above
		}
		above = &s.tried[i]
	}
	return nil, above
}

// next returns the rate to try, or 0 when the search is done. It climbs until a
// rate fails, confirms the failure, bisects the gap on a logarithmic scale, and
// confirms the answer. When time is short, it confirms the best rate so far before
// anything else.
func (s *search) next(timeIsShort bool) int {
	best, above := s.bracket()
	switch {
	case best == nil:
		return s.nextWithoutHold()
	case timeIsShort && best.holds < stepsToConfirm:
		return best.perSecond
	case above == nil && best.perSecond < s.highest:
		return min(best.perSecond*climbRatio, s.highest)
	case above != nil && above.fails < stepsToConfirm:
		return above.perSecond
	case above != nil && float64(above.perSecond) > resolution*float64(best.perSecond) && above.perSecond > best.perSecond+1:
		return max(roundToThreeDigits(math.Sqrt(float64(best.perSecond)*float64(above.perSecond))), best.perSecond+1)
	case best.holds < stepsToConfirm:
		return best.perSecond
	}
	return 0
}

// nextWithoutHold chooses a rate while none has held. It keeps climbing until the
// venue is overloaded, because threads that sleep between messages can make a low
// rate slower than a higher one. Then it gives each failed rate a second try.
func (s *search) nextWithoutHold() int {
	if len(s.tried) == 0 {
		return s.lowest
	}
	if top := s.tried[len(s.tried)-1]; !top.overloaded && top.perSecond < s.highest {
		return min(top.perSecond*climbRatio, s.highest)
	}
	for _, t := range s.tried {
		if t.fails < stepsToConfirm {
			return t.perSecond
		}
	}
	return 0
}

// roundToThreeDigits keeps three significant digits, so that the rates in a report
// are easy to read.
func roundToThreeDigits(rate float64) int {
	unit := math.Pow10(max(int(math.Log10(rate))-2, 0))
	return int(math.Round(rate/unit) * unit)
}
