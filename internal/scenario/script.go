package scenario

import "github.com/curb/curb/core"

// Script is what a Backend must know of one venue in a file before it plays the first
// command. The parser gives every firm, symbol and order the number that a matcher will
// know it by, so commands hold no names. One goroutine at a time may use it.
type Script struct {
	// Name is what error messages call the file.
	Name  string
	Venue VenueSettings

	// Firms and Symbols are in the order of their ids. Firm ids start at 1, and
	// symbol ids at 0.
	Firms   []*Firm
	Symbols []*Symbol
	// Senders has each once, in the order of its first command. It is gathered only for an
	// Options.Backend.
	Senders []Sender
	// OrderNames gives the id that the file uses for each order and quote side that is open or
	// that the present command names. It changes as the commands are played.
	OrderNames map[core.Key]string
	// CountsLate is set if the script says where the counting of exposure starts.
	CountsLate bool

	// These counts size the matcher. The first two count the commands that may add
	// an order to the book. A plain order is displayed in full at its limit; any
	// other is special, and needs more room.
	plainOrders, specialOrders int
	savedOrders                int
	commands, riskCommands     int
	// windows has each market maker's underlyings that have activity limits.
	windows map[core.Watched]bool
}

// Sender is whom an order, a quote or a cross comes from.
type Sender struct {
	Rules core.Rules
	Firm  core.FirmID
	Scope core.Scope
	Tag   uint32
	// Contra is the other firm if IsCross is set.
	IsCross bool
	Contra  core.FirmID
}

// HasRiskCommands reports whether any command sets, lifts or asks about a risk
// control.
func (s *Script) HasRiskCommands() bool { return s.riskCommands > 0 }

// covers reports whether s has room for all that a second reading has come to so far.
func (s *Script) covers(again *Script) bool {
	return len(again.Firms) <= len(s.Firms) && len(again.Symbols) <= len(s.Symbols) && again.commands <= s.commands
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
	// Legs is nil except in a strategy. Of the embedded settings, a strategy has
	// only Rules, which are those of its legs.
	Legs []core.Leg
	// line is where a strategy is declared, for reporting a fault in its legs.
	line int
	// entries is the latest time of entry among its saved orders so far.
	entries uint64
}
