// Package capacity finds the highest rate of requests at which a venue still meets
// a latency objective, such as a 99th percentile of 200 µs.
//
// The search is a series of steps, each a short run of package load at one rate. It
// raises the rate until a step fails, and then narrows the gap between the rates
// that held and failed. Steps are repeated where it matters, so that one pause of
// the machine does not decide the answer.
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

// stepsInBudget divides the time budget into steps. It allows for raising the rate,
// narrowing the gap and confirming the answer, and for the time between steps.
const stepsInBudget = 28

// Plan says what a search looks for and how far it may go. Find works on its own
// copy.
type Plan struct {
	Objective Objective
	// MinPerSecond and MaxPerSecond are the lowest and highest rates to try.
	MinPerSecond, MaxPerSecond int
	// Budget is about how long the whole search may take. A larger one gives longer
	// steps.
	Budget time.Duration
	// Progress receives a line after each step.
	Progress io.Writer
}

// Find searches for the highest rate at which the target holds the plan's
// objective. Finding that no rate holds is not an error: the report's capacity is
// then 0. If the venue fails or ctx ends after the first step, Find returns the
// error together with a report of what it had found.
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

// runSteps runs a step of the given length at each rate that s asks for, until s is
// done or the budget is spent. It adds the steps to the rig's report, and returns
// their outcomes.
func runSteps(ctx context.Context, r *load.Rig, s *search, p *Plan, start time.Time, length time.Duration) (outcomes []load.Outcome, _ error) {
	// Wait for replies at least as long as the loosest bound. An unanswered request
	// is timed only until the wait ends, and must not appear to have met a bound.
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

// conclude adds the search's answer to the report. The bottleneck comes from the
// lowest rate that failed above the answer. The latencies come from the rate that
// held, or from the lowest rate if none did.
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
