package dump

import (
	"maps"
	"slices"

	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/scenario"
	"github.com/curb/curb/internal/shard"
	"github.com/curb/curb/internal/venue"
	"github.com/curb/curb/wire/pillar"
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

var actionNames = map[pillar.Action]string{pillar.ActionHalt: "halt", pillar.ActionOpen: "open", pillar.ActionClose: "close"}

// applyMove runs c and prints it if it is a move, and reports whether it was.
func (d *dumper) applyMove(c shard.Command) bool {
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
func (d *dumper) moveOf(c shard.Command) move {
	switch payload := c.Payload(); c.Kind() {
	case shard.Timer:
		return move{symbols: slices.Sorted(maps.Keys(d.traded))}
	case shard.Message:
		if session := &d.state.Venue().Sessions[c.Session()-1]; session.Feed {
			return d.inputMove(session.Market, payload, false)
		}
	case shard.Input:
		if len(payload) > 0 && venue.Market(payload[0]) < venue.Markets {
			return d.inputMove(venue.Market(payload[0]), payload[1:], true)
		}
	case shard.EndDay:
		return d.moveAll("close", func(core.SymbolID) bool { return true })
	case shard.Calendar:
		if phase, _, ok := shard.ParseCalendarStep(payload); ok && phase == venue.Open {
			return d.moveAll("open", func(symbol core.SymbolID) bool { return d.state.Matcher().Status(symbol).State == core.PreOpen })
		} else if ok {
			return d.moveAll("close", func(core.SymbolID) bool { return true })
		}
	}
	return move{}
}

// inputMove is moveOf for a Pillar message from a feed session or the operator.
// Only the operator may act on a whole market, by naming symbol 0.
func (d *dumper) inputMove(market venue.Market, input []byte, operator bool) (mv move) {
	var away pillar.AwayQuote
	var sale pillar.LastSale
	var action pillar.TradingAction
	switch {
	case away.Decode(input) == nil:
		mv.command = scenario.AwayLine(core.Level{Price: shard.CorePrice(away.BidPrice), Size: uint64(away.BidQty)},
			core.Level{Price: shard.CorePrice(away.OfferPrice), Size: uint64(away.OfferQty)})
	case sale.Decode(input) == nil:
	case action.Decode(input) != nil || actionNames[action.Action] == "":
		return move{}
	case action.SymbolID == 0 && operator:
		return d.moveAll(actionNames[action.Action], func(symbol core.SymbolID) bool { return venue.MarketOf(d.rules[symbol]) == market })
	default:
		mv.command = actionNames[action.Action]
	}
	if symbol, here := d.state.BookOf(market, away.SymbolID|sale.SymbolID|action.SymbolID); here {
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

// startDay prints a StartDay that has run. A scenario's "next-day" ends every
// halt, so the symbols that the venue keeps halted are halted again.
func (d *dumper) startDay() {
	st := d.begin(scenario.NextDayLine)
	if st.comments, d.heading = d.heading, nil; d.shard > 0 {
		st.comments, st.unchecked = append(st.comments, "Any events are those of the shards above, which this closes too."), true
	}
	for i := range d.symbols {
		if d.state.Matcher().Status(core.SymbolID(i)).State == core.Halted {
			d.beginOn(core.SymbolID(i), scenario.HaltLine)
		}
	}
}
