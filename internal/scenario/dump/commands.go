package dump

import (
	"fmt"
	"time"

	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/command"
	"github.com/curb/curb/internal/entry/pillar"
	"github.com/curb/curb/internal/reason"
	"github.com/curb/curb/internal/scenario"
	"github.com/curb/curb/internal/shard"
)

// runningCommand is what a dumper has learned of the journaled command that the
// shard is running. It carries that from one of the shard's calls to the next.
//
// A shard announces orders, quotes and crosses before the matcher sees them. Everything
// else that it asks of the matcher has to be inferred from the events, or from how
// a symbol's status changes.
type runningCommand struct {
	// heading is a comment with the command's time, sender and kind. The first
	// step printed for the command takes it.
	heading []string
	// arriving is the id of the order that the matcher is handling. It is not in
	// dumper.names, because it has no Ref until it rests.
	arriving string
	// submitted is set once the command has entered an order, a quote or a cross.
	submitted bool
	// pending is the order whose first event is awaited, or nil.
	pending *pendingOrder
	cross   pendingCross
	// While a move runs, moving lists its symbols and moved collects each one's
	// events.
	moving []core.SymbolID
	moved  map[core.SymbolID][]string
	// early holds the events of a CUBE that a new cross ends. They come before
	// that cross is accepted, and so before its command can be printed.
	early []string
	// inWait is set while the events are those of a CUBE whose time ran out.
	// riskRefused is set once a risk control has refused the arriving order, and
	// startedCube once a CUBE has begun.
	inWait, riskRefused, startedCube bool
	// deferred holds what must not be printed until the open step has all its
	// events.
	deferred []func()
	// refusals describes the rejects that the client was sent.
	refusals []string
}

// pendingOrder is an order or a replacement that has been announced but not
// printed. What to print for it depends on its first event.
type pendingOrder struct {
	order core.Order
	// replaces is the resting order that it is to replace. Its Ref is 0 for none.
	replaces core.Resting
}

// kindNames holds what a heading calls each kind of journaled command.
var kindNames = map[command.Kind]string{
	command.Message: "request", command.Disconnect: "disconnect", command.Timer: "timer", command.Input: "input",
	command.CancelFirm: "cancel of a firm", command.List: "listing", command.EndDay: "end of the day",
	command.StartDay: "start of a day", command.Calendar: "step of the day",
}

// Run runs one journaled command on the shard, and prints the steps that
// stand for it. There may be none, or many.
func (d *dumper) Run(state *shard.State, c command.Command) {
	what := kindNames[c.Kind()]
	if c.Kind() == command.Message {
		what = fmt.Sprintf("request %d", c.Seq())
	}
	when := time.Unix(0, c.TimeNanos()).UTC().Format("2006-01-02T15:04:05.000000000Z")
	heading := fmt.Sprintf("%s %s: %s", when, d.user(c.Session()), what)
	d.end()
	d.runningCommand = runningCommand{heading: []string{heading}}
	if c.Kind() == command.StartDay {
		d.beginDay()
	}
	if !d.applyMove(c) {
		state.Apply(c)
	}
	if d.printDeferred(); c.Kind() == command.StartDay {
		d.keepHalts()
	}
	for _, refusal := range d.refusals {
		d.comment("%s was refused: %s", heading, refusal)
	}
	d.declareNew()
	d.heading = nil
}

// Submitting implements orders.Watcher. It prints a quote at once, and keeps an
// order until its first event.
func (d *dumper) Submitting(o core.Order, replaces core.OrderID) {
	d.printDeferred()
	if d.submitted = true; o.Type.IsQuote() {
		d.arriving = d.enter(&o)
		return
	}
	d.pending = &pendingOrder{order: o}
	if m := d.state.Matcher(); replaces != 0 {
		d.pending.replaces, _ = m.Describe(m.Lookup(core.Key{ID: replaces, Owner: o.Owner}))
	}
}

// printPending prints the command for o, which replaces old unless old.Ref is 0.
// It prints nothing and returns false if o's first event rejects it as a
// replacement or for its id. Such a reject changes nothing, and a scenario, which
// has ids of its own, might not repeat it.
func (d *dumper) printPending(o *core.Order, old *core.Resting, first *core.Event) bool {
	switch {
	case first.Kind == core.Reject && (old.Ref != 0 || first.Reason == core.DuplicateID || first.Reason == core.UnknownOrder):
		return false
	case old.Ref == 0:
		d.arriving = d.enter(o)
	// The venue's replacement always takes a new time. A scenario's "replace" does so
	// only for a new price or a larger size, and it cannot change the other terms.
	case d.sameTerms(o, &old.Order) && (o.Price != old.Price || o.Quantity > old.Quantity):
		d.arriving = d.names[old.Ref]
		d.beginOn(o.Symbol, scenario.ReplaceLine(d.arriving, o.Quantity, o.Price))
	default:
		d.cancelAsUser(o.Symbol, d.names[old.Ref], old.Quantity, "A replacement that takes a new time, as a cancel and an order.")
		d.arriving = d.enter(o)
	}
	return true
}

// sameTerms reports whether a scenario would give two orders the same options and
// the same Customer priority.
func (d *dumper) sameTerms(a, b *core.Order) bool {
	return a.Customer == b.Customer && scenario.OrderOptions(a, d.firmName(a.Directed)) == scenario.OrderOptions(b, d.firmName(b.Directed))
}

// cancelAsUser prints a "cancel" command and its event for an order that left the
// book in a way that a scenario cannot repeat. The comment tells the real cause.
func (d *dumper) cancelAsUser(symbol core.SymbolID, name string, open core.Quantity, comment string) {
	st := d.beginOn(symbol, scenario.CancelLine(name))
	st.comments = append(st.comments, comment)
	cancel := core.Event{Kind: core.Cancel, Quantity: open, Reason: core.ByUser}
	st.events = []string{scenario.EventText(&cancel, scenario.EventNames{Order: name})}
}

// Events implements orders.Watcher. It puts each event that a scenario shows under
// the command that would cause it.
func (d *dumper) Events(events []core.Event) {
	for i := range events {
		e := &events[i]
		if d.takeRiskEvent(e) {
			continue
		}
		if p := d.pending; p != nil {
			if d.pending = nil; !d.printPending(&p.order, &p.replaces, e) {
				continue
			}
		}
		if e.Kind == core.Reject && !d.submitted {
			continue // It changed nothing, and Rejected turns it into a comment.
		}
		switch e.Kind {
		case core.Rest:
			d.names[e.Order.Ref] = d.arriving
		case core.Trade, core.AuctionTrade:
			d.traded[e.Symbol] = true
		case core.Accept:
			d.inWait = false
			d.accept(e)
		case core.CubeStart, core.CubeEnd:
			d.followCube(e)
		case core.StateChange:
			d.inWait = false
		}
		names := scenario.EventNames{Order: d.nameOf(&e.Order), Contra: d.nameOf(&e.Contra), Symbol: d.symbols[e.Symbol]}
		if text := scenario.EventText(e, names); text != "" {
			d.placeEvent(e, text)
		}
	}
}

func (d *dumper) nameOf(p *core.Party) string {
	if p.Ref == 0 {
		return d.arriving
	}
	return d.names[p.Ref]
}

// placeEvent adds an event's text to the step that it belongs to. A client's
// cancel or reduction is not announced, so its event starts that step.
func (d *dumper) placeEvent(e *core.Event, text string) {
	switch asked := e.Reason == core.ByUser && !d.submitted; {
	case d.inWait && !asked: // The open step is the "wait" that caused it.
	case e.Reason == core.NewCube && !d.submitted, d.early != nil:
		d.early = append(d.early, text)
		return
	case d.moving != nil:
		d.holdForSymbol(e, text)
		return
	case asked && e.Kind == core.Cancel:
		d.printDeferred()
		d.beginOn(e.Symbol, scenario.CancelLine(d.nameOf(&e.Order)))
	case asked && e.Kind == core.Reduce:
		d.beginOn(e.Symbol, scenario.ReplaceLine(d.nameOf(&e.Order), e.Order.Open, e.Price))
	case d.open == nil:
		d.comment("%s, which this scenario does not follow:", d.heading[0])
	}
	d.open.events = append(d.open.events, text)
}

// printDeferred is called when the open step has all its events. It prints what
// had to wait for that. If a CUBE has started it also advances the clock a little,
// so that CUBEs of equal length end in the order in which they began.
func (d *dumper) printDeferred() {
	for _, do := range d.deferred {
		do()
	}
	if d.startedCube {
		d.wait(1)
	}
	d.deferred, d.startedCube, d.riskRefused, d.inWait = nil, false, false, false
}

// Rejected implements orders.Watcher. Refusals are printed as comments. Many never
// reach the matcher, so no event tells of them.
func (d *dumper) Rejected(clOrdID uint64, why reason.Code) { d.noteRefusal("ClOrdID", clOrdID, why) }

// QuoteRejected implements orders.Watcher.
func (d *dumper) QuoteRejected(series uint32, why reason.Code) {
	d.noteRefusal("a quote in series", uint64(series), why)
}

func (d *dumper) noteRefusal(what string, id uint64, why reason.Code) {
	d.refusals = append(d.refusals, fmt.Sprintf("%s %d, reason %d (%s)", what, id, why, pillar.ReasonName(why)))
}
