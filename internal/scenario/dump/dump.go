// Package dump prints the journal in a data directory as a scenario.
package dump

import (
	"bufio"
	"fmt"
	"io"

	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/assembly"
	"github.com/curb/curb/internal/journal"
	"github.com/curb/curb/internal/scenario"
	"github.com/curb/curb/internal/shard"
	"github.com/curb/curb/internal/venue"
)

// Dump prints the history that a directory keeps as a scenario, one shard after
// another. It returns how many commands play differently there than in the venue.
func Dump(disk journal.Disk, out io.Writer) (differences int, err error) {
	return dump(disk, out, maxHeldBytes)
}

func dump(disk journal.Disk, out io.Writer, heldBytes int) (differences int, err error) {
	survey, err := assembly.Inspect(disk)
	if err != nil {
		return 0, err
	}
	defer survey.Close()
	d := &dumper{stepWriter: stepWriter{out: bufio.NewWriter(out), limitBytes: heldBytes}, declared: map[string]bool{}}
	for _, tail := range survey.Tails {
		d.comment("Left out: %s", tail)
	}
	for i, found := range survey.Shards {
		d.shard = i
		d.comment("Shard %d", i)
		if _, err := replay(disk, i, found, d.reachSnapshot, d.replayCommand); err != nil {
			return 0, err
		}
		for symbol := range d.symbols {
			d.printBook(core.SymbolID(symbol))
		}
	}
	return d.finish()
}

// dumper watches a shard replay, and words its steps.
type dumper struct {
	stepWriter
	shard.Discard
	shard    int
	state    *shard.State
	declared map[string]bool // "firm NAME" and "symbol NAME"
	selected string
	orders   int // how many have been named

	firmsDeclared, symbolsSeen int          // how far the venue's lists have been declared
	symbols                    []string     // by core.SymbolID
	rules                      []core.Rules // likewise; only options ask who is a Customer
	names                      map[core.Ref]string
	traded                     map[core.SymbolID]bool // whose last sales a Timer may move
	cubeNanos                  map[core.SymbolID]int64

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

// on is beginOn for a command that is given as a format.
func (d *dumper) on(symbol core.SymbolID, format string, args ...any) *step {
	return d.beginOn(symbol, fmt.Sprintf(format, args...))
}

// enter begins the command that enters an order or quote, and returns its name.
func (d *dumper) enter(o *core.Order) string {
	v := d.state.Venue()
	firm := d.declareFirm(&v.Firms[o.Firm-1], o.Customer && d.rules[o.Symbol].IsOptions())
	if o.Type.IsQuote() {
		d.beginOn(o.Symbol, scenario.QuoteLine(firm, o))
		return scenario.QuoteID(firm, o.Side)
	}
	// A ClOrdID is unique only for a user and firm, and changes with each request.
	d.orders++
	name := fmt.Sprintf("o%d", d.orders)
	st := d.beginOn(o.Symbol, scenario.OrderLine(name, o, firm, d.firmName(o.Directed)))
	st.comments = append(st.comments, fmt.Sprintf("%s is ClOrdID %d of %s", name, o.ID, d.user(shard.SessionOf(o.Owner))))
	return name
}

func (d *dumper) user(id venue.SessionID) string {
	if id == 0 {
		return "the operator"
	}
	return escapeName(d.state.Venue().Sessions[id-1].User)
}

func (d *dumper) printBook(symbol core.SymbolID) {
	lines := scenario.BookText(d.state.Matcher(), symbol, func(part core.Part) string { return d.names[part.Ref] })
	if len(lines) > 0 {
		d.beginOn(symbol, scenario.BookLine).events = lines
	}
}
