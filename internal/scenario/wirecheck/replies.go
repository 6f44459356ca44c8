package wirecheck

import (
	"fmt"
	"slices"

	"github.com/curb/curb/core"
	pillarentry "github.com/curb/curb/internal/entry/pillar"
	"github.com/curb/curb/internal/reason"
	"github.com/curb/curb/internal/request"
	"github.com/curb/curb/internal/scenario"
	"github.com/curb/curb/wire/client"
	"github.com/curb/curb/wire/pillar"
)

// reply holds those fields of a Pillar reply that follow from the matcher's
// events. It leaves out timestamps and the server's own ids, so that an expected
// reply and a received one can be compared with ==.
type reply struct {
	kind     client.Kind
	ack      pillar.AckType
	reason   pillar.ReasonCode
	symbolID uint32
	// clOrdID and origClOrdID are as in a client.Event.
	clOrdID, origClOrdID uint64
	// price is the trade price in a fill, the limit in a cancel, and otherwise the
	// working price.
	price             int64
	size, leaves, cum uint32
	// These are for a risk ack or alert.
	control request.Control
	action  core.Action
}

func (r reply) String() string {
	if r.kind == client.KindOther {
		return fmt.Sprintf("%v: symbol %d, ClOrdID %d, risk control %d, on a breach %v", r.kind, r.symbolID, r.clOrdID, r.control, r.action)
	}
	return fmt.Sprintf("%v: AckType %d, reason %d, symbol %d, ClOrdID %d, OrigClOrdID %d, %d@%v, leaves %d, cum %d",
		r.kind, r.ack, r.reason, r.symbolID, r.clOrdID, r.origClOrdID, r.size, pillarentry.CorePrice(r.price), r.leaves, r.cum)
}

func wireReason(r core.Reason) pillar.ReasonCode { return pillar.ReasonCode(reason.Of(r)) }

// appendReplies appends what a client received. The ack of a bulk quote gives one
// reply for each quote in it.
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
		// A quote with very many fills is acked before its outcome is known, and again
		// if the outcome differs. The second ack then takes the place of the first.
		if len(got) > 1 && got[0].ack == pillar.AckNewInterest && got[0].clOrdID == r.clOrdID && r.ack != pillar.AckCanceled && r != got[0] {
			got[0] = r
		} else {
			got = append(got, r)
		}
	}
	return got
}

// compare checks that a session has received the replies expected of it, in order,
// and then empties both lists.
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
	return fmt.Errorf("%w, in the session of %s:\n%s", scenario.ErrDisagree, s.label, scenario.Diff(lines[0], lines[1]))
}

// processEvents goes through the events that a request caused. It records each in
// the transcript, translated to the script's ids and prices, and notes the replies
// that it calls for.
func (w *wire) processEvents(r *sending, events []core.Event, firstBatch int) error {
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
		} else if e.Kind == core.Reduce && e.Reason == core.ByUser {
			// A Modify gives the order a new ClOrdID, and the event already has the new key.
			if o = w.byScript[r.key]; o != nil {
				delete(w.byServer, core.Key{ID: core.OrderID(o.clOrdID), Owner: e.Order.Owner})
				w.byServer[e.Order.Key()] = o
			}
		}
		if e.Kind != core.Reject && e.Order.Owner != 0 { // An event about a symbol or a firm names no order.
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

// orderOf returns the order that one side of an event refers to, or nil. An order
// with no Ref is not in the book yet, so it is the one arriving.
func (w *wire) orderOf(r *sending, p *core.Party) *placed {
	switch {
	case p.Owner == 0:
		return nil
	case p.Ref == 0:
		return r.arrival
	}
	return w.byServer[p.Key()]
}

// forgetEnded drops the orders that the events have left with nothing open, which
// frees their ids.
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

// expectInSymbol is expectReply for a reply about one of the script's symbols.
func (w *wire) expectInSymbol(s *session, symbol core.SymbolID, r reply) {
	r.symbolID = w.books[symbol].id
	w.expectReply(s, r)
}

// expectReply adds r to the replies that a session should get.
func (w *wire) expectReply(s *session, r reply) {
	if !slices.Contains(w.touched, s) {
		w.touched = append(w.touched, s)
	}
	s.want = append(s.want, r)
}

// expectAck expects the ack of an arriving order or quote, which comes before its
// other replies. It reports whether that ack carries the price at which the order
// comes to rest; if not, a repricing is reported in a reply of its own.
func (w *wire) expectAck(r *sending, events []core.Event, firstBatch int) (acked bool) {
	o := r.arrival
	if o == nil {
		return false
	}
	ack := reply{ack: pillar.AckNewInterest, clOrdID: o.clOrdID, price: int64(statedLimit(o.terms.Price)), size: o.total()}
	isQuote := o.terms.Type.IsQuote()
	at := slices.IndexFunc(events, func(e core.Event) bool { return e.Kind == core.Rest || e.Kind == core.Reject })
	if acked = at >= 0 && events[at].Kind == core.Rest && (isQuote || at < firstBatch); acked {
		ack.price = pillarentry.WirePrice(events[at].Price)
	}
	switch rejected := at >= 0 && events[at].Kind == core.Reject; {
	case isQuote && rejected:
		ack.kind, ack.ack, ack.reason = client.KindQuoteAck, pillar.AckQuoteRejected, wireReason(events[at].Reason)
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

// expectForEvent notes the replies that one event calls for, and brings the record
// of its orders up to date. acked is the result of expectAck.
func (w *wire) expectForEvent(r *sending, e *core.Event, o, contra *placed, acked bool) {
	switch e.Kind {
	case core.Reject:
		for _, half := range r.crossHalves {
			w.expectInSymbol(r.from, r.symbol, reply{kind: client.KindRejected, reason: wireReason(e.Reason), clOrdID: half.clOrdID})
		}
		if r.crossHalves == nil && r.arrival == nil || r.arrival != nil && !r.arrival.terms.Type.IsQuote() {
			w.expectInSymbol(r.from, r.symbol, reply{kind: client.KindRejected, reason: wireReason(e.Reason), clOrdID: r.clOrdID})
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
			price: pillarentry.WirePrice(e.Price), size: uint32(e.Order.Shown),
		})
	case core.Trade:
		w.expectFill(e, o)
		w.expectFill(e, contra)
	case core.Route:
		filled := *e
		if filled.Quantity -= e.Returned; filled.Quantity > 0 {
			w.expectFill(&filled, o)
		}
	case core.Pull:
		o.open = 0
	case core.Reduce:
		o.open -= e.Quantity
		w.expectInSymbol(o.session, e.Symbol, reply{
			kind: client.KindModified, ack: pillar.AckModified, clOrdID: r.clOrdID, origClOrdID: o.clOrdID,
			price: int64(statedLimit(o.terms.Price)), size: o.total(), leaves: uint32(o.open),
		})
		o.clOrdID = r.clOrdID
	case core.Cancel:
		switch isQuote := o.terms.Type.IsQuote(); {
		case isQuote && request.BreachedControl(e.Reason).IsActivity(): // The alert stands for its cancel.
		case e.Reason != core.ByUser:
			w.expectCancel(e, o, 0)
		case !isQuote: // A quote's ack reports its own cancel.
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
		kind: client.KindFill, clOrdID: o.clOrdID, price: pillarentry.WirePrice(e.Price),
		size: uint32(e.Quantity), leaves: uint32(o.open), cum: uint32(o.filled),
	})
}

// expectReprice expects the report of a new working price. Only the options
// gateway sends one.
func (w *wire) expectReprice(e *core.Event, o *placed) {
	if o.session.market.IsOptions() {
		w.expectInSymbol(o.session, e.Symbol, reply{
			kind: client.KindPriority, ack: pillar.AckPrioritySameOrderID, clOrdID: o.clOrdID,
			price: pillarentry.WirePrice(e.Price), size: uint32(o.open),
		})
	}
}

// expectCancel expects the report that o is cancelled. refClOrdID is the request
// or the order that caused it, or 0 if the exchange did.
func (w *wire) expectCancel(e *core.Event, o *placed, refClOrdID uint64) {
	r := reply{
		kind: client.KindCanceled, ack: pillar.AckCanceled, reason: wireReason(e.Reason),
		clOrdID: refClOrdID, origClOrdID: o.clOrdID, price: int64(statedLimit(o.terms.Price)), size: uint32(o.filled + e.Quantity),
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

// expectSelfTrade expects the replies to events[i], in which self-trade prevention
// reduced or cancelled o.
//
// On equities, when both orders lose size, each gets a "billable cancel" for the
// size that would have traded. The two events are then neighbours: the first is
// reported as adding liquidity, and the second as removing it. Any size lost
// beyond that gets an ordinary cancel.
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
			kind: client.KindCanceled, ack: ack, reason: wireReason(e.Reason), clOrdID: contra.clOrdID, origClOrdID: o.clOrdID,
			price: pillarentry.WirePrice(e.Price), size: uint32(billed), leaves: uint32(o.open - billed),
		})
	}
	if e.Quantity > billed {
		w.expectCancel(e, o, contra.clOrdID)
	}
	o.open -= e.Quantity
}
