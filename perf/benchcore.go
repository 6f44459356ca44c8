package perf

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"runtime"
	"slices"
	"strconv"
	"strings"

	"github.com/HdrHistogram/hdrhistogram-go"

	"github.com/curb/curb/hw"
	"github.com/curb/curb/pin"
)

// CoreOptions sets a run of BenchCore or ExportCore. A zero takes its default.
type CoreOptions struct {
	// Workloads are names from CoreWorkloads, or RecordedWorkload. The default is all that can run.
	Workloads []string
	// Messages is about how many are timed in each run. The default is 2,000,000.
	// The deep book holds half as many orders.
	Messages int
	// Scale multiplies the resting orders, series and symbols, but not the
	// messages. It has no effect on shallow, baseline and recorded. The default is 1.
	Scale int
	// Runs is how many times throughput is measured. The default is 3.
	Runs int
	Seed uint64
	// Recorded is the flow of RecordedWorkload, which plays it as often as Messages needs.
	Recorded []RecordedMessage
}

type coreWorkload struct {
	name       string
	generate   func(*generator)
	isBaseline bool
	exports    bool
}

var coreWorkloads = []coreWorkload{
	{name: "shallow", generate: (*generator).shallow, exports: true},
	{name: "deep", generate: (*generator).deep, exports: true},
	{name: "baseline", generate: (*generator).shallow, isBaseline: true},
	{name: "options-quotes", generate: (*generator).optionsQuotes},
	{name: "repricing", generate: (*generator).repricing},
	{name: "equities", generate: (*generator).equities},
	{name: "repricing-idle", generate: (*generator).repricingIdle},
}

// CoreWorkloads returns the names of the workloads that BenchCore makes up itself.
func CoreWorkloads() []string {
	names := make([]string, len(coreWorkloads))
	for i, w := range coreWorkloads {
		names[i] = w.name
	}
	return names
}

// resolve fills in the defaults, and returns the chosen workloads.
func (o *CoreOptions) resolve() ([]coreWorkload, error) {
	o.Messages, o.Scale, o.Runs = cmp.Or(o.Messages, 2_000_000), cmp.Or(o.Scale, 1), cmp.Or(o.Runs, 3)
	switch {
	case o.Scale < 1 || o.Scale > 100 || o.Runs < 1 || o.Runs > 1000:
		return nil, errors.New("the scale must be from 1 to 100, and the runs from 1 to 1000")
	case o.Messages < 1000 || o.Messages > 30_000_000/o.Scale:
		return nil, errors.New("the messages must be at least 1000, and times the scale at most 30000000")
	}
	names, all := append(CoreWorkloads(), RecordedWorkload), slices.Clone(coreWorkloads)
	for _, name := range o.Workloads {
		if !slices.Contains(names, name) {
			return nil, fmt.Errorf("unknown workload %q: expected one of %s", name, strings.Join(names, ", "))
		}
	}
	if len(o.Recorded) > 0 || slices.Contains(o.Workloads, RecordedWorkload) {
		if err := checkRecorded(o.Recorded); err != nil {
			return nil, err
		}
		all = append(all, coreWorkload{name: RecordedWorkload, generate: (*generator).recorded, exports: true})
	}
	return slices.DeleteFunc(all, func(w coreWorkload) bool {
		return len(o.Workloads) > 0 && !slices.Contains(o.Workloads, w.name)
	}), nil
}

func (c coreWorkload) build(o CoreOptions) *workload {
	runtime.GC() // so that this workload can have the memory of the last
	g := newGenerator(o)
	c.generate(g)
	w := g.workload // a copy, so that the mirror can be collected
	return &w
}

// BenchCore measures the matcher on the calling goroutine, which it pins
// meanwhile to the CPU that a shard would get. Workloads are generated before
// timing, each run starts on a new book, and every event is written to memory.
//
// Throughput comes from runs with no clock inside them. Percentiles come from
// one more run that takes messages one at a time, and include a clock reading.
func BenchCore(ctx context.Context, o CoreOptions) (*Report, error) {
	chosen, err := o.resolve()
	if err != nil {
		return nil, err
	}
	report := &Report{Machine: hw.Describe(), Settings: map[string]string{
		"messages": strconv.Itoa(o.Messages), "scale": strconv.Itoa(o.Scale), "runs": strconv.Itoa(o.Runs),
		"seed": strconv.FormatUint(o.Seed, 10), "batch": strconv.Itoa(benchBatch), "clock": hw.SystemClock().Source(),
	}}
	cpu := pin.Plan(hw.SystemTopology(), 1, 1).Shards[0].CPU
	undo, err := pin.Thread(cpu)
	defer undo()
	if report.Settings["cpu"] = strconv.Itoa(cpu); err != nil {
		report.Settings["cpu"], report.Notes = "any", []string{"Not pinned: " + err.Error()}
	}
	for _, c := range chosen {
		b := coreBench{coreWorkload: c, workload: c.build(o), report: report}
		if err := b.measure(ctx, o.Runs); err != nil {
			return nil, fmt.Errorf("%s: %w", c.name, err)
		}
	}
	return report, nil
}

type coreBench struct {
	coreWorkload
	*workload
	report  *Report
	slabs   []*pin.Slab
	slabErr error
}

func (b *coreBench) measure(ctx context.Context, runs int) error {
	var histogram *hdrhistogram.Histogram
	if err := b.onNewBook(ctx, func(e engine) { histogram = timeEach(e, b.timed) }); err != nil {
		return err
	}
	latency := Summarize(histogram)
	results := make([]Result, runs)
	for i := range results {
		r := &results[i]
		*r = Result{Name: b.name, P50Nanos: latency.P50Nanos, P99Nanos: latency.P99Nanos, P999Nanos: latency.P999Nanos}
		if err := b.onNewBook(ctx, func(e engine) { r.MessagesPerSecond, r.AllocsPerMessage = timeAll(e, b.timed) }); err != nil {
			return err
		}
	}
	results[0].Histograms = &Histograms{Overall: histogram}
	b.report.Add(results[0], results[1:]...)
	return nil
}

// onNewBook runs the setup on a new engine, and then the pass.
func (b *coreBench) onNewBook(ctx context.Context, pass func(engine)) (err error) {
	if err := ctx.Err(); err != nil {
		return err
	}
	defer func() {
		for _, slab := range b.slabs {
			err = errors.Join(err, slab.Free())
		}
		b.slabs = nil
	}()
	runtime.GC() // so that this book can have the memory of the last
	var e engine
	if sink := new(eventRing).write; b.isBaseline {
		e = newTextbook(sink)
	} else if e, err = newCoreEngine(b.workload, sink, b.memory); err != nil || b.slabErr != nil {
		return errors.Join(err, b.slabErr)
	}
	runBatches(e, b.setup)
	runtime.GC() // so that no collection of earlier garbage falls in the pass
	pass(e)
	return nil
}

func (b *coreBench) memory(bytes int) []byte {
	slab, err := pin.NewSlab(bytes)
	if err != nil {
		b.slabErr = err
		return make([]byte, bytes) // the matcher is dropped unused
	}
	if len(b.slabs) == 0 { // the first holds the orders
		b.report.Settings["pages."+b.name] = string(slab.Pages)
	}
	b.slabs = append(b.slabs, slab)
	return slab.Bytes
}

func timeAll(e engine, commands []command) (perSecond, allocsPerMessage float64) {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	start := hw.Now()
	runBatches(e, commands)
	nanos := max(hw.Now()-start, 1)
	runtime.ReadMemStats(&after)
	count := float64(len(commands))
	return count * 1e9 / float64(nanos), float64(after.Mallocs-before.Mallocs) / count
}

func timeEach(e engine, commands []command) *hdrhistogram.Histogram {
	clock, histogram := hw.SystemClock(), NewHistogram()
	for i := range commands {
		start := clock.Now()
		e.run(commands[i : i+1])
		RecordClamped(histogram, clock.Now()-start, 1)
	}
	return histogram
}
