package main

import (
	"context"
	"log/slog"
	"os"
	"os/exec"
	"time"

	"github.com/curb/curb/internal/measure/bench"
	"github.com/curb/curb/perf"
)

type benchLatencyCommand struct {
	Rate     []int         `default:"20000,200000" placeholder:"20000,200000" help:"Requests a second, over all sessions."`
	Duration time.Duration `default:"2s" help:"The length of each run."`
	Runs     int           `default:"3" help:"Runs of the floor and the venue at each rate, in turn. The median is reported."`
	Sessions int           `default:"1" help:"Sessions, which take turns to send."`
	venueFlags
	outputFlags
}

func (benchLatencyCommand) Help() string {
	return `Requests are due at fixed times, whatever has been answered, and latency counts from then. The generator has one core, and the server runs in another process on the rest. floor is an echo that spins; add --idle spin to have the venue spin too. See docs/performance.md.`
}

func (f *benchLatencyCommand) Run(ctx context.Context, b *benchCommand, c *console) error {
	self, err := os.Executable()
	if err != nil {
		return err
	}
	newServer := func() *exec.Cmd {
		server := exec.Command(self, "bench", "latency-server")
		server.Stderr = c.err
		return server
	}
	o := bench.LatencyOptions{Venue: f.venue(c), Rates: f.Rate, Sessions: f.Sessions, Runs: f.Runs, Length: f.Duration}
	return b.measure(c, &f.outputFlags, func() (*perf.Report, error) { return bench.Latency(ctx, o, newServer) })
}

type latencyServerCommand struct{}

func (*latencyServerCommand) Run(ctx context.Context, c *console) error {
	return bench.LatencyServer(ctx, c.in, c.out, slog.New(slog.NewTextHandler(c.err, &slog.HandlerOptions{Level: slog.LevelWarn})))
}
