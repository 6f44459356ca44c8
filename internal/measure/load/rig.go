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
	"github.com/curb/curb/internal/assembly"
	"github.com/curb/curb/internal/daemon"
	"github.com/curb/curb/internal/measure/report"
	"github.com/curb/curb/internal/shard"
	"github.com/curb/curb/perf"
	"github.com/curb/curb/pin"
	"github.com/curb/curb/wire/pillar"
)

const (
	warmUpLimit     = 500 * time.Millisecond
	withdrawTimeout = 10 * time.Second
)

// Rig is a generator that is logged in to a venue. The goroutine that opens it
// becomes the generator's thread, and must be the one to use and close it.
type Rig struct {
	Target
	generator generator
	local     *daemon.Server // nil for a remote venue
	sessions  int
	sharesCPU bool // with a local loop
	Report    *report.Report
	undos     []func()
}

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
		if r.Server.Venue, err = t.madeUpVenue(); err != nil {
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
	r.recordSettings(r.takeThread(cpu))
	stop := context.AfterFunc(ctx, func() { r.generator.interrupted.Store(true) })
	r.undos = append(r.undos, func() { stop() })
	return r, nil
}

// chooseCPU prefers a core that the venue's threads leave free. Failing that it
// joins a local loop, which sleeps whenever the generator has work.
func (r *Rig) chooseCPU() int {
	shards := max(r.Server.Shards, 1)
	if r.Server.Inline {
		shards = 0
	}
	placement := pin.Plan(hw.SystemTopology(), min(max(r.Server.Loops, 1), assembly.MaxLoops), min(shards, shard.MaxShards))
	r.sharesCPU = placement.Spare == pin.NoCPU && len(r.Addrs) == 0
	switch {
	case !r.Server.Pin:
		return pin.NoCPU
	case r.sharesCPU:
		return placement.Loops[0].CPU
	}
	return placement.Spare
}

// takeThread makes the caller the generator's thread, and returns the CPU that it got.
func (r *Rig) takeThread(cpu int) int {
	runtime.LockOSThread()
	procs := runtime.GOMAXPROCS(runtime.GOMAXPROCS(0) + 1)
	r.undos = append(r.undos, runtime.UnlockOSThread, removeTimerSlack(), func() { runtime.GOMAXPROCS(procs) })
	if cpu != pin.NoCPU {
		undo, err := pin.Thread(cpu)
		if r.undos = append(r.undos, undo); err != nil {
			cpu = pin.NoCPU
			r.Report.Note("The generator is not pinned: %v.", err)
		}
	}
	r.generator.clock, r.generator.pacer = hw.SystemClock(), newPacer(cpu != pin.NoCPU && !r.sharesCPU)
	if r.sharesCPU {
		r.Report.Note("No core is spare, so the generator shares a CPU with the venue, and the figures include its work.")
	}
	return cpu
}

func (r *Rig) connect(ctx context.Context, logins []login) error {
	g := &r.generator
	for _, l := range logins {
		for _, addr := range r.Addrs {
			c, err := dial(ctx, addr, r.MIC, l)
			if err != nil {
				return err
			}
			g.connections = append(g.connections, c)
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
	// A book's requests must stay in order, so each has one session.
	for i := range r.Recording.instruments {
		g.routes[i] = g.routes[i%r.sessions*len(r.Symbols)+i]
	}
	g.slots = make([]slot, max(r.Recording.slots, 1))
	return nil
}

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

// profile returns the target's profile at a rate.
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

// run plays a schedule of the given length, waits up to patience more for the
// replies, and empties the books. The outcome is good even beside an error.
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
	// The next run must not inherit a throttle's count.
	var throttleNanos int64
	for _, c := range g.connections {
		if len(c.admitAt) > 0 {
			throttleNanos = max(throttleNanos, c.throttleNanos)
		}
	}
	time.Sleep(time.Duration(throttleNanos))
	return outcome, err
}

// WarmUp fills the caches and grows the buffers. A recording is played whole or
// not at all, so it gets none.
func (r *Rig) WarmUp(perSecond int, runLength time.Duration) error {
	if r.Recording != nil {
		return nil
	}
	length := min(runLength/4, warmUpLimit)
	_, err := r.run(r.profileAt(perSecond, length), length, length)
	return err
}

func (r *Rig) RunAt(ctx context.Context, perSecond int, length, patience time.Duration) (Outcome, error) {
	outcome, err := r.run(r.profileAt(perSecond, length), length, patience)
	return outcome, cmp.Or(err, interruption(ctx))
}
