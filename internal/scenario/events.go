package scenario

import (
	"fmt"
	"iter"
	"strings"

	"github.com/curb/curb/core"
)

// EventNames holds what a scenario calls the things that one event refers to. The
// matcher knows them only by number.
type EventNames struct {
	Order, Contra string
	// Symbol is printed only for the leg of a complex trade, and Firm only for a
	// breach.
	Symbol, Firm string
}

// EventText returns an event as a scenario shows it, without the leading "> ". It
// is empty for the events that a scenario does not show: Pull, Refill, Requeue,
// Accept and StateChange.
func EventText(e *core.Event, names EventNames) string {
	id, contra := names.Order, names.Contra
	switch e.Kind {
	case core.Trade, core.AuctionTrade, core.CrossTrade, core.CubeTrade, core.ComplexFill:
		if e.Kind == core.ComplexFill && e.Contra.Ref == 0 {
			contra = "legs"
		}
		return fmt.Sprintf("trade %d@%v %s %s", e.Quantity, e.Price, id, contra)
	case core.Rest, core.Reprice:
		return fmt.Sprintf("%v %s %d@%v%s", e.Kind, id, e.Quantity, e.Price, displaySuffix(e))
	case core.Route:
		if e.Returned > 0 {
			return fmt.Sprintf("route %s %d@%v returned=%d", id, e.Quantity, e.Price, e.Returned)
		}
		return fmt.Sprintf("route %s %d@%v", id, e.Quantity, e.Price)
	case core.Reduce, core.Cancel:
		return fmt.Sprintf("%v %s %d %v", e.Kind, id, e.Quantity, e.Reason)
	case core.Reject:
		return fmt.Sprintf("reject %s %v", id, e.Reason)
	case core.Auction:
		return fmt.Sprintf("auction %d@%v", e.Volume, e.Price)
	case core.CubeStart:
		return fmt.Sprintf("cube %s %v %d@%v", id, e.Side, e.Quantity, e.Price)
	case core.CubeEnd:
		return strings.TrimSpace(fmt.Sprintf("cube-end %s %v", id, e.Reason))
	case core.LegTrade, core.LegFill:
		return fmt.Sprintf("leg %s %v %d@%v %s %s", names.Symbol, e.Side, e.Quantity, e.Price, id, contra)
	case core.Breach:
		return fmt.Sprintf("breach %s %v %v", names.Firm, e.Reason, e.Action)
	}
	return ""
}

// displaySuffix is empty for an order that is displayed at its working price.
func displaySuffix(e *core.Event) string {
	switch {
	case e.Order.Shown == 0:
		return " display=none"
	case e.Display == e.Price:
		return ""
	}
	return " display=" + e.Display.String()
}

// BookText yields the answer to the command "book", without the leading "> ":
// the bids and then the offers, in priority order. A reserve order has one line
// for its displayed size and one for the rest. name gives each order's id.
func BookText(m *core.Matcher, symbol core.SymbolID, name func(core.Key) string) iter.Seq[string] {
	return func(yield func(string) bool) {
		for side := range core.Sell + 1 {
			for part := range m.Book(symbol, side) {
				line := fmt.Sprintf("%s %s %d@%v", restingNames[side], name(part.Key()), part.Size, part.Working)
				if !part.Displayed {
					line += " undisplayed"
				}
				if !yield(line) {
					return
				}
			}
		}
	}
}

// emptySide stands in for QTY@PRICE where there is no bid, no offer or no match.
const emptySide = "-"

func levelText(l core.Level) string {
	if l.Size == 0 {
		return emptySide
	}
	return fmt.Sprintf("%d@%v", l.Size, l.Price)
}
