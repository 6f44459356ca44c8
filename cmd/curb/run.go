package main

import (
	"context"

	"github.com/curb/curb/internal/scenario"
	"github.com/curb/curb/internal/scenario/wirecheck"
)

type runCommand struct {
	Files   []string `arg:"" name:"file" help:"Scenario files; - is standard input. Each starts an empty venue."`
	Check   bool     `xor:"mode" help:"Compare with the files' > lines, and print each mismatch."`
	Update  bool     `xor:"mode" help:"Rewrite the files' > lines in place."`
	Explain bool     `help:"Add comments that say why, with the rule and the arithmetic."`
	Wire    bool     `help:"Send the commands through a real gateway on loopback, and check every reply against the events."`
}

func (runCommand) Help() string {
	return `A scenario is a text file of commands, each followed by the events it causes:

    symbol XYZ rules=arca-options
    away 50@2.00 50@2.20
    buy o1 50@2.25 type=rpnp
    > rest o1 50@2.20 display=2.19

The exit status is 0, 1 for a mismatch, or 2 for a file that cannot be read. See docs/scenarios.md.`
}

func (r *runCommand) Run(ctx context.Context, c *console) error {
	o := scenario.Options{Mode: scenario.Print, Explain: r.Explain, Stdin: c.in, Stdout: c.out, Stderr: c.err, Context: ctx}
	if r.Wire {
		o.Backend = wirecheck.Open
	}
	if r.Check {
		o.Mode = scenario.Check
	} else if r.Update {
		o.Mode = scenario.Update
	}
	if status := scenario.Run(r.Files, o); status != 0 {
		return exitStatus(status)
	}
	return nil
}
