package wirecheck

import (
	"fmt"
	"slices"

	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/scenario"
	"github.com/curb/curb/internal/shard"
	"github.com/curb/curb/wire/client"
	"github.com/curb/curb/wire/pillar"
)

// reply is the part of a Pillar reply that the matcher's events decide.
type reply struct {
	kind     client.Kind
	ack      pillar.AckType
	reason   pillar.ReasonCode
	symbolID uint32
	// clOrdID and origClOrdID are as in a client.Event.
	clOrdID, origClOrdID uint64
	// price is a fill's, a cancelled order's limit, or else the working price.
	price             int64
	size, leaves, cum uint32
	// These are for a risk ack or alert.
	control pillar.RiskControlType
	action  pillar.BreachAction
}

func (r reply) String() string {
	if r.kind == client.KindOther {
		return fmt.Sprintf("%v: symbol %d, ClOrdID %d, RiskControlType %d, BreachAction %d", r.kind, r.symbolID, r.clOrdID, r.control, r.action)
	}
	return fmt.Sprintf("%v: AckType %d, reason %d, symbol %d, ClOrdID %d, OrigClOrdID %d, %d@%v, leaves %d, cum %d",
		r.kind, r.ack, r.reason, r.symbolID, r.clOrdID, r.origClOrdID, r.size, shard.CorePrice(r.price), r.leaves, r.cum)
}

func appendReplies(got []reply, e *client.Event) []reply {
	r := reply{e.Kind, e.AckType, e.Reason, e.SymbolID, e.ClOrdID, e.OrigClOrdID, e.Price, e.Qty, e.LeavesQty, e.CumQty, 0, 0}
	if e.Kind == client.KindAccepted || e.Kind == client.KindReplaced || e.Kind == client.KindPriority {
		r.price = e.WorkingPrice
	}
	if len(e.Quotes) == 0 {
		return append(got, r)
	}
	for _, q := range e.Quotes {
		r.ack, r.reason, r.symbolID, r.price, r.size = q.AckType, q.ReasonCode, q.SeriesIndex, q.Price, q.Quantity
		// A quote with very many fills is acked early, and again if it ends otherwise.
		if len(got) > 1 && got[0].ack == pillar.AckNewInterest && got[0].clOrdID == r.clOrdID && r.ack != pillar.AckCanceled && r != got[0] {
			got[0] = r
		} else {
			got = append(got, r)
		}
	}
	return got
}

// compare settles a session's replies so far.
func (w *wire) compare(s *session) error {
	want, got := s.want, s.got
	if s.want, s.got = nil, nil; w.tamper != nil {
		got = w.tamper(got)
	}
	if slices.Equal(want, got) {
		return nil
	}
	var lines [2][]string
	for i, replies := range [2][]reply{want, got} {
		for _, r := range replies {
			lines[i] = append(lines[i], r.String())
		}
	}
	diff := scenario.Diff(lines[0], lines[1])
	return fmt.Errorf("%w, in the session of %s:\n%s", scenario.ErrDisagree, s.label, diff[:len(diff)-1])
}

// follow prints a request's events under the script's ids, and works out the
// replies that they call for.
func (w *wire) processEvents(r *request, events []core.Event, firstBatch int) error {
	acked := w.expectAck(r, events, firstBatch)
	for i := range events {
		e := &events[i]
		e.Symbol = w.scriptIDs[e.Symbol]
		o, contra := w.orderOf(r, &e.Order), w.orderOf(r, &e.Contra)
		printed := *e
		printed.Price, printed.Display = w.orient(e.Symbol, e.Price), w.orient(e.Symbol, e.Display)
		printed.Order.ID, printed.Order.Owner = r.key.ID, r.key.Owner
		if e.Kind == core.Rest {
			o = r.arrival
		} else if e.Kind == core.Accept {
			o, r.crossHalves = r.crossHalves[0], r.crossHalves[1:]
		} else if e.Kind == core.Reduce && e.Reason == core.ByUser { // it has its new ClOrdID already
			if o = w.byScript[r.key]; o != nil {
				delete(w.byServer, core.Key{ID: core.OrderID(o.clOrdID), Owner: e.Order.Owner})
				w.byServer[e.Order.Key()] = o
			}
		}
		if e.Kind != core.Reject && e.Order.Owner != 0 { // some events are about a symbol
			if o == nil || contra == nil && e.Contra.Owner != 0 {
				return fmt.Errorf("%w: a %v event names an order that no session has open", scenario.ErrDisagree, e.Kind)
			}
			printed.Order.ID, printed.Order.Owner = o.terms.ID, o.terms.Owner
		}
		if contra != nil {
			printed.Contra.ID, printed.Contra.Owner = contra.terms.ID, contra.terms.Owner
		}
		w.transcript.Record([]core.Event{printed})
		if e.Reason == core.WouldSelfTrade {
			w.expectSelfTrade(events, i, o, contra)
		} else {
			w.expectForEvent(r, e, o, contra, acked)
		}
	}
	w.forgetEnded(events)
	return nil
}

// party returns the order behind one side of an event, or nil.
func (w *wire) orderOf(r *request, p *core.Party) *placed {
	switch {
	case p.Owner == 0:
		return nil
	case p.Ref == 0:
		return r.arrival
	}
	return w.byServer[p.Key()]
}

// forget drops the orders that the events have ended.
func (w *wire) forgetEnded(events []core.Event) {
	for i := range events {
		for _, key := range [2]core.Key{events[i].Order.Key(), events[i].Contra.Key()} {
			if o := w.byServer[key]; o != nil && o.open == 0 {
				if delete(w.byServer, key); w.byScript[o.terms.Key()] == o {
					delete(w.byScript, o.terms.Key())
				}
			}
		}
	}
}

// tell notes a reply that a session should get.
func (w *wire) expectInSymbol(s *session, symbol core.SymbolID, r reply) {
	r.symbolID = w.books[symbol].id
	w.expectReply(s, r)
}

func (w *wire) expectReply(s *session, r reply) {
	if !slices.Contains(w.touched, s) {
		w.touched = append(w.touched, s)
	}
	s.want = append(s.want, r)
}

// expectAck notes the answer that comes before an arrival's other replies. It
// returns whether that tells where the arrival rests.
func (w *wire) expectAck(r *request, events []core.Event, firstBatch int) (acked bool) {
	o := r.arrival
	if o == nil {
		return false
	}
	ack := reply{ack: pillar.AckNewInterest, clOrdID: o.clOrdID, price: wireLimit(o.terms.Price), size: o.total()}
	isQuote := o.terms.Type.IsQuote()
	at := slices.IndexFunc(events, func(e core.Event) bool { return e.Kind == core.Rest || e.Kind == core.Reject })
	if acked = at >= 0 && events[at].Kind == core.Rest && (isQuote || at < firstBatch); acked {
		ack.price = shard.WirePrice(events[at].Price)
	}
	switch rejected := at >= 0 && events[at].Kind == core.Reject; {
	case isQuote && rejected:
		ack.kind, ack.ack, ack.reason = client.KindQuoteAck, pillar.AckQuoteRejected, shard.ReasonCode(events[at].Reason)
	case isQuote && o.open == 0:
		ack.kind, ack.ack = client.KindQuoteAck, pillar.AckCanceled
	case isQuote:
		ack.kind = client.KindQuoteAck
	case rejected:
		return false
	case r.replaces != 0:
		ack.kind, ack.ack, ack.origClOrdID, ack.leaves = client.KindReplaced, pillar.AckReplaced, r.replaces, uint32(o.open)
	default:
		ack.kind, ack.leaves = client.KindAccepted, uint32(o.open)
	}
	w.expectInSymbol(r.from, r.symbol, ack)
	return acked
}

// expect notes the replies to one event, and applies it to its orders.
func (w *wire) expectForEvent(r *request, e *core.Event, o, contra *placed, acked bool) {
	switch e.Kind {
	case core.Reject:
		for _, half := range r.crossHalves {
			w.expectInSymbol(r.from, r.symbol, reply{kind: client.KindRejected, reason: shard.ReasonCode(e.Reason), clOrdID: half.clOrdID})
		}
		if r.crossHalves == nil && r.arrival == nil || r.arrival != nil && !r.arrival.terms.Type.IsQuote() {
			w.expectInSymbol(r.from, r.symbol, reply{kind: client.KindRejected, reason: shard.ReasonCode(e.Reason), clOrdID: r.clOrdID})
		}
	case core.Rest:
		w.byServer[e.Order.Key()], w.byScript[o.terms.Key()] = o, o
		w.postings++
		o.posted, o.working = w.postings, e.Price
		if !acked && (e.Price != o.terms.Price || e.Display != e.Price) {
			w.expectReprice(e, o)
		}
	case core.Reprice:
		o.working = e.Price
		w.expectReprice(e, o)
	case core.Refill:
		w.expectInSymbol(o.session, e.Symbol, reply{
			kind: client.KindPriority, ack: pillar.AckPriorityNewOrderID, clOrdID: o.clOrdID,
			price: shard.WirePrice(e.Price), size: uint32(e.Order.Shown),
		})
	case core.Trade:
		w.expectFill(e, o)
		w.expectFill(e, contra)
	case core.Route:
		w.expectFill(e, o)
	case core.Pull:
		o.open = 0
	case core.Reduce:
		o.open -= e.Quantity
		w.expectInSymbol(o.session, e.Symbol, reply{
			kind: client.KindModified, ack: pillar.AckModified, clOrdID: r.clOrdID, origClOrdID: o.clOrdID,
			price: wireLimit(o.terms.Price), size: o.total(), leaves: uint32(o.open),
		})
		o.clOrdID = r.clOrdID
	case core.Cancel:
		if e.Reason != core.ByUser {
			w.expectCancel(e, o, 0)
		} else if !o.terms.Type.IsQuote() { // a quote's own ack has said so
			w.expectCancel(e, o, r.clOrdID)
		}
		if o.open = 0; e.Reason == core.KillSwitch {
			w.killed = append(w.killed, killedOrder{o, len(w.transcript.Lines) - 1})
		}
	default:
		w.expectForDayEvent(e, o, contra)
	}
}

func (w *wire) expectFill(e *core.Event, o *placed) {
	o.open, o.filled = o.open-e.Quantity, o.filled+e.Quantity
	w.expectInSymbol(o.session, e.Symbol, reply{
		kind: client.KindFill, clOrdID: o.clOrdID, price: shard.WirePrice(e.Price),
		size: uint32(e.Quantity), leaves: uint32(o.open), cum: uint32(o.filled),
	})
}

// expectReprice holds for options. The equities gateway reports no repricing.
func (w *wire) expectReprice(e *core.Event, o *placed) {
	if o.session.market.IsOptions() {
		w.expectInSymbol(o.session, e.Symbol, reply{
			kind: client.KindPriority, ack: pillar.AckPrioritySameOrderID, clOrdID: o.clOrdID,
			price: shard.WirePrice(e.Price), size: uint32(o.open),
		})
	}
}

func (w *wire) expectCancel(e *core.Event, o *placed, refClOrdID uint64) {
	r := reply{
		kind: client.KindCanceled, ack: pillar.AckCanceled, reason: shard.ReasonCode(e.Reason),
		clOrdID: refClOrdID, origClOrdID: o.clOrdID, price: wireLimit(o.terms.Price), size: uint32(o.filled + e.Quantity),
	}
	if e.Reason == core.Expired && w.books[e.Symbol].closed {
		r.ack = pillar.AckDoneForDay
	} else if e.Reason == core.Expired {
		r.reason = pillar.ReasonCancelRemainingIOC
	}
	if o.terms.Type.IsQuote() {
		r.kind, r.clOrdID, r.origClOrdID, r.size = client.KindQuoteAck, o.clOrdID, 0, uint32(e.Quantity)
	}
	w.expectInSymbol(o.session, e.Symbol, r)
}

// expectPrevented handles the self-trade event at i. On equities, two that cut
// each other's order are billed for the size that would have traded.
func (w *wire) expectSelfTrade(events []core.Event, i int, o, contra *placed) {
	e, billed := &events[i], core.Quantity(0)
	for _, half := range [2]struct {
		at   int
		acks [2]pillar.AckType
	}{
		{i + 1, [2]pillar.AckType{pillar.AckBillableCancelAdding, pillar.AckBillableCancelSubDollarAdding}},
		{i - 1, [2]pillar.AckType{pillar.AckBillableCancelRemoving, pillar.AckBillableCancelSubDollarRemoving}},
	} {
		if half.at < 0 || half.at == len(events) || o.session.market.IsOptions() {
			continue
		}
		other, ack := &events[half.at], half.acks[0]
		if other.Reason != e.Reason || other.Order.Key() != e.Contra.Key() || other.Contra.Key() != e.Order.Key() {
			continue
		}
		if billed = min(e.Quantity, other.Quantity); e.Price < core.Dollar {
			ack = half.acks[1]
		}
		w.expectInSymbol(o.session, e.Symbol, reply{
			kind: client.KindCanceled, ack: ack, reason: shard.ReasonCode(e.Reason), clOrdID: contra.clOrdID, origClOrdID: o.clOrdID,
			price: shard.WirePrice(e.Price), size: uint32(billed), leaves: uint32(o.open - billed),
		})
	}
	if e.Quantity > billed {
		w.expectCancel(e, o, contra.clOrdID)
	}
	o.open -= e.Quantity
}
