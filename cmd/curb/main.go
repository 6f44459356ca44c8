// Curb is an exchange matching engine that speaks NYSE's Pillar protocols.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"syscall"

	"github.com/alecthomas/kong"
)

// commands are listed in the order of the help.
type commands struct {
	Demo   demoCommand   `cmd:"" help:"Start a venue, trade against it over TCP, and print the book and the latencies."`
	Serve  serveCommand  `cmd:"" help:"Run a venue until SIGINT or SIGTERM."`
	Run    runCommand    `cmd:"" help:"Play scenario files, and print or check their events."`
	Replay replayCommand `cmd:"" help:"Send a LOBSTER or Databento file through the gateway."`

	Ctl     ctlCommand     `cmd:"" group:"Operating" help:"See and steer a running venue."`
	Journal journalCommand `cmd:"" group:"Operating" help:"Verify a data directory, or print it as a scenario."`
	Passwd  passwdCommand  `cmd:"" group:"Operating" help:"Hash a password for the venue file."`

	Hw       hwCommand       `cmd:"" group:"Measuring" help:"Describe and measure this machine, and advise on its settings."`
	Bench    benchCommand    `cmd:"" group:"Measuring" help:"Run the standard benchmarks."`
	Load     loadCommand     `cmd:"" group:"Measuring" help:"Put open-loop load on a venue, and report its latency."`
	Capacity capacityCommand `cmd:"" group:"Measuring" help:"Find the highest rate that holds a latency objective."`
	Compare  compareCommand  `cmd:"" group:"Measuring" help:"Compare two results, as a regression gate."`

	Version    versionCommand    `cmd:"" help:"Print the version."`
	Completion completionCommand `cmd:"" help:"Print a shell's completion script."`
	Complete   completeCommand   `cmd:"" hidden:""`
}

// console is what a command reads and writes.
type console struct {
	in       io.Reader
	out, err io.Writer
}

// exitStatus ends the program with a status, and no message of its own.
type exitStatus int

func (s exitStatus) Error() string { return fmt.Sprintf("exit status %d", int(s)) }

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	// After the first signal, a second one kills.
	context.AfterFunc(ctx, stop)
	os.Exit(run(ctx, os.Args[1:], &console{os.Stdin, os.Stdout, os.Stderr}))
}

// run returns 0, 1 for a failure, or 2 for a command line that it cannot use.
func run(ctx context.Context, args []string, c *console) int {
	defer c.flushLog()
	status := -1
	parser := kong.Must(&commands{}, kong.Name("curb"), kong.Writers(c.out, c.err),
		kong.Description("An exchange matching engine that follows NYSE American and NYSE Arca rules and speaks Pillar. Start with: curb demo"),
		kong.ConfigureHelp(kong.HelpOptions{Compact: true, NoExpandSubcommands: true}),
		kong.Exit(func(code int) { status = code }), kong.BindTo(ctx, (*context.Context)(nil)), kong.Bind(c))
	if len(args) == 0 {
		args = []string{"--help"}
	}
	parsed, err := parser.Parse(args)
	if status >= 0 { // it has printed the help
		return status
	}
	if err != nil {
		fmt.Fprintf(c.err, "curb: %v (see --help)\n", withoutSecrets(err, args))
		return 2
	}
	var exit exitStatus
	if err := parsed.Run(); errors.As(err, &exit) {
		return int(exit)
	} else if err != nil {
		fmt.Fprintf(c.err, "curb: %v\n", err)
		return 1
	}
	return 0
}
