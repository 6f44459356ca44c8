package dump

import (
	"bufio"
	"bytes"
	"fmt"
	"slices"
	"strings"

	"github.com/curb/curb/internal/scenario"
)

// maxHeldBytes is the most output that is held back to be played. It is the size
// of the largest file that scenario.Run accepts.
const maxHeldBytes = 128 << 20

// step is one command of the scenario, with the comments above it and the events
// that it had in the venue. A step with no command prints only as comments.
type step struct {
	comments []string
	command  string
	events   []string
	// unchecked marks a command that has no counterpart with the same events in
	// the venue. The events from playing it are printed, and never count as a
	// difference.
	unchecked bool
}

// stepWriter prints steps. The venue has settings and order terms that a scenario
// lacks, so it holds the steps back and plays them first. Where the two differ it
// prints the scenario's events, so that the file passes "curb run --check", and
// adds the venue's as comments. Past limitBytes it gives up playing, and prints
// each step as it ends.
type stepWriter struct {
	out        *bufio.Writer
	limitBytes int
	held       []*step
	heldBytes  int
	// open is the step that is still collecting events, or nil.
	open *step
}

// begin ends the open step, and starts another.
func (s *stepWriter) begin(command string) *step {
	s.end()
	s.open = &step{command: command}
	return s.open
}

// comment starts a step that is only a comment.
func (s *stepWriter) comment(format string, args ...any) {
	s.begin("").comments = []string{fmt.Sprintf(format, args...)}
}

// end closes the open step, if there is one, and holds or prints it.
func (s *stepWriter) end() {
	st := s.open
	if s.open = nil; st == nil {
		return
	}
	if s.heldBytes > s.limitBytes {
		s.print(st, st.events)
		return
	}
	s.held = append(s.held, st)
	for _, line := range slices.Concat(st.comments, st.events, []string{st.command}) {
		s.heldBytes += len(line) + len("> \n")
	}
	if s.heldBytes > s.limitBytes {
		fmt.Fprintln(s.out, "# This is too long to be played. Its events are the venue's own.")
		s.printHeld(nil)
	}
}

// finish plays and prints the held steps, and returns how many commands played
// differently.
func (s *stepWriter) finish() (differences int, err error) {
	s.end()
	played, err := play(s.held)
	if differences = s.printHeld(played); err != nil {
		err = fmt.Errorf("the scenario cannot be played: %w", err)
	}
	if flushed := s.out.Flush(); flushed != nil {
		return 0, flushed
	}
	return differences, err
}

// printHeld prints the held steps, and returns how many played differently. played
// has the events of each command in turn, or is nil if they were not played.
func (s *stepWriter) printHeld(played [][]string) (differences int) {
	for _, st := range s.held {
		events := st.events
		if st.command != "" && len(played) > 0 {
			events, played = played[0], played[1:]
		}
		if !st.unchecked && !slices.Equal(events, st.events) {
			differences++
			st.comments = append(st.comments, "DIFFERS: a scenario cannot express all that led here. The venue's events were:")
			for _, event := range st.events {
				st.comments = append(st.comments, "  "+event)
			}
			if len(st.events) == 0 {
				st.comments = append(st.comments, "  none")
			}
		}
		s.print(st, events)
	}
	s.held = nil
	return differences
}

func (s *stepWriter) print(st *step, events []string) {
	for _, comment := range st.comments {
		fmt.Fprintln(s.out, "# "+comment)
	}
	mark := "#   "
	if st.command != "" {
		mark = "> "
		fmt.Fprintln(s.out, st.command)
	}
	for _, event := range events {
		fmt.Fprintln(s.out, mark+event)
	}
}

// play returns each command's events as `curb run` gives them.
func play(steps []*step) (events [][]string, err error) {
	var in, out, problems bytes.Buffer
	for _, st := range steps {
		if st.command != "" {
			in.WriteString(st.command + "\n")
		}
	}
	if scenario.Run([]string{"-"}, scenario.Options{Mode: scenario.Print, Stdin: &in, Stdout: &out, Stderr: &problems}) != 0 {
		return nil, fmt.Errorf("%s", bytes.TrimSpace(problems.Bytes()))
	}
	for line := range strings.Lines(out.String()) {
		if event, ok := strings.CutPrefix(line, "> "); ok {
			events[len(events)-1] = append(events[len(events)-1], strings.TrimSuffix(event, "\n"))
		} else {
			events = append(events, nil)
		}
	}
	return events, nil
}
