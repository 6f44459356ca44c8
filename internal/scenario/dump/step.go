package dump

import (
	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/scenario"
)

const (
	eventMark = "> "
	// noBook is the symbol of a command that acts on none.
	noBook = ^core.SymbolID(0)
	// maxHeldBytes is the most of one step's events that are held back.
	maxHeldBytes = 64 << 10
)

// step is the command that the matcher is running. It is held back with its first events,
// because those decide whether the clock must be set before it.
type step struct {
	book core.SymbolID
	// command is empty for one that is left out.
	command string
	// note is a comment to go above it, or empty.
	note   string
	events []byte
	// nowNanos is the matcher's clock as the command began, and readsClock says that it mattered.
	nowNanos   int64
	readsClock bool
	printed    bool
	// ended has the orders that may be gone when the step is over.
	ended []core.Key
	// amendment is set if the step is a "replace".
	amendment amendment
}

// amendment is a change to a resting order, which keeps its name and takes a new ClOrdID.
type amendment struct {
	to core.Key
	// skipsReject leaves the step out if it is refused.
	skipsReject bool
}

// begin ends the step before, and starts another.
func (d *dumper) begin(book core.SymbolID, command string) {
	d.endStep()
	d.step.book, d.step.command, d.step.nowNanos = book, command, d.state.Matcher().NowNanos()
}

// skip is begin for a command that changes nothing, and that a scenario could not repeat or
// would only be longer for. It is one of these:
//   - a request that is refused for its ClOrdID, since a scenario has ids of its own
//   - a refused modify, a cross with terms that no cross can have, or an invalid market price
//   - a call that the matcher is documented to ignore, such as closing a closed symbol
//
// The client's reject, if it gets one, is printed as a comment.
func (d *dumper) skip() { d.begin(noBook, "") }

// Events implements orders.Watcher.
func (d *dumper) Events(events []core.Event) {
	st := &d.step
	for i := range events {
		e := &events[i]
		if e.Kind == core.Reject && st.amendment.to != (core.Key{}) {
			if st.note = ""; st.amendment.skipsReject {
				st.command = ""
			}
		}
		if e.Kind == core.Reject && st.command == "" {
			continue
		}
		st.readsClock = st.readsClock || e.Kind == core.CubeStart || d.hasWindows && isFill(e.Kind)
		for _, party := range [2]*core.Party{&e.Order, &e.Contra} {
			if party.Open == 0 && party.Owner != 0 {
				st.ended = append(st.ended, party.Key())
			}
		}
		if text := scenario.EventText(e, d.namesIn(e)); text != "" {
			st.events = append(append(append(st.events, eventMark...), text...), '\n')
		}
		if len(st.events) > maxHeldBytes {
			st.readsClock = st.readsClock || d.hasWindows // A fill may yet come.
			d.printStep()
		}
	}
}

// isFill reports whether an event can count against a market maker's activity limits.
func isFill(kind core.Kind) bool {
	switch kind {
	case core.Trade, core.Route, core.AuctionTrade, core.CrossTrade, core.CubeTrade, core.LegTrade, core.LegFill, core.ComplexFill:
		return true
	}
	return false
}

// printStep prints the step as far as it has come.
func (d *dumper) printStep() {
	st := &d.step
	if !st.printed && st.command != "" {
		d.use(st.book)
		d.printHeading()
		if st.readsClock && st.nowNanos > d.clockNanos {
			d.clockNanos = st.nowNanos
			d.line(scenario.ClockLine(st.nowNanos))
		}
		if st.note != "" {
			d.comment("%s", st.note)
		}
		d.line(st.command)
	}
	_, _ = d.out.Write(st.events)
	st.events, st.printed = st.events[:0], true
}

// endStep prints what is left of the step, and forgets the names of the orders that it ended.
// The matcher must be between commands.
func (d *dumper) endStep() {
	d.printStep()
	st := &d.step
	for _, key := range st.ended {
		if d.state.Matcher().Lookup(key) == 0 {
			delete(d.orders, key)
		}
	}
	*st = step{events: st.events, ended: st.ended[:0]}
}
