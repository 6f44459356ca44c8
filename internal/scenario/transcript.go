package scenario

import (
	"fmt"
	"strings"

	"github.com/curb/curb/core"
)

// transcript words a matcher's events and notes as scenario lines. One
// goroutine at a time may call it.
type Transcript struct {
	names   map[core.Key]string
	firms   []*Firm
	symbols []*Symbol
	Lines   []string
}

func (t *Transcript) addEvent(text string) { t.Lines = append(t.Lines, eventMark+" "+text) }

// record is a matcher's sink. Pulls, refills, requeues, accepts and changes of
// state are silent.
func (t *Transcript) Record(events []core.Event) {
	for i := range events {
		e := &events[i]
		switch id := t.names[e.Order.Key()]; e.Kind {
		case core.Trade, core.AuctionTrade, core.CrossTrade, core.CubeTrade:
			t.addEvent(fmt.Sprintf("trade %d@%v %s %s", e.Quantity, e.Price, id, t.names[e.Contra.Key()]))
		case core.Rest, core.Reprice:
			t.addEvent(fmt.Sprintf("%v %s %d@%v%s", e.Kind, id, e.Quantity, e.Price, displayOf(e)))
		case core.Route:
			t.addEvent(fmt.Sprintf("route %s %d@%v", id, e.Quantity, e.Price))
		case core.Reduce, core.Cancel:
			t.addEvent(fmt.Sprintf("%v %s %d %v", e.Kind, id, e.Quantity, e.Reason))
		case core.Reject:
			t.addEvent(fmt.Sprintf("reject %s %v", id, e.Reason))
		default:
			t.recordDay(e, id)
		}
	}
}

// recordDay words the events from beyond continuous trading.
func (t *Transcript) recordDay(e *core.Event, id string) {
	switch e.Kind {
	case core.Auction:
		t.addEvent(fmt.Sprintf("auction %d@%v", e.Volume, e.Price))
	case core.CubeStart:
		t.addEvent(fmt.Sprintf("cube %s %v %d@%v", id, e.Side, e.Quantity, e.Price))
	case core.CubeEnd:
		t.addEvent(strings.TrimSpace(fmt.Sprintf("cube-end %s %v", id, e.Reason)))
	case core.LegTrade, core.LegFill:
		t.addEvent(fmt.Sprintf("leg %s %v %d@%v %s %s", t.symbols[e.Symbol].Name, e.Side, e.Quantity, e.Price, id, t.names[e.Contra.Key()]))
	case core.ComplexFill:
		maker := "legs"
		if e.Contra.Ref != 0 {
			maker = t.names[e.Contra.Key()]
		}
		t.addEvent(fmt.Sprintf("trade %d@%v %s %s", e.Quantity, e.Price, id, maker))
	case core.Breach:
		t.addEvent(fmt.Sprintf("breach %s %v %v", t.firms[e.Firm-1].Name, e.Reason, e.Action))
	}
}

func displayOf(e *core.Event) string {
	switch {
	case e.Order.Shown == 0:
		return " display=none"
	case e.Display == e.Price:
		return ""
	}
	return " display=" + e.Display.String()
}

// explainer is a core.Explainer that adds the matcher's reasoning to a transcript
// as "# why" notes.
type explainer struct{ transcript *Transcript }

func (x explainer) Name(_ core.SymbolID, key core.Key) string { return x.transcript.names[key] }

func (x explainer) Explain(rule, text string) {
	x.transcript.Lines = append(x.transcript.Lines, noteMark+rule+"] "+text)
}
