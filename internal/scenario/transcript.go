package scenario

import "github.com/curb/curb/core"

// Transcript collects what a command causes, as lines of a scenario. One goroutine
// at a time may use it.
type Transcript struct {
	names   map[core.Key]string
	firms   []*Firm
	symbols []*Symbol
	// Lines holds the events and notes of the command being played, with their
	// leading marks. It is emptied after each command. A Backend may add to it or
	// reorder it.
	Lines []string
	// stream, if set, takes each line at once in the place of Lines.
	stream func(line string)
	// metLimit is set once an order has found the matcher full.
	metLimit bool
}

func newTranscript(s *Script) *Transcript {
	return &Transcript{names: s.OrderNames, firms: s.Firms, symbols: s.Symbols}
}

func (t *Transcript) add(line string) {
	if t.stream != nil {
		t.stream(line)
	} else {
		t.Lines = append(t.Lines, line)
	}
}

func (t *Transcript) addEvent(text string) { t.add(eventMark + " " + text) }

// take empties Lines, and returns what it held.
func (t *Transcript) take() (lines []string) {
	lines, t.Lines = t.Lines, nil
	return lines
}

// Record adds a line for each of the events that a scenario shows. The events must
// carry the script's own keys and symbol ids. It can serve as a matcher's sink.
func (t *Transcript) Record(events []core.Event) {
	for i := range events {
		t.metLimit = t.metLimit || events[i].Reason == core.Capacity
		if text := EventText(&events[i], t.namesIn(&events[i])); text != "" {
			t.addEvent(text)
		}
	}
}

func (t *Transcript) namesIn(e *core.Event) EventNames {
	names := EventNames{Order: t.names[e.Order.Key()], Contra: t.names[e.Contra.Key()]}
	if int(e.Symbol) < len(t.symbols) { // an event about a firm may name no symbol
		names.Symbol = t.symbols[e.Symbol].Name
	}
	if e.Firm != 0 {
		names.Firm = t.firms[e.Firm-1].Name
	}
	return names
}

// explainer is a core.Explainer that adds the matcher's reasoning to a transcript
// as "# why" notes.
type explainer struct{ transcript *Transcript }

func (x explainer) Name(_ core.SymbolID, key core.Key) string { return x.transcript.names[key] }

func (x explainer) Explain(rule, text string) {
	x.transcript.add(noteMark + rule + "] " + text)
}
