package lab

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/curb/curb/perf"
)

const (
	maxLength = 24 * time.Hour
	maxRuns   = 1000
	// warmUpLimit bounds the unrecorded run that comes first.
	warmUpLimit = 500 * time.Millisecond
)

// LoadPlan says how hard and how long to load a target.
type LoadPlan struct {
	// Rates are requests a second, over all sessions. A recording has its own.
	Rates  []int
	Length time.Duration
	Runs   int
	// Patience is how long after a schedule's end replies are waited for.
	Patience time.Duration
	// Progress gets a line for each run.
	Progress io.Writer
}

func (p *LoadPlan) check() error {
	switch {
	case len(p.Rates) == 0 || slices.Min(p.Rates) < 1 || slices.Max(p.Rates) > maxPerSecond:
		return fmt.Errorf("--rate must be from 1 to %d", maxPerSecond)
	case p.Length < time.Millisecond || p.Length > maxLength:
		return errors.New("--duration must be from 1ms to 24h")
	case p.Runs < 1 || p.Runs*len(p.Rates) > maxRuns || p.Runs > maxRuns:
		return fmt.Errorf("--runs times the number of rates must be from 1 to %d", maxRuns)
	case p.Patience < time.Millisecond || p.Patience > time.Minute:
		return errors.New("--timeout must be from 1ms to 1m")
	}
	return nil
}

// Load runs each rate of a plan. If the venue fails on the way or ctx ends, the
// report has what was measured, beside the error.
func Load(ctx context.Context, t Target, p LoadPlan) (_ *Report, err error) {
	if p.Rates = slices.Compact(slices.Sorted(slices.Values(p.Rates))); t.Recording != nil {
		p.Rates, p.Length = []int{1}, t.Recording.length
	}
	if err := p.check(); err != nil {
		return nil, err
	}
	r, err := openRig(ctx, t)
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, r.close()) }()
	r.report.Settings["duration"] = p.Length.String()
	if err := r.warmUp(p.Rates[0], p.Length); err != nil {
		return nil, err
	}
	for _, rate := range p.Rates {
		if err := r.repeat(ctx, rate, &p); err != nil {
			r.report.note("The test was cut short: %v.", err)
			return r.report, err
		}
	}
	return r.report, nil
}

// warmUp fills the caches and grows the buffers. A recording is played whole or
// not at all, so it gets none.
func (r *rig) warmUp(perSecond int, runLength time.Duration) error {
	if r.Recording != nil {
		return nil
	}
	length := min(runLength/4, warmUpLimit)
	_, err := r.run(r.profile(perSecond, length), length, length)
	return err
}

func (r *rig) repeat(ctx context.Context, perSecond int, p *LoadPlan) (err error) {
	var results []perf.Result
	for run := 1; run <= p.Runs && err == nil; run++ {
		name, s := fmt.Sprintf("load-%s-%d", r.Profile, perSecond), schedule(r.profile(perSecond, p.Length))
		label := formatRate(float64(perSecond)) + "/s"
		if r.Recording != nil {
			requests := r.Recording.requests
			name, s, label = "load-recorded", &requests, r.Recording.name
		}
		fmt.Fprintf(p.Progress, "run %d of %d: %s for %v\n", run, p.Runs, label, p.Length.Round(time.Millisecond))
		var step Step
		step, err = r.run(s, p.Length, p.Patience)
		err = cmp.Or(err, interruption(ctx))
		results = append(results, step.result(name))
		r.report.Steps = append(r.report.Steps, step)
		r.report.noteTrouble(&step, fmt.Sprintf("Run %d at %s/s", run, formatRate(step.OfferedPerSecond)))
	}
	r.report.Add(results[0], results[1:]...)
	return err
}

func interruption(ctx context.Context) error {
	if ctx.Err() != nil {
		return errors.New("interrupted")
	}
	return nil
}

func (s *Step) result(name string) perf.Result {
	histograms := s.histograms
	return perf.Result{
		Name: name, MessagesPerSecond: s.AnsweredPerSecond, AllocsPerMessage: s.AllocsPerMessage,
		P50Nanos: s.Latency.P50Nanos, P99Nanos: s.Latency.P99Nanos, P999Nanos: s.Latency.P999Nanos, Histograms: &histograms,
	}
}

func (r *Report) note(format string, args ...any) {
	r.Notes = append(r.Notes, fmt.Sprintf(format, args...))
}

// noteTrouble says where a step did not measure the venue alone.
func (r *Report) noteTrouble(s *Step, which string) {
	limit := s.limit(99)
	if limit.Stage == limitGenerator || limit.Stage == limitThrottle {
		r.note("%s: the %s was the bottleneck: %s.", which, limit.Stage, limit.Evidence)
	} else if !s.keptUp() {
		r.note("%s: replies fell behind, limited by the %s: %s.", which, limit.Stage, limit.Evidence)
	}
	if s.Unanswered > 0 {
		r.note("%s: %d requests had no reply in time; their true latency is longer than counted.", which, s.Unanswered)
	}
	if s.Rejected > 0 {
		r.note("%s: %d requests were rejected, the first with %s.", which, s.Rejected, s.FirstReject)
	}
}

// keptUp reports whether replies came as fast as requests were due.
func (s *Step) keptUp() bool {
	return s.Unanswered == 0 && s.AnsweredPerSecond >= 0.95*s.OfferedPerSecond
}
