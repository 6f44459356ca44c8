package scenario

import (
	"fmt"

	"github.com/curb/curb/core"
)

// transcript words a matcher's events and notes as scenario lines. One
// goroutine at a time may call it.
type transcript struct {
	names map[core.Key]string
	lines []string
}

func (t *transcript) addEvent(text string) { t.lines = append(t.lines, eventMark+" "+text) }

// Name implements core.Explainer.
func (t *transcript) Name(_ core.SymbolID, key core.Key) string { return t.names[key] }

// Explain implements core.Explainer.
func (t *transcript) Explain(rule, text string) { t.lines = append(t.lines, noteMark+rule+"] "+text) }

// record is a matcher's sink. Pulls and refills are silent.
func (t *transcript) record(events []core.Event) {
	for i := range events {
		e := &events[i]
		switch id := t.names[e.Order.Key()]; e.Kind {
		case core.Trade:
			t.addEvent(fmt.Sprintf("trade %d@%v %s %s", e.Quantity, e.Price, id, t.names[e.Contra.Key()]))
		case core.Rest, core.Reprice:
			t.addEvent(fmt.Sprintf("%v %s %d@%v%s", e.Kind, id, e.Quantity, e.Price, displayOf(e)))
		case core.Route:
			t.addEvent(fmt.Sprintf("route %s %d@%v", id, e.Quantity, e.Price))
		case core.Reduce, core.Cancel:
			t.addEvent(fmt.Sprintf("%v %s %d %v", e.Kind, id, e.Quantity, e.Reason))
		case core.Reject:
			t.addEvent(fmt.Sprintf("reject %s %v", id, e.Reason))
		}
	}
}

func displayOf(e *core.Event) string {
	switch e.Display {
	case e.Price:
		return ""
	case 0:
		return " display=none"
	}
	return " display=" + e.Display.String()
}
