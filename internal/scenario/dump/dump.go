// Package dump reads the data directory of a stopped venue, and prints its journal
// as a scenario. It changes nothing.
//
// The journal holds the requests that each shard received, but not what came of
// them. So Dump replays each shard from its oldest snapshot, watches what the
// matcher does, and prints the scenario commands that would do the same. A venue
// can do some things that a scenario cannot, so Dump plays its own output before
// printing it, and marks each command that comes out differently.
package dump

import (
	"bufio"
	"fmt"
	"io"

	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/orders"
	"github.com/curb/curb/internal/scenario"
	"github.com/curb/curb/internal/shard"
	"github.com/curb/curb/internal/store"
	"github.com/curb/curb/internal/venue"
)

// Dump prints the history that a survey covers as a scenario, one shard after
// another. It returns how many commands play differently there than in the venue.
func Dump(survey *store.Survey, out io.Writer) (differences int, err error) {
	return dump(survey, out, maxHeldBytes)
}

// dump is Dump with a choice of how much output may be held back to be played.
func dump(survey *store.Survey, out io.Writer, heldBytes int) (differences int, err error) {
	d := &dumper{
		stepWriter: stepWriter{out: bufio.NewWriter(out), limitBytes: heldBytes},
		declared:   map[string]bool{}, version: scenario.LatestVersion,
	}
	for _, tail := range survey.Tails {
		d.comment("Left out: %s", tail)
	}
	for i := range survey.Shards() {
		d.shard = i
		d.comment("Shard %d", i)
		if _, err := survey.Replay(i, d); err != nil {
			return 0, err
		}
		for symbol := range d.symbols {
			d.printBook(core.SymbolID(symbol))
		}
	}
	return d.finish()
}

// dumper turns a shard's replay into the steps of a scenario. The store calls it
// as its Historian, with the snapshots and commands, and the shard as its Watcher,
// with the matcher's orders and events. One dumper takes all the shards in turn,
// since they share one scenario.
type dumper struct {
	stepWriter
	shard int
	state *shard.State
	// declared has the keys "firm NAME" and "symbol NAME" for all shards so far.
	declared map[string]bool
	// selected is the symbol that the scenario's commands act on at this point.
	selected string
	// version is that of the rules which the scenario runs under at this point.
	version int
	// orders counts the orders named so far. They are called o1, o2 and so on.
	orders int

	// The fields from here to cubeNanos start afresh with each shard. These two
	// say how far declareNew has got in the venue's lists.
	firmsDeclared, symbolsSeen int
	// symbols and rules give each book's name and rulebook, by core.SymbolID.
	symbols []string
	rules   []core.Rules
	// names gives each resting order's id in the scenario.
	names map[core.Ref]string
	// traded holds the symbols that may have a trade yet to be reported as a last
	// sale. A Timer command does that, and only these need to be looked at then.
	traded map[core.SymbolID]bool
	// cubeNanos is how long a CUBE lasts in each symbol, or 0 for the default.
	cubeNanos map[core.SymbolID]int64

	cubeClock
	runningCommand
}

// beginOn starts the step for a command on a symbol, and selects the symbol first
// if need be. The first step of each journaled command takes that command's heading.
func (d *dumper) beginOn(symbol core.SymbolID, command string) *step {
	if name := d.symbols[symbol]; name != d.selected {
		d.selected = name
		d.begin(scenario.UseLine(name))
	}
	st := d.begin(command)
	st.comments, d.heading = d.heading, nil
	return st
}

// firmOf returns the name of an order's firm, and declares the firm if need be.
func (d *dumper) firmOf(o *core.Order) string {
	return d.declareFirm(&d.state.Venue().Firms[o.Firm-1], o.Customer && d.rules[o.Symbol].IsOptions())
}

// enter starts the step that enters an order or one side of a quote, and returns
// its id in the scenario.
func (d *dumper) enter(o *core.Order) string {
	firm := d.firmOf(o)
	if o.Type.IsQuote() {
		var mmid string
		if o.Maker != 0 { // The matcher knows only the number that stands for it.
			mmid = fmt.Sprintf("m%x", o.Maker)
		}
		d.beginOn(o.Symbol, scenario.QuoteLine(firm, mmid, o))
		return scenario.QuoteID(scenario.Quoter(firm, mmid), o.Side)
	}
	// The ClOrdID cannot serve as the id: it is unique only for a user and firm, and
	// changes with each request.
	d.orders++
	name := fmt.Sprintf("o%d", d.orders)
	st := d.beginOn(o.Symbol, scenario.OrderLine(name, o, firm, d.firmName(o.Directed)))
	st.comments = append(st.comments, fmt.Sprintf("%s is ClOrdID %d of %s", name, o.ID, d.user(orders.SessionOf(o.Owner))))
	return name
}

// user returns what comments call a session.
func (d *dumper) user(id venue.SessionID) string {
	if id == 0 {
		return "the operator"
	}
	return escapeName(d.state.Venue().Sessions[id-1].User)
}

// printBook adds a "book" command with the venue's book as its expected answer, so
// that playing the scenario checks it. It skips an empty book.
func (d *dumper) printBook(symbol core.SymbolID) {
	lines := scenario.BookText(d.state.Matcher(), symbol, func(part core.Part) string { return d.names[part.Ref] })
	if len(lines) > 0 {
		d.beginOn(symbol, scenario.BookLine).events = lines
	}
}
