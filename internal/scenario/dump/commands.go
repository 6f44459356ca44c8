package dump

import (
	"fmt"
	"time"

	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/shard"
	"github.com/curb/curb/wire/pillar"
)

// A shard shows only its orders and quotes before they run. Its other calls of the
// matcher are told from their events, and from the symbols' status.

// current is what a dumper knows of the command that is running.
type current struct {
	command shard.Command
	heading []string // for its first line
	// arriving is the name of the order in the matcher, which has no Ref yet.
	arriving  string
	submitted bool
	// pending is a replacement or an order that may be refused for its id, so that
	// its first event decides what to print.
	pending  *core.Order
	replaces core.Resting
	// moved holds back the events of a move, by symbol, for those that are moving.
	moving []core.SymbolID
	moved  map[core.SymbolID][]string
	// early holds the events that come before a cross is accepted.
	early []string
	// timing is set while events belong to a wait, and refused once a risk control
	// has turned the arrival away.
	timing, refused, startedCube bool
	afterwards                   []func()
	refusals                     []string
}

var kindNames = map[shard.Kind]string{
	shard.Message: "request", shard.Disconnect: "disconnect", shard.Timer: "timer", shard.Input: "input",
	shard.CancelFirm: "cancel of a firm", shard.List: "listing", shard.EndDay: "end of the day",
	shard.StartDay: "start of a day", shard.Calendar: "step of the day",
}

func (d *dumper) apply(state *shard.State, c shard.Command) {
	what := kindNames[c.Kind()]
	if c.Kind() == shard.Message {
		what = fmt.Sprintf("request %d", c.Seq())
	}
	when := time.Unix(0, c.TimeNanos()).UTC().Format("2006-01-02T15:04:05.000000000Z")
	heading := fmt.Sprintf("%s %s: %s", when, d.user(c.Session()), what)
	d.end()
	d.current = current{command: c, heading: []string{heading}}
	if !d.applyMove(c) {
		state.Apply(c)
	}
	if d.catchUp(); c.Kind() == shard.StartDay {
		d.startDay()
	}
	for _, refusal := range d.refusals {
		d.comment("%s was refused: %s", heading, refusal)
	}
	d.declare()
	d.heading = nil
}

// Submitting implements shard.Watcher.
func (d *dumper) Submitting(o *core.Order, replaces core.OrderID) {
	d.catchUp()
	if d.submitted = true; o.Type.IsQuote() {
		d.arriving = d.enter(o)
		return
	}
	m, order := d.state.Matcher(), *o
	d.pending, d.replaces = &order, core.Resting{}
	if replaces != 0 {
		d.replaces, _ = m.Describe(m.Lookup(core.Key{ID: replaces, Owner: o.Owner}))
	}
}

// settlePending prints the order whose first event this is, or returns false.
func (d *dumper) settlePending(first *core.Event) bool {
	o, old, v := d.pending, &d.replaces, d.state.Venue()
	d.pending = nil
	switch {
	case first.Kind == core.Reject && (old.Ref != 0 || first.Reason == core.DuplicateID || first.Reason == core.UnknownOrder):
		return false
	case old.Ref == 0:
		d.arriving = d.enter(o)
	// A scenario's replace keeps the terms, and the rank too if it only lowers the size.
	case terms(v, o) == terms(v, &old.Order) && o.Customer == old.Customer && (o.Price != old.Price || o.Quantity > old.Quantity):
		d.arriving = d.names[old.Ref]
		d.on(o.Symbol, "replace %s %d@%v", d.arriving, o.Quantity, o.Price)
	default:
		name := d.names[old.Ref]
		st := d.on(o.Symbol, "cancel %s", name)
		st.comments = append(st.comments, "A replacement that takes a new time, as a cancel and an order.")
		st.events = []string{fmt.Sprintf("cancel %s %d user", name, old.Quantity)}
		d.arriving = d.enter(o)
	}
	return true
}

// Events implements shard.Watcher.
func (d *dumper) Events(events []core.Event) {
	for i := range events {
		e := &events[i]
		if d.noteRisk(e) || d.pending != nil && !d.settlePending(e) || e.Kind == core.Reject && !d.submitted {
			continue // it changed nothing, and its reply becomes a comment
		}
		switch e.Kind {
		case core.Rest:
			d.names[e.Order.Ref] = d.arriving
		case core.Trade, core.AuctionTrade:
			d.traded[e.Symbol] = true
		case core.Accept:
			d.timing = false
			d.accept(e)
		case core.CubeStart, core.CubeEnd:
			d.timeCube(e)
		case core.StateChange:
			d.timing = false
		}
		if text := eventText(e, d.symbols[e.Symbol], d.nameOf(&e.Order), d.nameOf(&e.Contra)); text != "" {
			d.note(e, text)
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
func (d *dumper) note(e *core.Event, text string) {
	switch asked := e.Reason == core.ByUser && !d.submitted; {
	case d.timing && !asked:
	case e.Reason == core.NewCube && !d.submitted, d.early != nil:
		d.early = append(d.early, text)
		return
	case d.moving != nil:
		d.hold(e, text)
		return
	case asked && e.Kind == core.Cancel:
		d.catchUp()
		d.on(e.Symbol, "cancel %s", d.nameOf(&e.Order))
	case asked && e.Kind == core.Reduce:
		d.on(e.Symbol, "replace %s %d@%v", d.nameOf(&e.Order), e.Order.Open, e.Price)
	case d.open == nil:
		d.comment("%s, which this scenario does not follow:", d.heading[0])
	}
	d.open.events = append(d.open.events, text)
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
