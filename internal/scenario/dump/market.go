package dump

import (
	"maps"
	"slices"

	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/command"
	"github.com/curb/curb/internal/request"
	"github.com/curb/curb/internal/scenario"
	"github.com/curb/curb/internal/venue"
)

// move is a journaled command that moves the market and enters no order: an away
// quote, a last sale, a halt, an open or a close. One move can cover many symbols,
// whereas a scenario needs a command for each.
type move struct {
	symbols []core.SymbolID
	// command is the line to print for each symbol. It is empty for a move of last
	// sales, whose prices are read from the matcher afterwards.
	command string
}

var actionNames = map[request.Action]string{request.Halt: scenario.HaltLine, request.Open: scenario.OpenLine, request.Close: scenario.CloseLine}

// applyMove runs c and prints it if it is a move, and reports whether it was.
func (d *dumper) applyMove(c command.Command) bool {
	mv := d.moveOf(c)
	if mv.symbols == nil {
		return false
	}
	m, before := d.state.Matcher(), map[core.SymbolID]core.Status{}
	for _, symbol := range mv.symbols {
		before[symbol] = m.Status(symbol)
	}
	d.moving, d.moved = mv.symbols, map[core.SymbolID][]string{}
	d.state.Apply(c)
	for _, symbol := range mv.symbols {
		d.printMove(symbol, mv.command, before[symbol], m.Status(symbol), d.moved[symbol])
	}
	return true
}

// printMove prints what a move did to one symbol, if it did anything.
func (d *dumper) printMove(symbol core.SymbolID, command string, before, after core.Status, events []string) {
	// A halt can outlast the venue's close, but not a scenario's.
	haltedAfterClose := command == scenario.CloseLine && after.State == core.Halted
	if after == before && len(events) == 0 && !haltedAfterClose {
		return
	}
	if command == "" {
		if len(events) == 0 {
			delete(d.traded, symbol)
		}
		command = scenario.LastLine(after.LastSale)
	}
	d.beginOn(symbol, command).events = events
	if command == scenario.CloseLine && after.LastSale != before.LastSale {
		d.beginOn(symbol, scenario.LastLine(after.LastSale))
	}
	if haltedAfterClose {
		d.beginOn(symbol, scenario.HaltLine)
	}
}

// holdForSymbol keeps an event of the running move until its symbol's command is
// printed. An event in a symbol outside the move goes with the move's first
// symbol.
func (d *dumper) holdForSymbol(e *core.Event, text string) {
	symbol := e.Symbol
	if len(d.moving) == 1 || !slices.Contains(d.moving, symbol) {
		symbol = d.moving[0]
	}
	d.moved[symbol] = append(d.moved[symbol], text)
}

// moveOf returns the move that c makes in this shard. It has no symbols if c makes
// none.
func (d *dumper) moveOf(c command.Command) move {
	switch payload := c.Payload(); c.Kind() {
	case command.Timer:
		return move{symbols: slices.Sorted(maps.Keys(d.traded))}
	case command.Message:
		if session := &d.state.Venue().Sessions[c.Session()-1]; session.Feed {
			return d.inputMove(session.Market, d.state.Decode(c), false)
		}
	case command.Input:
		if market, _, ok := command.ParseInput(payload); ok {
			return d.inputMove(market, d.state.Decode(c), true)
		}
	case command.EndDay:
		return d.moveAll("close", func(core.SymbolID) bool { return true })
	case command.Calendar:
		if phase, _, ok := command.ParseCalendar(payload); ok && phase == venue.Open {
			return d.moveAll("open", func(symbol core.SymbolID) bool { return d.state.Matcher().Status(symbol).State == core.PreOpen })
		} else if ok {
			return d.moveAll("close", func(core.SymbolID) bool { return true })
		}
	}
	return move{}
}

// inputMove is moveOf for a request from a feed session or the operator. Only the
// operator may act on a whole market, by naming symbol 0.
func (d *dumper) inputMove(market venue.Market, in request.Request, operator bool) (mv move) {
	var symbolID uint32
	switch in := in.(type) {
	case *request.AwayQuote:
		symbolID, mv.command = in.SymbolID, scenario.AwayLine(in.Bid.Core(), in.Offer.Core())
	case *request.LastSale:
		symbolID = in.SymbolID
	case *request.TradingAction:
		if symbolID, mv.command = in.SymbolID, actionNames[in.Action]; mv.command == "" {
			return move{}
		} else if symbolID == 0 && operator {
			return d.moveAll(mv.command, func(symbol core.SymbolID) bool { return venue.MarketOf(d.rules[symbol]) == market })
		}
	default:
		return move{}
	}
	if symbol, here := d.state.BookOf(market, symbolID); here {
		mv.symbols = append(mv.symbols, symbol)
	}
	return mv
}

// moveAll returns a move of every symbol that picks accepts. They are in the order
// in which the shard takes them: by market, with strategies closing before their
// legs and opening after them.
func (d *dumper) moveAll(command string, picks func(core.SymbolID) bool) move {
	mv := move{command: command}
	for i := range d.symbols {
		if picks(core.SymbolID(i)) {
			mv.symbols = append(mv.symbols, core.SymbolID(i))
		}
	}
	rank := func(symbol core.SymbolID) int {
		rank := 2 * int(venue.MarketOf(d.rules[symbol]))
		if isStrategy := len(d.state.Matcher().Legs(nil, symbol)) > 0; isStrategy != (command == scenario.CloseLine) {
			rank++
		}
		return rank
	}
	slices.SortStableFunc(mv.symbols, func(a, b core.SymbolID) int { return rank(a) - rank(b) })
	return mv
}

// beginDay starts the step of a StartDay that is about to run. Its events are the
// expiries of Day orders that were entered after the close.
func (d *dumper) beginDay() {
	st := d.begin(scenario.NextDayLine)
	if st.comments, d.heading = d.heading, nil; d.shard > 0 {
		st.comments, st.unchecked = append(st.comments, "Any events are those of the shards above, which this closes too."), true
	}
}

// keepHalts follows a StartDay that has run. A scenario's "next-day" ends every
// halt, so the symbols that the venue keeps halted are halted again.
func (d *dumper) keepHalts() {
	for i := range d.symbols {
		if d.state.Matcher().Status(core.SymbolID(i)).State == core.Halted {
			d.beginOn(core.SymbolID(i), scenario.HaltLine)
		}
	}
}
