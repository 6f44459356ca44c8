package main

import (
	"fmt"

	"github.com/curb/curb/internal/measure/compare"
)

type compareCommand struct {
	Old       string  `arg:"" help:"The baseline: JSON from bench, load or capacity. It may hold several documents."`
	New       string  `arg:"" help:"The same for the build under test."`
	Threshold float64 `default:"10" help:"The percentage by which a rate may fall or a latency rise."`
	Tails     bool    `help:"Gate on p99 and p99.9 too. They need a quiet machine."`
	JSON      bool    `name:"json" help:"Print JSON."`
}

func (compareCommand) Help() string {
	return `Exits with 0 for no regression, 1 for a regression or new allocations, and 2 for input that it cannot use. See docs/measuring.md.`
}

func (f *compareCommand) Run(c *console) error {
	comparison, err := f.compare()
	if err == nil && f.JSON {
		err = comparison.WriteJSON(c.out)
	} else if err == nil {
		err = comparison.WriteText(c.out)
	}
	if err != nil {
		fmt.Fprintf(c.err, "curb: %v\n", err)
		return exitStatus(2)
	}
	if comparison.Regressions > 0 {
		return exitStatus(1)
	}
	return nil
}

func (f *compareCommand) compare() (*compare.Comparison, error) {
	before, err := compare.ReadResults(f.Old)
	if err != nil {
		return nil, err
	}
	after, err := compare.ReadResults(f.New)
	if err != nil {
		return nil, err
	}
	return compare.Gate{ThresholdPercent: f.Threshold, Tails: f.Tails}.Compare(before, after)
}
