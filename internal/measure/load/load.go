// Package load measures a venue's latency while it is sent requests at a given
// rate.
//
// The load is open-loop: each request is due at a time fixed in advance, whatever
// has been answered, and its latency counts from that time. A client that waited
// for each reply would stop sending during a stall, and would record one slow
// request where real traders had suffered many.
//
// A [Target] says which venue to load and with what order flow, and [Run] measures
// it at the rates of a [Plan]. A caller that chooses each rate from the results so
// far, as package capacity does, uses a [Rig] directly.
package load

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/curb/curb/internal/measure/report"
	"github.com/curb/curb/perf"
)

const (
	// MaxLength is the longest that one run may last.
	MaxLength = 24 * time.Hour
	maxRuns   = 1000
)

// Plan says how hard and for how long Run loads a target. Run works on its own
// copy.
type Plan struct {
	// Rates are in requests a second, over all sessions. Each is run Runs times,
	// for Length each time. A recording sets its own pace and length, and so
	// ignores Rates and Length.
	Rates  []int
	Length time.Duration
	Runs   int
	// Patience is how long to wait for replies after the end of a run.
	Patience time.Duration
	// Progress receives a line as each run begins.
	Progress io.Writer
}

// Check refuses a plan that is out of range.
func (p *Plan) Check() error {
	switch {
	case len(p.Rates) == 0 || slices.Min(p.Rates) < 1 || slices.Max(p.Rates) > MaxPerSecond:
		return fmt.Errorf("--rate must be from 1 to %d", MaxPerSecond)
	case p.Length < time.Millisecond || p.Length > MaxLength:
		return errors.New("--duration must be from 1ms to 24h")
	case p.Runs < 1 || p.Runs*len(p.Rates) > maxRuns || p.Runs > maxRuns:
		return fmt.Errorf("--runs times the number of rates must be from 1 to %d", maxRuns)
	case p.Patience < time.Millisecond || p.Patience > time.Minute:
		return errors.New("--timeout must be from 1ms to 1m")
	}
	return nil
}

// Run loads the target at each rate of the plan, from the lowest up. If the venue
// fails on the way or ctx ends, it returns the error together with a report of what
// was measured until then.
func Run(ctx context.Context, t Target, p Plan) (_ *report.Report, err error) {
	if p.Rates = slices.Compact(slices.Sorted(slices.Values(p.Rates))); t.Recording != nil {
		p.Rates, p.Length = []int{1}, t.Recording.length
	}
	if err := p.Check(); err != nil {
		return nil, err
	}
	r, err := Open(ctx, t)
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, r.Close()) }()
	r.Report.Settings["duration"] = p.Length.String()
	if err := r.WarmUp(p.Rates[0], p.Length); err != nil {
		return nil, err
	}
	for _, rate := range p.Rates {
		if err := r.repeatRuns(ctx, rate, &p); err != nil {
			r.Report.Note("The test was cut short: %v.", err)
			return r.Report, err
		}
	}
	return r.Report, nil
}

// repeatRuns does the plan's runs at one rate. It adds a step to the report for
// each, and one result with their medians.
func (r *Rig) repeatRuns(ctx context.Context, perSecond int, p *Plan) (err error) {
	var results []perf.Result
	for run := 1; run <= p.Runs && err == nil; run++ {
		if err = r.affordRun(p.Length); err != nil {
			break
		}
		name, s := fmt.Sprintf("load-%s-%d", r.Profile, perSecond), schedule(r.profileAt(perSecond, p.Length))
		label := report.FormatRate(float64(perSecond)) + "/s"
		if r.Recording != nil {
			requests := r.Recording.requests
			name, s, label = "load-recorded", &requests, r.Recording.name
		}
		fmt.Fprintf(p.Progress, "run %d of %d: %s for %v\n", run, p.Runs, label, p.Length.Round(time.Millisecond))
		var outcome Outcome
		outcome, err = r.run(s, p.Length, p.Patience)
		err = cmp.Or(err, interruption(ctx))
		results = append(results, outcome.Result(name))
		r.Report.Steps = append(r.Report.Steps, outcome.Step)
		r.noteTrouble(&outcome, fmt.Sprintf("Run %d at %s/s", run, report.FormatRate(outcome.OfferedPerSecond)))
	}
	if len(results) > 0 {
		r.Report.Add(results[0], results[1:]...)
	}
	return err
}

// interruption returns an error worded for the user if ctx has ended, and otherwise
// nil.
func interruption(ctx context.Context) error {
	if ctx.Err() != nil {
		return errors.New("interrupted")
	}
	return nil
}

// noteTrouble adds a note to the report for each reason not to take a run's figures
// at face value, such as a generator that could not keep to its schedule. which
// names the run.
func (r *Rig) noteTrouble(o *Outcome, which string) {
	limit := o.Limit(99)
	if limit.Stage == limitGenerator || limit.Stage == limitThrottle {
		r.Report.Note("%s: the %s was the bottleneck: %s.", which, limit.Stage, limit.Evidence)
	} else if !o.KeptUp() {
		r.Report.Note("%s: replies fell behind, limited by the %s: %s.", which, limit.Stage, limit.Evidence)
	}
	if o.Unanswered > 0 {
		r.Report.Note("%s: %d requests had no reply in time; their true latency is longer than counted.", which, o.Unanswered)
	}
	if o.Rejected > 0 {
		r.Report.Note("%s: %d requests were rejected, the first with %s.", which, o.Rejected, o.FirstReject)
	}
}
