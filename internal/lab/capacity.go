package lab

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"
)

// stepsInBudget is enough to climb, narrow down and confirm, with time between.
const stepsInBudget = 28

// capacityName is the name of a search's result.
const capacityName = "capacity"

// SearchPlan bounds a search for capacity.
type SearchPlan struct {
	Objective                  Objective
	MinPerSecond, MaxPerSecond int
	Budget                     time.Duration
	// Progress gets a line for each step.
	Progress io.Writer
}

// FindCapacity searches for the highest rate that holds an objective. If the
// venue fails or ctx ends, the report has what was found, beside the error.
func FindCapacity(ctx context.Context, t Target, p SearchPlan) (_ *Report, err error) {
	switch {
	case p.MinPerSecond < 1 || p.MinPerSecond > p.MaxPerSecond || p.MaxPerSecond > maxPerSecond:
		return nil, fmt.Errorf("--min-rate and --max-rate must be in order, from 1 to %d", maxPerSecond)
	case p.Budget < time.Second || p.Budget > maxLength:
		return nil, errors.New("--budget must be from 1s to 24h")
	}
	r, err := openRig(ctx, t)
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, r.close()) }()
	start, length := time.Now(), (p.Budget / stepsInBudget).Round(time.Millisecond)
	r.report.Settings["slo"], r.report.Settings["duration"] = p.Objective.String(), length.String()
	if err := r.warmUp(p.MinPerSecond, length); err != nil {
		return nil, err
	}
	s := &search{lowest: p.MinPerSecond, highest: p.MaxPerSecond}
	if err = r.search(ctx, s, &p, start, length); len(s.tried) == 0 {
		return nil, cmp.Or(err, errors.New("--budget ran out before the first step"))
	} else if err != nil {
		r.report.note("The search was cut short: %v.", err)
	}
	r.report.conclude(s, p.Objective)
	return r.report, err
}

func (r *rig) search(ctx context.Context, s *search, p *SearchPlan, start time.Time, length time.Duration) error {
	// A request given up on has then missed every bound.
	patience := length / 4
	for _, b := range p.Objective {
		patience = max(patience, b.latency)
	}
	for {
		left := p.Budget - time.Since(start)
		rate := s.next(left < 3*length)
		if rate == 0 {
			return nil
		}
		if left < length {
			r.report.note("Time ran out before the search had settled; a larger --budget will narrow it.")
			return nil
		}
		step, err := r.run(r.profile(rate, length), length, patience)
		if err := cmp.Or(err, interruption(ctx)); err != nil {
			return err
		}
		held := p.Objective.holds(&step)
		step.OfferedPerSecond, step.Held = float64(rate), &held
		s.record(rate, held, !step.keptUp() || step.Throttled)
		r.report.Steps = append(r.report.Steps, step)
		fmt.Fprintf(p.Progress, "[%3.0fs of %.0fs] %10s/s  %-14s %s\n", time.Since(start).Seconds(), p.Budget.Seconds(),
			formatRate(float64(rate)), p.Objective.measured(&step), step.Verdict())
	}
}

// conclude fills in the capacity from the steps.
func (r *Report) conclude(s *search, o Objective) {
	best, above := s.bracket()
	last := func(t *trial, held bool) *Step {
		for i, step := range slices.Backward(r.Steps) {
			if step.OfferedPerSecond == float64(t.perSecond) && *step.Held == held {
				return &r.Steps[i]
			}
		}
		panic("lab: a trial without its step")
	}
	r.Capacity = &Capacity{Objective: o.String()}
	var shown *Step
	if above != nil {
		shown = last(above, false)
		b, _ := o.tightest(shown)
		r.Capacity.FailedPerSecond, r.Capacity.Limit = shown.OfferedPerSecond, shown.limit(b.percentile)
	}
	if best != nil {
		shown = last(best, true)
		r.Capacity.PerSecond = shown.OfferedPerSecond
	} else {
		r.note("At the lowest rate it measured %s. The percentiles shown are from there.", o.measured(shown))
	}
	if best != nil && best.holds < agreeing {
		r.note("That rate held once, and was not tried again.")
	}
	result := shown.result(capacityName)
	result.MessagesPerSecond = r.Capacity.PerSecond
	r.Add(result)
}
