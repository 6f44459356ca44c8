package scenario

import (
	"iter"
	"strings"

	"github.com/curb/curb/core"
)

// script is a parsed file. One goroutine at a time may use it.
type Script struct {
	Name string
	// steps[0] has no command: it holds the lines before the first one.
	steps []step

	// Firms and symbols stand in the order of their ids.
	Firms   []*Firm
	Symbols []*Symbol
	// orderNames holds what the file calls each key.
	OrderNames map[core.Key]string
	// plainOrders and specialOrders count the commands that may add an order to
	// the book: one displayed whole at its limit, or any other.
	plainOrders, specialOrders int
	riskCommands               int
}

// Commands yields the script's commands in order. Declarations are not among
// them: they are in Firms and Symbols.
func (s *Script) Commands() iter.Seq[Command] {
	return func(yield func(Command) bool) {
		for i := range s.steps {
			if c := s.steps[i].command; c != nil && !yield(c) {
				return
			}
		}
	}
}

// HasRiskCommands reports whether any command sets, lifts or asks about a risk
// control.
func (s *Script) HasRiskCommands() bool { return s.riskCommands > 0 }

// step is a command with the lines up to the next one.
type step struct {
	line    int // from 1
	text    string
	command Command
	after   []string // expected events, comments and blank lines
	got     []string // the event and note lines that playing it gave
}

// command is one line's instruction.
type Command interface {
	// apply runs the command on a matcher that lists the script's firms and
	// symbols. Answers to queries go to t.
	apply(m *core.Matcher, t *Transcript) error
}

type Firm struct {
	core.Firm
	Id       core.FirmID
	Name     string
	Customer bool
	// fixedAt is the line that declared it or sent its first order, or 0.
	fixedAt int
}

type Symbol struct {
	core.Symbol
	Id   core.SymbolID
	Name string
	keys map[string]core.Key // by order id
	// A strategy has legs, and of the settings only their Rules.
	Legs []core.Leg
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
