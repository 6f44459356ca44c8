package load

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"runtime"
	"slices"
	"strconv"
	"time"

	"github.com/curb/curb/hw"
	"github.com/curb/curb/internal/daemon"
	"github.com/curb/curb/internal/measure/report"
	"github.com/curb/curb/internal/memory"
	"github.com/curb/curb/perf"
	"github.com/curb/curb/pin"
	"github.com/curb/curb/wire/pillar"
)

const (
	// warmUpLimit is the longest that the unrecorded first run lasts.
	warmUpLimit = 500 * time.Millisecond
	// withdrawTimeout is how long the venue has to answer the cancels that follow a
	// run.
	withdrawTimeout = 10 * time.Second
)

// Rig is everything that a load test needs, set up and ready for one run after
// another: the generator, its logged-in sessions and, if the target is local, the
// venue itself.
//
// Open may lock the calling goroutine to its thread, and runs the generator there, so
// only that goroutine may use the Rig and close it.
type Rig struct {
	Target
	generator generator
	local     *daemon.Server // nil for a remote venue
	sessions  int
	// sharesCPU is set if no core is spare, so that the generator competes with an
	// event loop of the local venue.
	sharesCPU bool
	// Report starts with the machine, the settings and any notes on the set-up. The
	// Rig's user adds the steps and results.
	Report *report.Report
	// undos holds what Close must do to restore the thread and the process, in
	// reverse order.
	undos []func()
}

// Open checks the target, starts its venue if that is local, and logs every session
// in. When ctx ends, a run in progress stops early. The caller must call Close.
func Open(ctx context.Context, t Target) (_ *Rig, err error) {
	if err := t.check(); err != nil {
		return nil, err
	}
	r := &Rig{Target: t, Report: &report.Report{Report: perf.Report{Results: []perf.Result{}, Machine: hw.Describe()}}}
	defer func() {
		if err != nil {
			err = errors.Join(err, r.Close())
		}
	}()
	if len(t.Addrs) == 0 && t.Server.Venue == nil {
		if r.Server.Venue, err = t.MadeUpVenue(); err != nil {
			return nil, err
		}
	}
	logins, err := r.logins()
	if err != nil {
		return nil, err
	}
	cpu := r.chooseCPU()
	if len(t.Addrs) == 0 {
		r.Server.Listen, r.Server.LoopsShareCPUs = "127.0.0.1:0", r.sharesCPU
		if r.local, err = daemon.Start(r.Server); err != nil {
			return nil, err
		}
		r.Addrs = []string{r.local.Addr()}
	}
	if err := r.connect(ctx, logins); err != nil {
		return nil, err
	}
	r.recordSettings(r.takeCPU(cpu))
	stop := context.AfterFunc(ctx, func() { r.generator.interrupted.Store(true) })
	r.undos = append(r.undos, func() { stop() })
	return r, nil
}

// connect logs every session in to every gateway, settles which symbols to trade,
// and builds the generator's tables of routes and slots.
func (r *Rig) connect(ctx context.Context, logins []login) error {
	g, eachBytes := &r.generator, 0
	for i, l := range logins {
		for _, addr := range r.Addrs {
			if err := memory.Take(eachBytes); err != nil {
				return fmt.Errorf("session %d of %d %w: lower --sessions", i+1, len(logins), err)
			}
			c, err := dial(ctx, addr, &r.Target, l)
			if err != nil {
				return err
			}
			if g.connections = append(g.connections, c); i == 0 {
				eachBytes = max(eachBytes, c.bytes(r.MIC))
			}
		}
	}
	if len(r.Symbols) == 0 {
		r.Symbols = firstSymbols(g.connections[:len(r.Addrs)], r.MIC, r.symbolCount())
	}
	if r.sessions = len(logins); r.sessions*len(r.Symbols) > maxRoutes {
		return fmt.Errorf("%d sessions times %d symbols is over the limit of %d", r.sessions, len(r.Symbols), maxRoutes)
	}
	for session := range slices.Chunk(g.connections, len(r.Addrs)) {
		routes, err := routesOf(session, r.MIC, r.Symbols)
		if err != nil {
			return err
		}
		g.routes = append(g.routes, routes...)
	}
	if r.Recording == nil {
		g.slots = make([]slot, len(g.routes)*slotsPerRoute)
		return nil
	}
	if len(r.Symbols) < r.Recording.instruments {
		return fmt.Errorf("the file has %d instruments, and there are only %d symbols for them", r.Recording.instruments, len(r.Symbols))
	}
	// The requests for one recorded instrument must arrive in order, so each
	// instrument gets a single route. The sessions take the instruments in turn.
	for i := range r.Recording.instruments {
		g.routes[i] = g.routes[i%r.sessions*len(r.Symbols)+i]
	}
	g.slots = make([]slot, max(r.Recording.slots, 1))
	return nil
}

// recordSettings puts what the figures depend on into the report, so that curb
// compare can warn when two reports differ in it.
func (r *Rig) recordSettings(cpu int) {
	settings := map[string]string{
		"venue": "remote", "gateways": strconv.Itoa(len(r.Addrs)), "mic": r.MIC, "generator-cpu": "any",
		"sessions": strconv.Itoa(r.sessions), "symbols": strconv.Itoa(len(r.Symbols)), "clock": hw.SystemClock().Source(),
	}
	if cpu != pin.NoCPU {
		settings["generator-cpu"] = strconv.Itoa(cpu)
	}
	if r.Recording == nil {
		settings["profile"], settings["burst"] = r.Profile, strconv.Itoa(r.Burst)
	} else {
		settings["file"], settings["speed"] = r.Recording.name, fmt.Sprint(r.Recording.speed)
	}
	if c := r.Server; r.local != nil {
		settings["venue"], settings["idle"], settings["durability"] = "local", c.Idle.String(), "none"
		settings["loops"], settings["shards"] = strconv.Itoa(max(c.Loops, 1)), strconv.Itoa(max(c.Shards, 1))
		settings["inline"], settings["pin"] = strconv.FormatBool(c.Inline), strconv.FormatBool(c.Pin)
		if c.DataDir != "" {
			settings["durability"] = string(cmp.Or(c.Durability, daemon.Journal))
		}
	} else {
		settings["addresses"] = fmt.Sprint(r.Addrs)
	}
	r.Report.Settings = settings
}

// Close ends the sessions, restores the calling thread, and stops a local venue.
func (r *Rig) Close() error {
	for _, c := range r.generator.connections {
		_ = c.Close() // it cannot fail
	}
	for _, undo := range slices.Backward(r.undos) {
		undo()
	}
	if r.local != nil {
		return r.local.Stop()
	}
	return nil
}

// profileAt returns a schedule of the target's profile with the given rate and
// length. The seed is fixed, so equal arguments give equal requests.
func (r *Rig) profileAt(perSecond int, length time.Duration) *profileSchedule {
	s := &profileSchedule{
		perSecond: int64(perSecond), burst: int64(r.Burst), count: max(int64(float64(perSecond)*length.Seconds()+0.5), 1),
		sessions: int64(r.sessions), symbols: int64(len(r.Symbols)),
		takePercent: takePercents[r.Profile], mid: wirePrice(r.Mid), lot: 100, random: *rand.NewPCG(1, 1),
	}
	if r.MIC != pillar.XASE {
		s.lot = 5
	}
	return s
}

// run plays a schedule of the given length, and waits up to patience longer for the
// replies. It then cancels the orders that it left resting, so that runs do not
// affect each other. Even with an error, the outcome is valid for the part that was
// played.
func (r *Rig) run(s schedule, length, patience time.Duration) (Outcome, error) {
	g, t := &r.generator, newTally(length)
	meter := newVenueMeter(r.local)
	var before, after runtime.MemStats
	runtime.GC() // so that no collection of earlier garbage falls in the run
	runtime.ReadMemStats(&before)
	start := time.Now()
	err := g.play(s, t, int64(length+patience))
	runtime.ReadMemStats(&after)
	if err != nil || g.interrupted.Load() {
		length = min(length, time.Since(start))
	}
	outcome := t.outcome(start, length)
	outcome.AllocsPerMessage = float64(after.Mallocs-before.Mallocs) / float64(max(outcome.Latency.Count, 1))
	outcome.sharesCPU = r.sharesCPU
	meter.read(&outcome)
	if err == nil {
		var lateFills int64
		lateFills, err = g.withdraw(withdrawTimeout)
		outcome.Fills += lateFills
	}
	// Wait out the venue's throttle window, so that this run's messages do not
	// count against the next run.
	var throttleNanos int64
	for _, c := range g.connections {
		if len(c.admitAt) > 0 {
			throttleNanos = max(throttleNanos, c.throttleNanos)
		}
	}
	time.Sleep(time.Duration(throttleNanos))
	return outcome, err
}

// affordRun refuses a run if there is no memory for its histograms. Those of every run are kept for the report.
func (r *Rig) affordRun(length time.Duration) error {
	histograms := windows + int(min(length/time.Second+1, maxIntervals))
	if r.local != nil {
		histograms += 2 * int(perf.StageCount) * len(r.local.Recorders())
	}
	if err := memory.Take(histograms * perf.NewHistogram().ByteSize()); err != nil {
		return fmt.Errorf("another run %w: ask for fewer runs or rates", err)
	}
	return nil
}

// WarmUp does a short run that is not recorded, so that cold caches and growing
// buffers do not show in the first real one. It does nothing for a recording, which
// can only be played whole.
func (r *Rig) WarmUp(perSecond int, runLength time.Duration) error {
	if r.Recording != nil {
		return nil
	}
	length := min(runLength/4, warmUpLimit)
	_, err := r.run(r.profileAt(perSecond, length), length, length)
	return err
}

// RunAt does one run of the target's profile at the given rate, and waits up to
// patience after its end for replies. It does not add the outcome to the report. It
// fails if the venue does, or if ctx has ended.
func (r *Rig) RunAt(ctx context.Context, perSecond int, length, patience time.Duration) (Outcome, error) {
	if err := r.affordRun(length); err != nil {
		return Outcome{}, err
	}
	outcome, err := r.run(r.profileAt(perSecond, length), length, patience)
	return outcome, cmp.Or(err, interruption(ctx))
}
