package capacity

import (
	"math"
	"slices"
)

const (
	// climb is the ratio between rates until one fails.
	climbRatio = 4
	// resolution is how close the rates that held and failed must come.
	resolution = 1.05
	// stepsToConfirm is how many steps at a rate must agree, of three at most, for a
	// failure or the final answer to stand.
	stepsToConfirm = 2
)

// search chooses the rates to try. It knows nothing of venues or clocks.
type search struct {
	lowest, highest int
	tried           []trial // by rate
}

// trial is the steps at one rate.
type trial struct {
	perSecond    int
	holds, fails int
	overloaded   bool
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

// bracket returns the highest rate that mostly held, and the next one tried.
// Either may be nil.
func (s *search) bracket() (best, above *trial) {
	for i := len(s.tried) - 1; i >= 0; i-- {
		if s.tried[i].holds > s.tried[i].fails {
			return &s.tried[i], above
		}
		above = &s.tried[i]
	}
	return nil, above
}

// next returns the rate to try, or 0 when the search is done. When time is
// short, it confirms what it has before it looks further.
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

// nextWithoutHold climbs past failures until the venue is overloaded: threads
// that sleep between messages can make a low rate slower than a higher one.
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

func roundToThreeDigits(rate float64) int {
	unit := math.Pow10(max(int(math.Log10(rate))-2, 0))
	return int(math.Round(rate/unit) * unit)
}
