package bench

import (
	"context"
	"errors"
	"fmt"
	"os/exec"
	"slices"
	"strconv"
	"time"

	"github.com/curb/curb/core"
	"github.com/curb/curb/hw"
	"github.com/curb/curb/internal/measure/load"
	"github.com/curb/curb/perf"
	"github.com/curb/curb/pin"
	"github.com/curb/curb/wire/pillar"
)

// LatencyOptions configures Latency.
type LatencyOptions struct {
	Venue
	// Rates are in requests a second, over all of the Sessions. Each is run Runs
	// times, for Length each time.
	Rates    []int
	Sessions int
	Runs     int
	Length   time.Duration
}

func (o *LatencyOptions) check() error {
	if o.Sessions < 1 || o.Sessions > load.MaxSessions {
		return fmt.Errorf("--sessions must be from 1 to %d", load.MaxSessions)
	}
	plan := load.Plan{Rates: o.Rates, Length: o.Length, Runs: o.Runs, Patience: patience}
	return plan.Check()
}

// patience is how long a run waits for replies after its end.
const patience = 5 * time.Second

// latencyTarget is the order flow: orders that never cross, and their cancels, so
// that each request has one reply.
func latencyTarget(sessions int) load.Target {
	return load.Target{MIC: pillar.XASE, Sessions: sessions, SymbolCount: 8, Profile: "maker", Burst: 1, Mid: 100 * core.Dollar}
}

// Latency measures a venue under an open-loop load over loopback TCP, beside an echo
// that spins. The generator is that of package load, on a CPU of its own. Each run
// has a new server on the other CPUs, in a process that newServer makes and that
// must call LatencyServer.
//
// For each rate there are two results, such as floor-20000 and venue-20000.
func Latency(ctx context.Context, o LatencyOptions, newServer func() *exec.Cmd) (*perf.Report, error) {
	if err := o.check(); err != nil {
		return nil, err
	}
	b := &latencyBench{LatencyOptions: o, newServer: newServer, report: &perf.Report{Machine: hw.Describe(), Settings: o.settings()}}
	b.report.Settings["sessions"], b.report.Settings["runs"] = strconv.Itoa(o.Sessions), strconv.Itoa(o.Runs)
	b.report.Settings["duration"] = o.Length.String()
	if err := b.chooseCPUs(); err != nil {
		return nil, err
	}
	for _, rate := range slices.Compact(slices.Sorted(slices.Values(o.Rates))) {
		// Taking turns spreads a noisy spell on the machine over both.
		var floors, venues []perf.Result
		for range o.Runs {
			floorRun, err := b.run(ctx, true, rate)
			if err != nil {
				return nil, err
			}
			venueRun, err := b.run(ctx, false, rate)
			if err != nil {
				return nil, err
			}
			floors, venues = append(floors, floorRun), append(venues, venueRun)
		}
		b.report.Add(floors[0], floors[1:]...)
		b.report.Add(venues[0], venues[1:]...)
	}
	return b.report, nil
}

// latencyBench is one call of Latency.
type latencyBench struct {
	LatencyOptions
	newServer func() *exec.Cmd
	report    *perf.Report
	// Both are empty if nothing is pinned.
	generatorCPUs, serverCPUs []int
}

// chooseCPUs gives the generator the last core, and the server all the others.
func (b *latencyBench) chooseCPUs() error {
	if b.report.Settings["cpus"] = "not pinned"; !b.Server.Pin {
		return nil
	}
	topology := hw.SystemTopology()
	allowed := slices.DeleteFunc(slices.Clone(topology.CPUs), func(cpu hw.CPU) bool { return !cpu.Allowed })
	if len(allowed) < 2 {
		return errors.New("the generator and the server both spin, and there is no CPU for each; try --no-pin")
	}
	last := allowed[len(allowed)-1]
	b.generatorCPUs = []int{last.ID}
	if b.serverCPUs = topology.Select(func(cpu hw.CPU) bool { return cpu.Allowed && cpu.Core != last.Core }); len(b.serverCPUs) == 0 {
		b.serverCPUs = topology.Select(func(cpu hw.CPU) bool { return cpu.Allowed && cpu.ID != last.ID })
	}
	b.report.Settings["cpus"] = fmt.Sprintf("generator %d, server %s", last.ID, hw.FormatCPUs(b.serverCPUs))
	return nil
}

// startServer starts a server on its CPUs, which a new process inherits.
func (b *latencyBench) startServer(setup serverSetup) (*child[struct{}, serverState], error) {
	if len(b.serverCPUs) > 0 {
		undo, err := pin.Confine(b.serverCPUs)
		defer undo()
		if err != nil {
			return nil, fmt.Errorf("%w; try --no-pin", err)
		}
	}
	return startChild[struct{}, serverState](b.newServer(), setup)
}

// run measures a new echo or venue at one rate.
func (b *latencyBench) run(ctx context.Context, isFloor bool, rate int) (_ perf.Result, err error) {
	server, err := b.startServer(newServerSetup(&b.Venue, isFloor, b.Sessions))
	if err != nil {
		return perf.Result{}, err
	}
	defer func() { err = errors.Join(err, server.finish()) }()
	state, err := server.ask(struct{}{})
	if err != nil {
		return perf.Result{}, err
	}
	name, target := "venue", latencyTarget(b.Sessions)
	if isFloor {
		name = floor
	} else {
		b.report.Settings["inline"] = strconv.FormatBool(state.Inline)
	}
	target.Addrs, target.IsEcho, target.GeneratorCPUs = []string{state.Addr}, isFloor, b.generatorCPUs
	target.Server.NoPreempt = b.Server.NoPreempt
	if target.Server.Venue, err = target.MadeUpVenue(); err != nil {
		return perf.Result{}, err
	}
	return b.load(ctx, target, server, fmt.Sprintf("%s-%d", name, rate), rate)
}

func (b *latencyBench) load(ctx context.Context, target load.Target, server *child[struct{}, serverState], name string, rate int) (_ perf.Result, err error) {
	rig, err := load.Open(ctx, target)
	if err != nil {
		return perf.Result{}, err
	}
	defer func() { err = errors.Join(err, rig.Close()) }()
	if err := rig.WarmUp(rate, b.Length); err != nil {
		return perf.Result{}, err
	}
	before, err := server.ask(struct{}{})
	if err != nil {
		return perf.Result{}, err
	}
	outcome, err := rig.RunAt(ctx, rate, b.Length, patience)
	if err != nil {
		return perf.Result{}, err
	}
	after, err := server.ask(struct{}{})
	if !outcome.KeptUp() || outcome.Rejected > 0 {
		b.report.Notes = append(b.report.Notes, fmt.Sprintf("In a run of %s, %.0f requests a second were answered, %d went unanswered and %d were rejected.",
			name, outcome.AnsweredPerSecond, outcome.Unanswered, outcome.Rejected))
	}
	result, requests := outcome.Result(name), float64(max(outcome.Latency.Count, 1))
	result.AllocsPerMessage, result.Costs = allocsPer(after.Mallocs-before.Mallocs, outcome.Latency.Count), after.costsSince(&before, requests)
	return result, err
}
