package main

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/curb/curb/internal/assembly"
	"github.com/curb/curb/internal/command"
	"github.com/curb/curb/internal/measure/report"
	"github.com/curb/curb/perf"
)

type hwCommand struct {
	JSON     bool          `name:"json" help:"Print JSON."`
	Loops    int           `default:"1" help:"Event loops to plan for."`
	Shards   int           `default:"1" help:"Matcher threads to plan for."`
	Duration time.Duration `default:"2s" help:"How long to measure core-to-core latency and jitter. 0 skips them."`
}

func (hwCommand) Help() string {
	return `It changes nothing, but keeps CPUs busy while it measures. See docs/measuring.md.`
}

func (f *hwCommand) Run(ctx context.Context, c *console) error {
	if f.Loops < 1 || f.Loops > assembly.MaxLoops || f.Shards < 1 || f.Shards > command.MaxShards {
		return fmt.Errorf("--loops must be from 1 to %d, and --shards from 1 to %d", assembly.MaxLoops, command.MaxShards)
	}
	if f.Duration < 0 || f.Duration > time.Hour {
		return errors.New("--duration must be from 0 to 1h")
	}
	machine := perf.MeasureMachine(ctx, f.Loops, f.Shards, f.Duration)
	if f.JSON {
		return report.WriteJSON(c.out, &machine)
	}
	return machine.WriteText(c.out)
}
