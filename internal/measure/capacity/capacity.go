package capacity

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/curb/curb/internal/measure/load"
	"github.com/curb/curb/internal/measure/report"
)

// stepsInBudget is enough to climb, narrow down and confirm, with time between.
const stepsInBudget = 28

// Plan bounds a search for capacity.
type Plan struct {
	Objective                  Objective
	MinPerSecond, MaxPerSecond int
	Budget                     time.Duration
	// Progress gets a line for each step.
	Progress io.Writer
}

// Find searches for the highest rate that holds an objective. If the
// venue fails or ctx ends, the report has what was found, beside the error.
func Find(ctx context.Context, t load.Target, p Plan) (_ *report.Report, err error) {
	switch {
	case p.MinPerSecond < 1 || p.MinPerSecond > p.MaxPerSecond || p.MaxPerSecond > load.MaxPerSecond:
		return nil, fmt.Errorf("--min-rate and --max-rate must be in order, from 1 to %d", load.MaxPerSecond)
	case p.Budget < time.Second || p.Budget > load.MaxLength:
		return nil, errors.New("--budget must be from 1s to 24h")
	}
	r, err := load.Open(ctx, t)
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, r.Close()) }()
	start, length := time.Now(), (p.Budget / stepsInBudget).Round(time.Millisecond)
	r.Report.Settings["slo"], r.Report.Settings["duration"] = p.Objective.String(), length.String()
	if err := r.WarmUp(p.MinPerSecond, length); err != nil {
		return nil, err
	}
	s := &search{lowest: p.MinPerSecond, highest: p.MaxPerSecond}
	outcomes, err := runSteps(ctx, r, s, &p, start, length)
	if len(s.tried) == 0 {
		return nil, cmp.Or(err, errors.New("--budget ran out before the first step"))
	} else if err != nil {
		r.Report.Note("The search was cut short: %v.", err)
	}
	conclude(r.Report, s, p.Objective, outcomes)
	return r.Report, err
}

func runSteps(ctx context.Context, r *load.Rig, s *search, p *Plan, start time.Time, length time.Duration) (outcomes []load.Outcome, _ error) {
	// A request given up on has then missed every bound.
	patience := length / 4
	for _, b := range p.Objective {
		patience = max(patience, b.latency)
	}
	for {
		left := p.Budget - time.Since(start)
		rate := s.next(left < 3*length)
		if rate == 0 {
			return outcomes, nil
		}
		if left < length {
			r.Report.Note("Time ran out before the search had settled; a larger --budget will narrow it.")
			return outcomes, nil
		}
		step, err := r.RunAt(ctx, rate, length, patience)
		if err != nil {
			return outcomes, err
		}
		held := p.Objective.holds(&step)
		step.OfferedPerSecond, step.Held = float64(rate), &held
		s.record(rate, held, !step.KeptUp() || step.Throttled)
		outcomes, r.Report.Steps = append(outcomes, step), append(r.Report.Steps, step.Step)
		fmt.Fprintf(p.Progress, "[%3.0fs of %.0fs] %10s/s  %-14s %s\n", time.Since(start).Seconds(), p.Budget.Seconds(),
			report.FormatRate(float64(rate)), p.Objective.measured(&step), step.Verdict())
	}
}

// conclude fills in the capacity from the steps.
func conclude(r *report.Report, s *search, o Objective, outcomes []load.Outcome) {
	best, above := s.bracket()
	last := func(t *trial, held bool) *load.Outcome {
		for i, step := range slices.Backward(outcomes) {
			if step.OfferedPerSecond == float64(t.perSecond) && *step.Held == held {
				return &outcomes[i]
			}
		}
		panic("capacity: a trial without its step")
	}
	r.Capacity = &report.Capacity{Objective: o.String()}
	var shown *load.Outcome
	if above != nil {
		shown = last(above, false)
		b, _ := o.tightest(shown)
		r.Capacity.FailedPerSecond, r.Capacity.Limit = shown.OfferedPerSecond, shown.Limit(b.percentile)
	}
	if best != nil {
		shown = last(best, true)
		r.Capacity.PerSecond = shown.OfferedPerSecond
	} else {
		r.Note("At the lowest rate it measured %s. The percentiles shown are from there.", o.measured(shown))
	}
	if best != nil && best.holds < stepsToConfirm {
		r.Note("That rate held once, and was not tried again.")
	}
	result := shown.Result(report.CapacityName)
	result.MessagesPerSecond = r.Capacity.PerSecond
	r.Add(result)
}
