package dump

import (
	"fmt"
	"time"

	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/scenario"
	"github.com/curb/curb/internal/shard"
	"github.com/curb/curb/wire/pillar"
)

// A shard shows only its orders and quotes before they run. Its other calls of the
// matcher are told from their events, and from the symbols' status.

// current is what a dumper knows of the command that is running.
type runningCommand struct {
	command shard.Command
	heading []string // for its first line
	// arriving is the name of the order in the matcher, which has no Ref yet.
	arriving  string
	submitted bool
	// pending is a replacement or an order that may be refused for its id, so that
	// its first event decides what to print.
	pending *pendingOrder
	// moved holds back the events of a move, by symbol, for those that are moving.
	moving []core.SymbolID
	moved  map[core.SymbolID][]string
	// early holds the events that come before a cross is accepted.
	early []string
	// timing is set while events belong to a wait, and refused once a risk control
	// has turned the arrival away.
	inWait, riskRefused, startedCube bool
	deferred                         []func()
	refusals                         []string
}

type pendingOrder struct {
	order core.Order
	// replaces is the resting order that it is to replace. Its Ref is 0 for none.
	replaces core.Resting
}

var kindNames = map[shard.Kind]string{
	shard.Message: "request", shard.Disconnect: "disconnect", shard.Timer: "timer", shard.Input: "input",
	shard.CancelFirm: "cancel of a firm", shard.List: "listing", shard.EndDay: "end of the day",
	shard.StartDay: "start of a day", shard.Calendar: "step of the day",
}

func (d *dumper) replayCommand(state *shard.State, c shard.Command) {
	what := kindNames[c.Kind()]
	if c.Kind() == shard.Message {
		what = fmt.Sprintf("request %d", c.Seq())
	}
	when := time.Unix(0, c.TimeNanos()).UTC().Format("2006-01-02T15:04:05.000000000Z")
	heading := fmt.Sprintf("%s %s: %s", when, d.user(c.Session()), what)
	d.end()
	d.runningCommand = runningCommand{command: c, heading: []string{heading}}
	if !d.applyMove(c) {
		state.Apply(c)
	}
	if d.printDeferred(); c.Kind() == shard.StartDay {
		d.startDay()
	}
	for _, refusal := range d.refusals {
		d.comment("%s was refused: %s", heading, refusal)
	}
	d.declareNew()
	d.heading = nil
}

// Submitting implements shard.Watcher.
func (d *dumper) Submitting(o *core.Order, replaces core.OrderID) {
	d.printDeferred()
	if d.submitted = true; o.Type.IsQuote() {
		d.arriving = d.enter(o)
		return
	}
	d.pending = &pendingOrder{order: *o}
	if m := d.state.Matcher(); replaces != 0 {
		d.pending.replaces, _ = m.Describe(m.Lookup(core.Key{ID: replaces, Owner: o.Owner}))
	}
}

// settlePending prints the order whose first event this is, or returns false.
func (d *dumper) printPending(o *core.Order, old *core.Resting, first *core.Event) bool {
	switch {
	case first.Kind == core.Reject && (old.Ref != 0 || first.Reason == core.DuplicateID || first.Reason == core.UnknownOrder):
		return false
	case old.Ref == 0:
		d.arriving = d.enter(o)
	// A scenario's replace keeps the terms, and the rank too if it only lowers the size.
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

// Events implements shard.Watcher.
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
			continue // It changed nothing, and Commit turns its reply into a comment.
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

// note puts an event under its command, which it may have to begin.
func (d *dumper) placeEvent(e *core.Event, text string) {
	switch asked := e.Reason == core.ByUser && !d.submitted; {
	case d.inWait && !asked:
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

// catchUp prints what had to wait for the end of a scenario's command.
func (d *dumper) printDeferred() {
	for _, do := range d.deferred {
		do()
	}
	if d.startedCube {
		d.wait(1)
	}
	d.deferred, d.startedCube, d.riskRefused, d.inWait = nil, false, false, false
}

// Commit implements shard.Output. It notes the refusals.
func (d *dumper) Commit(r shard.Reply) {
	var equities pillar.EqApplicationLayerReject
	var options pillar.OptApplicationLayerReject
	var input pillar.InputAck
	var quotes pillar.OptBulkQuoteAck
	var quotesWithIDs pillar.OptBulkQuoteAckWithOrderID
	switch b := r.Payload(); {
	case equities.Decode(b) == nil:
		d.refuse("ClOrdID", equities.ClOrdID, equities.ReasonCode)
	case options.Decode(b) == nil:
		d.refuse("ClOrdID", options.ClOrdID, options.ReasonCode)
	case input.Decode(b) == nil && input.ReasonCode != 0:
		d.refuse("ClOrdID", input.ClOrdID, input.ReasonCode)
	case quotes.Decode(b) == nil:
		for _, q := range quotes.Quotes[:quotes.Count] {
			d.refuseQuote(q.AckType, q.SeriesIndex, q.ReasonCode)
		}
	case quotesWithIDs.Decode(b) == nil:
		for _, q := range quotesWithIDs.Quotes[:quotesWithIDs.Count] {
			d.refuseQuote(q.AckType, q.SeriesIndex, q.ReasonCode)
		}
	}
}

func (d *dumper) refuseQuote(ack pillar.AckType, series uint32, reason pillar.ReasonCode) {
	if ack == pillar.AckQuoteRejected {
		d.refuse("a quote in series", uint64(series), reason)
	}
}

func (d *dumper) refuse(what string, id uint64, reason pillar.ReasonCode) {
	d.refusals = append(d.refusals, fmt.Sprintf("%s %d, reason %d (%v)", what, id, uint16(reason), reason))
}
