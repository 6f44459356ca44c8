// Package dump reads the data directory of a stopped venue, and prints its journal
// as a scenario. It changes nothing. docs/audit.md describes the result for users.
//
// The journal holds the requests that each shard received, but not what came of
// them. So Dump replays each shard from its oldest snapshot, and watches it. Each
// command that the shard gives its matcher becomes one line of the scenario, with the
// matcher's own events below it. Playing those lines gives another matcher the same
// commands, and so the same events.
//
// The few commands that are left out changed nothing: see dumper.skip. Whatever the
// shard decided without its matcher, such as refusing an order for a block, is a comment.
package dump

import (
	"bufio"
	"cmp"
	"fmt"
	"io"

	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/command"
	"github.com/curb/curb/internal/orders"
	"github.com/curb/curb/internal/scenario"
	"github.com/curb/curb/internal/scenario/headroom"
	"github.com/curb/curb/internal/shard"
	"github.com/curb/curb/internal/store"
)

// Dump prints the history that a survey covers as a scenario, one shard after another. It
// prints as it goes, and holds no more than the names of the open orders.
func Dump(survey *store.Survey, out io.Writer) error {
	d := newDumper(out)
	return d.dump(survey, d)
}

// dumper turns a shard's replay into the steps of a scenario. The store calls it
// as its Historian, with the snapshots and commands, and the shard as its Watcher,
// with the matcher's commands and events. One dumper takes all the shards in turn.
type dumper struct {
	out   *bufio.Writer
	state *shard.State
	names
	venueState
	journaled journaledCommand
	step      step
	// err is set if memory has run short.
	err error
}

var _ orders.CallWatcher = (*dumper)(nil)

// venueState is how the scenario stands since its latest "venue" line.
type venueState struct {
	settings scenario.VenueSettings
	version  int
	// firms is how many of the venue's are declared.
	firms int
	// symbols gives each declared book's name, by core.SymbolID. symbolNamed has the same names.
	symbols     []string
	symbolNamed map[string]bool
	// selected is the symbol that commands act on.
	selected core.SymbolID
	// clockNanos may lag the venue's clock, which is printed only where it matters.
	clockNanos int64
	// hasWindows is set once a market maker has activity limits, which count trades by their time.
	hasWindows bool
}

func newDumper(out io.Writer) *dumper {
	const bufferBytes = 64 << 10
	return &dumper{out: bufio.NewWriterSize(out, bufferBytes), names: names{firstSession: map[quoter]string{}}}
}

// dump has h follow the replays. That is d itself, except in tests.
func (d *dumper) dump(survey *store.Survey, h store.Historian) error {
	for _, tail := range survey.Tails {
		d.comment("Left out: %s", tail)
	}
	for i := range survey.Shards() {
		d.comment("Shard %d", i)
		if _, err := survey.Replay(i, h); err != nil || d.failed() {
			// What has been printed is sound, and ends with a whole command.
			return cmp.Or(d.out.Flush(), d.err, err)
		}
		d.printStanding()
	}
	return d.out.Flush()
}

// failed reports whether the dump must stop. The output keeps its own error for Flush.
func (d *dumper) failed() bool {
	_, err := d.out.Write(nil)
	return err != nil || d.err != nil
}

// Run runs one journaled command on the shard, and prints what stands for it. That may be
// nothing, or many steps.
func (d *dumper) Run(state *shard.State, c command.Command) {
	if d.failed() {
		return
	}
	d.journaled = journaledCommand{command: c, refusals: d.journaled.refusals[:0], appliesVenueFile: state.Controls().Stale()}
	state.Apply(c)
	d.endStep()
	d.printOutcome()
	d.declareNew()
	const checkEvery = 1 << 14 // commands
	if state.Commands()%checkEvery == 0 {
		d.err = headroom.Need(0)
	}
}

func (d *dumper) line(text string) {
	_, _ = d.out.WriteString(text)
	_ = d.out.WriteByte('\n')
}

func (d *dumper) comment(format string, args ...any) { d.line("# " + fmt.Sprintf(format, args...)) }

// use selects a symbol, unless it is selected.
func (d *dumper) use(book core.SymbolID) {
	if book != noBook && book != d.selected {
		d.selected = book
		d.line(scenario.UseLine(d.symbols[book]))
	}
}

// printStanding adds queries with the venue's own answers, so that playing the scenario checks
// the books and the firms' exposure as well as the events. It skips those that are empty.
func (d *dumper) printStanding() {
	m := d.state.Matcher()
	for book := range core.SymbolID(len(d.symbols)) {
		asked := false
		for text := range scenario.BookText(m, book, d.orderName) {
			if !asked {
				asked = true
				d.use(book)
				d.line(scenario.BookLine)
			}
			d.line(eventMark + text)
		}
	}
	for i := range d.firms {
		firm := core.FirmID(i + 1)
		if standing := m.Risk(firm); standing.Open != 0 || standing.Executed != 0 {
			d.line(scenario.ExposureLine(d.firmName(firm)))
			d.line(eventMark + scenario.ExposureText(d.firmName(firm), standing))
		}
	}
}
