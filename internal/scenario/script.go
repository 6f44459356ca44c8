package scenario

import (
	"strings"

	"github.com/curb/curb/core"
)

// script is a parsed file. One goroutine at a time may use it.
type script struct {
	name string
	// steps[0] has no command: it holds the lines before the first one.
	steps []step

	// Firms and symbols stand in the order of their ids.
	firms   []*firm
	symbols []*symbol
	// orderNames holds what the file calls each key.
	orderNames map[core.Key]string
	// plainOrders and specialOrders count the commands that may add an order to
	// the book: one displayed whole at its limit, or any other.
	plainOrders, specialOrders int
	riskCommands               int
}

// step is a command with the lines up to the next one.
type step struct {
	line    int // from 1
	text    string
	command command
	after   []string // expected events, comments and blank lines
	got     []string // the event and note lines that playing it gave
}

// command is one line's instruction.
type command interface {
	// apply runs the command on a matcher that lists the script's firms and
	// symbols. Answers to queries go to t.
	apply(m *core.Matcher, t *transcript) error
}

type firm struct {
	core.Firm
	id       core.FirmID
	name     string
	customer bool
	// fixedAt is the line that declared it or sent its first order, or 0.
	fixedAt int
}

type symbol struct {
	core.Symbol
	id   core.SymbolID
	name string
	keys map[string]core.Key // by order id
	// A strategy has legs, and of the settings only their Rules.
	legs []core.Leg
	line int // that declares a strategy
}

// Lines that are not commands start with one of these.
const (
	eventMark   = ">"
	commentMark = "#"
	noteMark    = "# why ["
)

func isEvent(line string) bool { return strings.HasPrefix(strings.TrimSpace(line), eventMark) }
func isNote(line string) bool  { return strings.HasPrefix(line, noteMark) }

// cutComment splits a line before its comment, if it has one.
func cutComment(line string) (content, comment string) {
	if i := strings.Index(line, commentMark); i >= 0 {
		return line[:i], line[i:]
	}
	return line, ""
}
