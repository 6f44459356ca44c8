package main

import (
	"context"
	"errors"
	"time"

	"github.com/curb/curb/internal/measure/capacity"
)

type capacityCommand struct {
	SLO     capacity.Objective `name:"slo" default:"p99=200us" help:"The objective, such as p99=200us or p50=50us,max=5ms."`
	Budget  time.Duration      `default:"30s" help:"About how long the search may take. More gives longer steps."`
	MinRate int                `default:"1000" help:"The lowest rate to try, in requests a second."`
	MaxRate int                `default:"20000000" help:"The highest rate to try."`
	targetFlags
	outputFlags
}

func (capacityCommand) Help() string {
	return `Runs open-loop load at rising rates, then narrows down. A rate fails only if two steps at it fail, so one noisy step does not decide. It exits with 1 if no rate holds. See docs/measuring.md.`
}

func (f *capacityCommand) Run(ctx context.Context, c *console) error {
	target, err := f.target(c)
	if err != nil {
		return err
	}
	measured, err := capacity.Find(ctx, target, capacity.Plan{
		Objective: f.SLO, MinPerSecond: f.MinRate, MaxPerSecond: f.MaxRate, Budget: f.Budget, Progress: c.err,
	})
	if measured == nil {
		return err
	}
	if err := errors.Join(err, f.writeReport(c, measured)); err != nil {
		return err
	}
	if measured.Capacity.PerSecond == 0 {
		return errors.New("no rate holds " + measured.Capacity.Objective)
	}
	return nil
}
