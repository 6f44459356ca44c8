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
	MaxLength = 24 * time.Hour
	maxRuns   = 1000
)

// Plan says how hard and how long to load a target.
type Plan struct {
	// Rates are requests a second, over all sessions. A recording has its own.
	Rates  []int
	Length time.Duration
	Runs   int
	// Patience is how long after a schedule's end replies are waited for.
	Patience time.Duration
	// Progress gets a line for each run.
	Progress io.Writer
}

func (p *Plan) check() error {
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

// Run runs each rate of a plan. If the venue fails on the way or ctx ends, the
// report has what was measured, beside the error.
func Run(ctx context.Context, t Target, p Plan) (_ *report.Report, err error) {
	if p.Rates = slices.Compact(slices.Sorted(slices.Values(p.Rates))); t.Recording != nil {
		p.Rates, p.Length = []int{1}, t.Recording.length
	}
	if err := p.check(); err != nil {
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

func (r *Rig) repeatRuns(ctx context.Context, perSecond int, p *Plan) (err error) {
	var results []perf.Result
	for run := 1; run <= p.Runs && err == nil; run++ {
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
	r.Report.Add(results[0], results[1:]...)
	return err
}

func interruption(ctx context.Context) error {
	if ctx.Err() != nil {
		return errors.New("interrupted")
	}
	return nil
}

// noteTrouble says where a step did not measure the venue alone.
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
