package scenario

import (
	"iter"
	"strings"

	"github.com/curb/curb/core"
)

// Script is a parsed scenario file. The parser gives every firm, symbol and order
// the number that a matcher will know it by, so commands hold no names. One
// goroutine at a time may use it.
type Script struct {
	// Name is what error messages call the file.
	Name string
	// steps[0] has no command: it holds the lines before the first one.
	steps []step

	// Firms and Symbols are in the order of their ids. Firm ids start at 1, and
	// symbol ids at 0.
	Firms   []*Firm
	Symbols []*Symbol
	// OrderNames gives the id that the file uses for each order and quote side.
	OrderNames map[core.Key]string
	// These counts size the matcher. The first two count the commands that may add
	// an order to the book. A plain order is displayed in full at its limit; any
	// other is special, and needs more room.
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

// step is one command line of the file, with the lines up to the next one. It
// keeps their text so that the file can be printed again with other events.
type step struct {
	line int // from 1
	text string
	// command is nil for a line that only declares or selects something.
	command Command
	after   []string // expected events, comments and blank lines
	got     []string // the event and note lines that playing it gave
}

// Command is the instruction on one line of a script. Only this package's types
// implement it, and a Backend tells them apart with a type switch. Submit, QCC and
// Cube come as pointers, and the others as values.
type Command interface {
	// apply runs the command on a matcher that lists the script's firms and
	// symbols. Answers to queries go to t.
	apply(m *core.Matcher, t *Transcript) error
}

// Firm is a firm that a script declares or mentions.
type Firm struct {
	core.Firm
	ID   core.FirmID
	Name string
	// Customer marks a firm whose orders are all Customer orders.
	Customer bool
	// fixedAt is the line that declared the firm or sent its first order, or 0.
	// Its settings cannot change after that, because a matcher is given all firms
	// before the first command.
	fixedAt int
}

// Symbol is a stock, an options series or a strategy that a script declares.
type Symbol struct {
	core.Symbol
	ID   core.SymbolID
	Name string
	// keys gives the matcher's key for each order id used in this symbol.
	keys map[string]core.Key
	// Legs is nil except in a strategy. Of the embedded settings, a strategy has
	// only Rules, which are those of its legs.
	Legs []core.Leg
	// line is where a strategy is declared, for reporting a fault in its legs.
	line int
}

// Lines that are not commands start with one of these. A note is a comment that
// Options.Explain adds, to give the rule and the reasoning behind an event.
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
