// Package scenario is the language of scenario files: commands to an exchange,
// each followed by the events that it causes. docs/scenarios.md describes it for
// users.
//
// Run parses a whole file into a Script of typed commands and plays them on a
// Backend, which writes what happens to a Transcript. It then prints the
// transcript, compares it with the events in the file, or writes it back to the
// file. The only Backend here calls a matcher directly; package wirecheck has one
// that goes through a gateway.
//
// The package is also the language's only printer. EventText and BookText spell
// events, and functions such as OrderLine spell commands. Package dump uses them
// to print a journal as a scenario.
//
// A new command needs a type that implements Command, an entry in verbs, and a
// case in package wirecheck.
package scenario

import (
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

// maxFileBytes bounds a scenario, which is held in memory whole.
const maxFileBytes = 128 << 20

// stdinPath stands for standard input.
const stdinPath = "-"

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
}

// Run plays each file on an empty venue. It returns the exit status: 2 if any
// file could not be read, parsed or written, else 1 if any check found a
// mismatch, else 0.
func Run(paths []string, o Options) int {
	worst := statusFine
	for _, path := range paths {
		status, err := runFile(path, &o)
		if err != nil {
			fmt.Fprintln(o.Stderr, err)
			status = statusBadFile
		}
		worst = max(worst, status)
	}
	return worst
}

func runFile(path string, o *Options) (int, error) {
	name, text, err := read(path, o.Stdin)
	if err != nil {
		return 0, err
	}
	s, err := parse(name, string(text))
	if err != nil {
		return 0, err
	}
	err = s.playOn(o.Backend, o.Explain)
	if errors.Is(err, ErrDisagree) {
		fmt.Fprintln(o.Stderr, err)
		return statusMismatch, nil
	} else if err != nil {
		return 0, err
	}
	status := statusFine
	var output []byte
	switch {
	case o.Mode == Print:
		output = s.printed(o.Explain)
	case o.Mode == Check:
		if output = s.mismatches(); len(output) > 0 {
			status = statusMismatch
		}
	case path == stdinPath:
		output = s.updated(o.Explain)
	default:
		return status, rewrite(path, text, s.updated(o.Explain))
	}
	_, err = o.Stdout.Write(output)
	return status, err
}

// read returns what to call the file in messages, and its text.
func read(path string, stdin io.Reader) (name string, text []byte, err error) {
	if path != stdinPath {
		text, err = textfile.ReadFile(path, maxFileBytes)
		return path, text, err
	}
	name = "<stdin>"
	if text, err = io.ReadAll(io.LimitReader(textfile.NewReader(stdin), maxFileBytes+1)); err != nil {
		return name, nil, fmt.Errorf("%s: %w", name, err)
	}
	if len(text) > maxFileBytes {
		return name, nil, fmt.Errorf("%s: longer than the limit of %d bytes", name, maxFileBytes)
	}
	return name, text, nil
}
