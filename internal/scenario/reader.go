package scenario

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/curb/curb/internal/scenario/headroom"
	"github.com/curb/curb/internal/textfile"
)

// Lines that are not commands start with one of these. A note is a comment that
// Options.Explain adds, to give the rule and the reasoning behind an event.
const (
	eventMark   = ">"
	commentMark = "#"
	noteMark    = "# why ["
)

func isEvent(line string) bool { return strings.HasPrefix(strings.TrimSpace(line), eventMark) }
func isNote(line string) bool  { return strings.HasPrefix(line, noteMark) }

func isCommand(line string) bool {
	line = strings.TrimSpace(line)
	return line != "" && line[0] != eventMark[0] && line[0] != commentMark[0]
}

// cutComment splits a line before its comment, if it has one.
func cutComment(line string) (content, comment string) {
	if i := strings.Index(line, commentMark); i >= 0 {
		return line[:i], line[i:]
	}
	return line, ""
}

// maxWords is more than any command or event has. The words of a line after that many are dropped,
// since the line is wrong whatever they are.
const maxWords = 128

// appendWords appends those of a text to words.
func appendWords(words []string, text string) []string {
	for word := range strings.FieldsSeq(text) {
		if words = append(words, word); len(words) == maxWords {
			break
		}
	}
	return words
}

const (
	maxLineBytes = 128 << 20
	// checkEveryBytes is how much is read between two looks at the memory that is left.
	checkEveryBytes = 256 << 10
	// bytesForLineByte is the most memory that one byte of a line needs while it is parsed.
	bytesForLineByte = 10
)

var errInterrupted = errors.New("interrupted")

// reader goes through a source one step at a time. A step is a command line with the
// expected events, comments and blank lines that follow it. The file starts with a step
// that has no command.
type reader struct {
	ctx    context.Context
	source *textfile.Source
	raw    io.Reader
	lines  *textfile.Lines
	// command is the line that ended the step, once following has come to it.
	command string
	// These count the bytes read since the last check, and since the last whole line.
	uncheckedBytes, lineBytes int
}

func newReader(ctx context.Context, s *textfile.Source) *reader {
	r := &reader{ctx: ctx, source: s, raw: s.Open()}
	r.lines = textfile.NewLines(r, maxLineBytes)
	return r
}

// Read supplies r.lines. All that a run holds comes from what it reads, so this is where
// it stops if memory is short.
func (r *reader) Read(p []byte) (int, error) {
	if r.uncheckedBytes >= checkEveryBytes {
		r.uncheckedBytes = 0
		if r.ctx.Err() != nil {
			return 0, errInterrupted
		}
		if err := headroom.Need(bytesForLineByte * r.lineBytes); err != nil {
			return 0, fmt.Errorf("at line %d: %w", r.lines.Number()+1, err)
		}
	}
	n, err := r.raw.Read(p)
	r.uncheckedBytes, r.lineBytes = r.uncheckedBytes+n, r.lineBytes+n
	return n, err
}

// following returns the next line of the step, or false if it has no more.
func (r *reader) following() (line string, ok bool) {
	if r.command != "" {
		return "", false
	}
	line, ok = r.lines.Next()
	if r.lineBytes = 0; isCommand(line) {
		r.command = line
		return "", false
	}
	return line, ok
}

// nextStep skips the rest of the step, and returns the command line that starts the next.
// It returns false at the end of the file, or after an error.
func (r *reader) nextStep() (command string, ok bool) {
	for more := true; more; {
		_, more = r.following()
	}
	command, r.command = r.command, ""
	return command, command != ""
}

// line is the number of the latest line.
func (r *reader) line() int { return r.lines.Number() }

func (r *reader) err() error { return r.source.Blame(r.lines.Err()) }
