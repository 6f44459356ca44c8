package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"os/exec"
	"runtime/pprof"
	"slices"
	"strings"

	"github.com/curb/curb/internal/daemon"
	"github.com/curb/curb/internal/measure/bench"
	"github.com/curb/curb/internal/measure/load"
	"github.com/curb/curb/perf"
)

type benchCommand struct {
	Core          benchCoreCommand     `cmd:"" help:"The matcher alone, on one core, with every event written out."`
	Latency       benchLatencyCommand  `cmd:"" help:"Orders at a steady rate over loopback TCP, beside an echo that spins."`
	Wire          benchWireCommand     `cmd:"" help:"Orders over loopback TCP, beside a bare gnet echo."`
	Shm           benchShmCommand      `cmd:"" help:"Orders over shared memory from another process, beside a bare ring."`
	Feed          benchFeedCommand     `cmd:"" help:"Market data packets through AF_XDP, beside sendmmsg."`
	ShmClient     shmClientCommand     `cmd:"" hidden:""`
	LatencyServer latencyServerCommand `cmd:"" hidden:""`

	CPUProfile string `name:"cpu-profile" placeholder:"FILE" help:"Write a profile of the run, for go tool pprof."`
}

// measure runs a benchmark, under the profiler if that was asked for.
func (b *benchCommand) measure(c *console, output *outputFlags, run func() (*perf.Report, error)) error {
	if b.CPUProfile != "" {
		file, err := os.Create(b.CPUProfile)
		if err != nil {
			return err
		}
		defer file.Close()
		if err := pprof.StartCPUProfile(file); err != nil {
			return err
		}
		defer pprof.StopCPUProfile()
	}
	report, err := run()
	if err != nil {
		return err
	}
	return output.write(c, report)
}

type benchCoreCommand struct {
	Workloads []string `arg:"" optional:"" name:"workload" help:"Which to run. The default is all."`
	Runs      int      `default:"3" help:"Runs of each. The median is reported."`
	Messages  int      `default:"2000000" help:"Messages in each run."`
	Scale     int      `default:"1" help:"Multiply the resting orders and series."`
	Seed      uint64   `help:"Equal seeds give equal messages."`
	File      string   `placeholder:"FILE" help:"A LOBSTER or Databento file, for the workload recorded."`
	Export    string   `placeholder:"DIR" help:"Write the price-time workloads as CSV, to drive another engine with, and run nothing."`
	outputFlags
}

func (benchCoreCommand) Help() string {
	return "The workloads are " + strings.Join(perf.CoreWorkloads(), ", ") + ", and recorded, which plays --file. See docs/performance.md."
}

// readFile gives the workload recorded its flow. Any workloads that are named must include it.
func (f *benchCoreCommand) readFile(ctx context.Context, o *perf.CoreOptions) (err error) {
	switch named := slices.Contains(f.Workloads, perf.RecordedWorkload); {
	case f.File == "" && named:
		return errors.New("the workload recorded needs --file")
	case f.File == "":
		return nil
	case !named && len(f.Workloads) > 0:
		return errors.New("--file is only for the workload recorded")
	}
	const usualMessages = 2_000_000
	o.Recorded, err = load.ReadMessages(ctx, f.File, max(cmp.Or(f.Messages, usualMessages), 1))
	return err
}

func (f *benchCoreCommand) Run(ctx context.Context, b *benchCommand, c *console) error {
	o := perf.CoreOptions{Workloads: f.Workloads, Runs: f.Runs, Messages: f.Messages, Scale: f.Scale, Seed: f.Seed}
	if err := f.readFile(ctx, &o); err != nil {
		return err
	}
	if err := bench.CheckCoreMemory(o); err != nil {
		return err
	}
	if f.Export != "" {
		exports, err := perf.ExportCore(f.Export, o)
		for _, e := range exports {
			fmt.Fprintf(c.out, "%s: %d rows that build the book, then %d that are timed; its events are in %s\n", e.Input, e.SetupRows, e.TimedRows, e.Expected)
		}
		return err
	}
	return b.measure(c, &f.outputFlags, func() (*perf.Report, error) { return perf.BenchCore(ctx, o) })
}

// venueFlags are shared by the benchmarks that start a venue.
type venueFlags struct {
	Journal    bool   `default:"true" negatable:"" help:"Keep a journal, which is removed afterwards."`
	Dir        string `placeholder:"DIR" help:"Where to keep it. The default is the temporary directory."`
	Durability string `default:"journal" enum:"journal,sync" help:"What a reply waits for: journal or sync."`
	Feed       bool   `help:"Publish the market data feed too."`
	threadFlags
}

func (f *venueFlags) venue(c *console) bench.Venue {
	config := f.config(nil, c, slog.LevelWarn)
	config.Durability = daemon.Durability(f.Durability)
	return bench.Venue{Server: config, Journal: f.Journal, Dir: f.Dir, Feed: f.Feed}
}

// pathFlags are shared by the benchmarks whose client waits for its replies.
type pathFlags struct {
	Runs      int `default:"3" help:"Runs of each result, in turn. The median is reported."`
	Pipelined int `default:"1000000" help:"Requests in each pipelined run."`
	venueFlags
	outputFlags
}

func (f *pathFlags) options(c *console, roundTrips int) bench.Options {
	return bench.Options{Venue: f.venue(c), Runs: f.Runs, RoundTrips: roundTrips, Pipelined: f.Pipelined}
}

type benchWireCommand struct {
	RoundTrips int `default:"50000" help:"Requests in each run of floor and round-trip."`
	pathFlags
}

func (benchWireCommand) Help() string {
	return `floor is a bare gnet echo, with the same client on the same CPUs. round-trip is from an order to its ack, one at a time. pipelined keeps 2,048 requests in flight. See docs/performance.md.`
}

func (f *benchWireCommand) Run(ctx context.Context, b *benchCommand, c *console) error {
	return b.measure(c, &f.outputFlags, func() (*perf.Report, error) { return bench.Wire(ctx, f.options(c, f.RoundTrips)) })
}

type benchShmCommand struct {
	RoundTrips int `default:"400000" help:"Requests in each run of floor and round-trip."`
	pathFlags
}

func (benchShmCommand) Help() string {
	return `floor is a ping-pong through bare rings between the same CPUs. round-trip is from an order to its ack, one at a time. pipelined keeps 2,048 requests in flight. With no third core, the shard runs inline. See docs/performance.md.`
}

func (f *benchShmCommand) Run(ctx context.Context, b *benchCommand, c *console) error {
	self, err := os.Executable()
	if err != nil {
		return err
	}
	child := exec.Command(self, "bench", "shm-client")
	child.Stderr = c.err
	return b.measure(c, &f.outputFlags, func() (*perf.Report, error) { return bench.Shm(ctx, f.options(c, f.RoundTrips), child) })
}

type shmClientCommand struct{}

func (*shmClientCommand) Run(ctx context.Context, c *console) error {
	return bench.ShmClient(ctx, c.in, c.out)
}
