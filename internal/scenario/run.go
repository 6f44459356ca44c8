// Package scenario is the language of scenario files: commands to an exchange,
// each followed by the events that it causes. docs/scenarios.md describes it for
// users.
//
// Run reads a file twice, and never holds it whole. The first reading checks its
// syntax, and gathers the firms, symbols and sizes of each venue in it into a Script.
// The second plays its commands on a Backend, which writes what happens to a
// Transcript. As they come, those lines are printed, compared with the events in the
// file, or written back to it. The only Backend here calls a matcher directly;
// package wirecheck has one that goes through a gateway.
//
// The package is also the language's only printer. EventText and BookText spell
// events, and functions such as OrderLine spell commands. Package dump uses them
// to print a journal as a scenario.
//
// A new command needs a type that implements Command, an entry in verbs, and a
// case in package wirecheck.
package scenario

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/curb/curb/internal/textfile"
)

// Mode says what to do with a file's transcript.
type Mode uint8

// The modes.
const (
	Print  Mode = iota // print the file with the events it really causes
	Check              // compare the events with the file's own
	Update             // rewrite the file's events in place
)

// These are the exit statuses of Run. A worse outcome has a higher one.
const (
	statusFine = iota
	statusMismatch
	statusBadFile
)

// stdinPath stands for standard input.
const stdinPath = textfile.StdinPath

// Options sets how Run treats its files.
type Options struct {
	Mode Mode
	// Explain adds comment lines that give the rule and the reasoning.
	Explain bool
	// Backend starts what the commands are played on. If it is nil, they are
	// played directly on a matcher.
	Backend Opener
	// Stdin is read for the file "-". Updating that prints it.
	Stdin io.Reader
	// Stdout gets transcripts and mismatches; Stderr gets errors.
	Stdout, Stderr io.Writer
	// Context, if set, stops a long run when it ends.
	Context context.Context
}

// Run plays each file on an empty venue. It returns the exit status: 2 if any
// file could not be read, parsed or written, else 1 if any check found a
// mismatch, else 0.
func Run(paths []string, o Options) int {
	o.Context = cmp.Or(o.Context, context.Background())
	worst := statusFine
	for _, path := range paths {
		status, err := runFile(path, &o)
		if err != nil {
			fmt.Fprintln(o.Stderr, err)
			if status = statusBadFile; errors.Is(err, ErrDisagree) {
				status = statusMismatch
			}
		}
		if worst = max(worst, status); errors.Is(err, errInterrupted) {
			break
		}
	}
	return worst
}

func runFile(path string, o *Options) (status int, err error) {
	src, err := textfile.OpenSource(path, o.Stdin)
	if err != nil {
		return 0, err
	}
	defer src.Close()
	scripts, err := outline(newReader(o.Context, src), o.Backend != nil)
	if err != nil {
		return 0, err
	}
	var out output = &stream{to: o.Stdout}
	if o.Mode == Update && path != stdinPath {
		out = textfile.NewRewrite(src, maxLineBytes)
	}
	p := &player{options: o, reader: newReader(o.Context, src), scripts: scripts, out: out}
	check := &checker{name: src.Name, file: p.reader, out: out}
	switch o.Mode {
	case Print:
		p.view = &printer{file: p.reader, out: out, dropsNotes: o.Explain}
	case Check:
		p.view = check
	default:
		p.view = &updater{printer: printer{file: p.reader, out: out, dropsNotes: o.Explain}, ahead: newReader(o.Context, src)}
	}
	if err := p.play(); err != nil {
		out.Abandon()
		return 0, err
	}
	if check.failed {
		status = statusMismatch
	}
	return status, out.Finish()
}
