package scenario

import (
	"errors"
	"fmt"
	"slices"

	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/scenario/saved"
)

// Commands cannot build every state that a long day leaves, such as the rank of an order that has
// been repriced. So a venue may start with "saved" lines, which give the state field by field.
// They are put together as a snapshot would hold them, and the matcher restores that.

// savedLine is the command of a "saved" line.
type savedLine struct {
	number int
	addTo  func(*startingState)
}

func (savedLine) apply(*core.Matcher, *Transcript) error {
	return errors.New("a running matcher cannot be given a saved state")
}

func (p *parser) saved() Command {
	if p.savedLines++; p.started {
		p.expect(`no "saved" line after the venue's first command; "venue" starts another`)
	}
	line := savedLine{number: p.line}
	switch kind := oneOf[keyword](p, p.next("what is saved"), "book", "buy", "sell", "quote", "reserve", "cube", "clock", "limits", "quote-limits", "trades"); kind {
	case "book":
		line.addTo = p.savedBook()
	case "buy", "sell", "quote":
		line.addTo = p.savedOrder(kind)
	case "reserve":
		line.addTo = p.savedReserve()
	case "cube":
		line.addTo = p.savedCube()
	case "clock":
		line.addTo = p.savedClock()
	case "limits":
		line.addTo = p.savedAccount()
	case "quote-limits":
		line.addTo = p.savedWindow()
	case "trades":
		line.addTo = p.savedTally()
	}
	return line
}

// startingState is what the "saved" lines of a venue have said so far.
type startingState struct {
	script *Script
	line   int // the first of them
	shared saved.Shared
	books  map[core.SymbolID]*startingBook
}

type startingBook struct {
	saved.Book
	line int // the first that is about it
	// parts has the orders of each side, and entries their times of entry.
	parts   [2][]byte
	entries []uint64
}

func newStartingState(s *Script, line int) *startingState {
	return &startingState{script: s, line: line, books: map[core.SymbolID]*startingBook{}}
}

// book returns the state of a symbol that a line is about.
func (s *startingState) book(symbol *Symbol, line int) *startingBook {
	if s.books[symbol.ID] == nil {
		s.books[symbol.ID] = &startingBook{Book: saved.Book{State: symbol.State}, line: line}
	}
	return s.books[symbol.ID]
}

// load gives the state to a matcher that has run no command.
func (s *startingState) load(m *core.Matcher) error {
	s.shared.Counting = s.shared.Counting || len(s.shared.Accounts)+len(s.shared.Windows) > 0
	if err := m.RestoreShared(s.shared.Bytes()); err != nil {
		return &lineError{s.line, fmt.Errorf("the saved limits cannot be loaded: %w", err)}
	}
	for _, symbol := range s.script.Symbols {
		if b := s.books[symbol.ID]; b != nil {
			if err := b.load(m, symbol); err != nil {
				return &lineError{b.line, fmt.Errorf("the saved lines of %.80q do not make a book that its rules allow: %w", symbol.Name, err)}
			}
		}
	}
	return nil
}

func (b *startingBook) load(m *core.Matcher, symbol *Symbol) error {
	slices.Sort(b.entries)
	for i, entry := range b.entries {
		if i > 0 && entry == b.entries[i-1] {
			return fmt.Errorf("two orders have entry=%d", entry)
		}
		b.Entries = max(b.Entries, entry)
	}
	return m.RestoreBook(symbol.ID, b.Bytes(symbol.Tick, b.parts))
}
