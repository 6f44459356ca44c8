// Package compare decides whether one set of measurements is worse than another, so
// that a build can fail on a performance regression. It reads the JSON reports of
// curb bench, load and capacity.
//
// Timings vary from run to run, and a check that often raises false alarms gets
// ignored. A change is therefore a regression only if it both passes a threshold
// and stands out from the variation between runs. docs/measuring.md gives the
// rules.
//
// The statistics work on what this package calls costs: the logarithm of a latency,
// or the negated logarithm of a rate. More is then always worse, and a difference
// between costs is a ratio between figures.
package compare

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/curb/curb/internal/measure/report"
	"github.com/curb/curb/internal/memory"
	"github.com/curb/curb/perf"
)

const (
	// confidence applies to all the results together. The chance of error is
	// divided among them, so that comparing many workloads raises no more false
	// alarms than comparing one.
	confidence = 0.95
	// independentReports is how many reports each side needs before a whole report
	// is counted as one run. That is the better measure, because runs within one
	// process share its luck and so understate the noise.
	independentReports = 3
)

// These are the verdicts that a Change can have. A change is unclear if it is past
// the threshold but within the noise.
const (
	verdictSame       = "ok"
	verdictBetter     = "better"
	verdictUnclear    = "unclear"
	verdictRegression = "REGRESSION"
	verdictAllocates  = "NEW ALLOCATIONS"
	verdictNotGated   = "not gated"
)

// Gate holds the settings that decide what counts as a regression. It keeps no
// state, so any goroutine may call it.
type Gate struct {
	// ThresholdPercent is the most that a rate may fall or a latency rise.
	ThresholdPercent float64
	// Tails lets p99 and p99.9 cause a regression too. They are noisy, so otherwise
	// they are only shown.
	Tails bool
}

// Comparison is the outcome of Gate.Compare, and the document that curb compare
// --json prints. It does not change once returned, so any goroutine may read it.
type Comparison struct {
	Regressions int      `json:"regressions"`
	Changes     []Change `json:"changes"`
	Warnings    []string `json:"warnings,omitempty"`
}

// Change compares one figure, such as the rate or the median latency, of one named
// result between the old and the new runs.
type Change struct {
	Name    string  `json:"name"`
	Figure  string  `json:"figure"`
	Old     float64 `json:"old"`
	New     float64 `json:"new"`
	OldRuns int     `json:"old_runs"`
	NewRuns int     `json:"new_runs"`
	Percent float64 `json:"change_percent"`
	// Interval is the confidence interval of Percent. It is nil if either side has
	// only one run.
	Interval *[2]float64 `json:"interval_percent,omitempty"`
	Verdict  string      `json:"verdict"`
}

const (
	rateFigure   = "messages/s"
	allocsFigure = "allocs/message"
)

// pair holds the old and the new runs of one figure, each as sorted costs.
type pair struct {
	name, figure string
	// sign turns a logarithm into a cost. It is 1 for a latency, and -1 for a rate.
	sign          float64
	before, after []float64
	// gated is set if this figure can cause a regression.
	gated bool
}

// Compare judges the results that after has in common with before. A regression is
// not an error, but is counted in the Comparison. An error means that the two
// cannot be compared.
func (g Gate) Compare(before, after Results) (*Comparison, error) {
	if valid := g.ThresholdPercent >= 0 && g.ThresholdPercent < 100; !valid {
		return nil, errors.New("--threshold is a percentage, from 0 to under 100")
	}
	oldSide, oldErr := before.group()
	newSide, newErr := after.group()
	if err := cmp.Or(oldErr, newErr); err != nil {
		return nil, err
	}
	if err := tooMany(memory.TakeWhole(oldSide.judgingBytes() + newSide.judgingBytes())); err != nil {
		return nil, err
	}
	c := &Comparison{}
	c.warnOfConditions(oldSide.conditions, newSide.conditions)
	oldNames, newNames, oldByName, newByName := before.names(), after.names(), oldSide.byName, newSide.byName
	c.warnOfStrayRun(before, "old")
	c.warnOfStrayRun(after, "new")
	c.warnOfUnmatched(oldNames, newByName, "old")
	c.warnOfUnmatched(newNames, oldByName, "new")
	names := slices.DeleteFunc(slices.Clone(oldNames), func(name string) bool { return newByName[name] == nil })
	if len(names) == 0 {
		const shown = 20
		return nil, fmt.Errorf("the files have no result in common: the old has %q, the new %q",
			oldNames[:min(len(oldNames), shown)], newNames[:min(len(newNames), shown)])
	}
	pairs, gated := map[string][]pair{}, false
	for _, name := range names {
		pairs[name] = g.pairs(name, oldByName[name], newByName[name])
		gated = gated || slices.ContainsFunc(pairs[name], func(p pair) bool { return p.gated })
	}
	if !gated {
		return nil, errors.New("the files have no figure in common to gate on")
	}
	for _, name := range names {
		for _, p := range pairs[name] {
			c.add(g.judge(p, (1-confidence)/2/float64(len(names))))
		}
		if change, grew := allocationGrowth(name, oldByName[name], newByName[name]); grew {
			c.add(change)
		}
	}
	return c, nil
}

// pairs returns the figures of the named result that can be compared: its rate, and
// its latencies if every run has them.
func (g Gate) pairs(name string, before, after Results) (pairs []pair) {
	oldAll, oldTimed := before.runs(name)
	newAll, newTimed := after.runs(name)
	if a, b := before.medians(name), after.medians(name); min(len(a), len(b)) >= independentReports {
		oldAll, oldTimed, newAll, newTimed = a, a, b, b
	}
	add := func(p pair, oldRuns, newRuns []perf.Result, figure func(perf.Result) float64) {
		p.name, p.before, p.after = name, logCosts(oldRuns, p.sign, figure), logCosts(newRuns, p.sign, figure)
		pairs = append(pairs, p)
	}
	if slices.ContainsFunc(oldAll, func(r perf.Result) bool { return r.MessagesPerSecond > 0 }) {
		add(pair{figure: rateFigure, sign: -1, gated: true}, oldAll, newAll, func(r perf.Result) float64 { return r.MessagesPerSecond })
	}
	// Two searches end at different rates, so their latencies do not compare.
	if name == report.CapacityName || slices.ContainsFunc(slices.Concat(oldAll, newAll), func(r perf.Result) bool { return r.P50Nanos == 0 }) {
		return pairs
	}
	// Some benchmarks measure throughput many times and latency once. Such a
	// latency has no estimate of its noise and would cause most false alarms, so it
	// is gated only if the throughput was measured once too.
	gated := min(len(oldTimed), len(newTimed)) > 1 || min(len(oldAll), len(newAll)) == 1
	add(pair{figure: "p50", sign: 1, gated: gated}, oldTimed, newTimed, func(r perf.Result) float64 { return float64(r.P50Nanos) })
	add(pair{figure: "p99", sign: 1, gated: g.Tails}, oldTimed, newTimed, func(r perf.Result) float64 { return float64(r.P99Nanos) })
	add(pair{figure: "p99.9", sign: 1, gated: g.Tails}, oldTimed, newTimed, func(r perf.Result) float64 { return float64(r.P999Nanos) })
	return pairs
}

// logCosts returns one figure of each run as a cost, sorted from best to worst.
func logCosts(runs []perf.Result, sign float64, figure func(perf.Result) float64) (costs []float64) {
	for _, run := range runs {
		// A rate may be 0, which has no logarithm.
		costs = append(costs, sign*math.Log(max(figure(run), 1e-3)))
	}
	slices.Sort(costs)
	return costs
}

// judge gives the verdict on one figure. A change must pass the threshold, and must
// also stand out from the noise in one of two ways. Either its confidence interval
// leaves out 0, or every run on the slower side is past the threshold from all but
// the slowest third of the other side. tail is the probability beyond each end of
// the interval.
func (g Gate) judge(p pair, tail float64) Change {
	before, after := trimmedMean(p.before), trimmedMean(p.after)
	worse, noise := after.mean-before.mean, math.Inf(1)
	percent := func(cost float64) float64 { return 100 * math.Expm1(min(p.sign*cost, 100)) }
	c := Change{
		Name: p.name, Figure: p.figure, Old: math.Exp(p.sign * before.mean), New: math.Exp(p.sign * after.mean),
		OldRuns: len(p.before), NewRuns: len(p.after), Percent: percent(worse), Verdict: verdictSame,
	}
	if min(c.OldRuns, c.NewRuns) > 1 {
		noise = margin(before, after, tail)
		a, b := percent(worse-noise), percent(worse+noise)
		c.Interval = &[2]float64{min(a, b), max(a, b)}
	}
	// The small addition lets equal runs pass a threshold of 0 despite rounding.
	threshold := p.sign*math.Log1p(p.sign*g.ThresholdPercent/100) + 1e-9
	switch {
	case !p.gated:
		c.Verdict = verdictNotGated
	case worse > threshold && (worse > noise || p.after[0]-before.costliest > threshold):
		c.Verdict = verdictRegression
	case worse > threshold:
		c.Verdict = verdictUnclear
	case -worse > threshold && (-worse > noise || p.before[0]-after.costliest > threshold):
		c.Verdict = verdictBetter
	}
	return c
}

// allocationGrowth reports whether the new runs allocate more for each message than
// the old. It compares the new run that allocated least with the old run that
// allocated most, and allows some slack for what a process allocates in the
// background.
func allocationGrowth(name string, before, after Results) (_ Change, grew bool) {
	const slackPerMessage, slackPerSecond, slackFactor = 0.01, 50, 1.25
	oldRuns, _ := before.runs(name)
	newRuns, _ := after.runs(name)
	c := Change{Name: name, Figure: allocsFigure, New: math.MaxFloat64, OldRuns: len(oldRuns), NewRuns: len(newRuns), Verdict: verdictAllocates}
	for _, run := range oldRuns {
		c.Old = max(c.Old, run.AllocsPerMessage)
	}
	for _, run := range newRuns {
		c.New = min(c.New, run.AllocsPerMessage)
	}
	slack := min(slackPerMessage+slackPerSecond/newRuns[0].MessagesPerSecond, 0.5)
	return c, c.New >= c.Old*slackFactor+slack
}

// add appends a change, and counts the regression or adds the warnings that it
// calls for.
func (c *Comparison) add(change Change) {
	c.Changes = append(c.Changes, change)
	switch change.Verdict {
	case verdictRegression, verdictAllocates:
		c.Regressions++
	case verdictUnclear:
		c.warn("%q is past the threshold in %s, but within the noise; add runs", change.Name, change.Figure)
	}
	if change.Figure == rateFigure && change.Interval == nil {
		c.warn("%q has one run on a side, so only the threshold judges it", change.Name)
	}
}

func (c *Comparison) warn(format string, args ...any) {
	c.Warnings = append(c.Warnings, fmt.Sprintf(format, args...))
}

func (c *Comparison) warnOfStrayRun(rs Results, file string) {
	if name, found := rs.strayRun(); found {
		c.warn("the %s file has a run of %.200q but no result of that name, so the run is left out", file, name)
	}
}

// warnOfUnmatched warns of each of one file's names that the other lacks.
func (c *Comparison) warnOfUnmatched(names []string, other map[string]Results, file string) {
	for _, name := range names {
		if other[name] == nil {
			c.warn("%q is only in the %s file", name, file)
		}
	}
}

// warnOfConditions warns of each difference in machine or settings, since that
// could explain a change as well as the code could.
func (c *Comparison) warnOfConditions(before, after map[string][]string) {
	all := maps.Clone(before)
	maps.Copy(all, after)
	for _, name := range slices.Sorted(maps.Keys(all)) {
		if !slices.Equal(before[name], after[name]) {
			c.warn("%s: old %q, new %q", name, before[name], after[name])
		}
	}
}
