package wirecheck

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"slices"
	"time"

	"github.com/curb/curb/core"
	pillarentry "github.com/curb/curb/internal/entry/pillar"
	"github.com/curb/curb/internal/request"
	"github.com/curb/curb/internal/scenario"
	"github.com/curb/curb/wire/client"
	"github.com/curb/curb/wire/pillar"
)

// playDay plays the commands for auctions, the clock and crosses.
func (w *wire) playDay(c scenario.Command) error {
	switch c := c.(type) {
	case scenario.OpenSymbol:
		return w.tradingAction(c.Symbol, request.Open)
	case scenario.CloseSymbol:
		return w.tradingAction(c.Symbol, request.Close)
	case scenario.Wait:
		return w.wait(c.Nanos)
	case scenario.SetClock:
		return w.wait(max(c.Nanos-w.nowNanos, 0))
	case scenario.NextDay:
		return w.nextDay(c.Symbols)
	case *scenario.QCC:
		return w.cross(c, c.Cross, request.QCC)
	case *scenario.Cube:
		return w.cross(c, c.Cross, request.CUBE)
	case scenario.StateQuery:
		return w.query(scenario.StateQuery{Symbol: w.books[c.Symbol].serverID})
	case scenario.ImbalanceQuery:
		return w.query(scenario.ImbalanceQuery{Symbol: w.books[c.Symbol].serverID})
	}
	return w.playRisk(c)
}

// wait moves the server's clock, which starts at the present time and so has less far to go than
// the script's.
func (w *wire) wait(nanos int64) error {
	const mostNanos = int64(150 * 365 * 24 * time.Hour)
	if nanos > mostNanos-w.nowNanos {
		return cannotSend("a time more than 150 years after the clock's start")
	}
	w.nowNanos += nanos
	return w.asOperator(func(ctx context.Context) error { return w.server.Step(ctx, time.Duration(nanos)) })
}

// tradingAction halts, opens or closes a symbol.
func (w *wire) tradingAction(symbol core.SymbolID, action request.Action) error {
	in := &request.TradingAction{Header: w.inputHeader(symbol), Action: action}
	return w.sendFromFeed(symbol, in.ClOrdID, in)
}

// asOperator calls the server directly, for something that only its operator can
// do, and checks the replies that this causes.
func (w *wire) asOperator(do func(context.Context) error) error {
	ctx, stop := context.WithTimeout(context.Background(), serverTimeout)
	defer stop()
	if err := do(ctx); err != nil || len(w.sessions) == 0 {
		return err
	}
	return w.exchange(&sending{from: w.sessions[0]}, nil)
}

// nextDay starts the next day in the symbols declared so far. It closes them one
// by one first, so that the events come in the script's order, and expects each
// options GTC order to be restated to its session. The server's next day also
// resets the symbols that the script has yet to declare, so those are put back
// afterwards.
func (w *wire) nextDay(declared int) (err error) {
	for symbol := range core.SymbolID(declared) {
		if err := w.tradingAction(symbol, request.Close); err != nil {
			return err
		}
	}
	var restated []*session
	for _, o := range slices.SortedFunc(maps.Values(w.byServer), func(a, b *placed) int { return cmp.Compare(a.posted, b.posted) }) {
		if o.session.market.IsOptions() && o.terms.TimeInForce == core.GTC {
			restated = append(restated, o.session)
			w.expectInSymbol(o.session, o.terms.Symbol, reply{
				kind: client.KindAccepted, ack: pillar.AckGTCRestatement, clOrdID: o.clOrdID,
				price: pillarentry.WirePrice(o.working), size: o.total(), leaves: uint32(o.open),
			})
		}
	}
	err = w.asOperator(w.server.NextDayOnSameStreams)
	for _, s := range restated {
		if err == nil && len(s.want) > 0 {
			err = w.exchange(&sending{from: s}, nil)
		}
	}
	for _, s := range w.script.Symbols[declared:] {
		if err == nil {
			err = w.restoreState(s)
		}
	}
	return err
}

// restoreState takes an unused symbol from pre-open to the state that it is declared in.
func (w *wire) restoreState(s *scenario.Symbol) error {
	switch {
	case s.State == core.PreOpen:
		return nil
	case s.State == core.Halted:
		return w.tradingAction(s.ID, request.Halt)
	case s.State == core.Closed:
		return w.tradingAction(s.ID, request.Close)
	case !s.Rules.IsOptions() || s.Legs != nil:
		return w.tradingAction(s.ID, request.Open)
	}
	// A series opens only on a legal away quote.
	legal := scenario.AwayQuote{Symbol: s.ID, Offer: core.Level{Price: 10 * core.Cent, Size: 1}}
	return errors.Join(w.Play(legal), w.tradingAction(s.ID, request.Open), w.Play(scenario.AwayQuote{Symbol: s.ID}))
}

// refuseUnsent records the reject for a command that Pillar cannot express, and
// that the rules refuse whatever the books hold. Playing it on an empty matcher
// gives the reason.
func (w *wire) refuseUnsent(c scenario.Command) error {
	empty, err := scenario.OpenDirect(w.script, w.transcript)
	if err != nil {
		return err
	}
	return errors.Join(empty.Play(c), empty.Close())
}

// cross sends x, the cross of the QCC or CUBE command c.
func (w *wire) cross(c scenario.Command, x core.Cross, kind request.CrossKind) error {
	first, second, from := x.Order, x.Contra, w.sessionOf[w.identityOf(&x.Order)]
	if err := cmp.Or(w.checkParty(&first), w.checkParty(&second)); err != nil {
		return err
	}
	switch {
	case w.byScript[first.Key()] != nil || w.byScript[second.Key()] != nil:
		return w.rejectUnsent(first.Key(), core.DuplicateID)
	case !from.market.IsOptions() || w.books[first.Symbol].legs > 0:
		return w.refuseUnsent(c)
	}
	second.Symbol, second.Side, second.Quantity = first.Symbol, first.Side.Opposite(), first.Quantity
	if kind == request.QCC {
		second.Price = first.Price
	} else if x.Guarantee == core.AutoMatch {
		second.Price = core.Market
	}
	r, in := &sending{from: from, symbol: first.Symbol, key: first.Key()}, &request.Cross{ID: w.nextID(), Kind: kind, Guarantee: x.Guarantee}
	for i, terms := range [2]core.Order{first, second} {
		o := &placed{terms: terms, session: from, clOrdID: w.nextID(), open: first.Quantity}
		if i == 1 {
			o.contraFirm = cmp.Or(second.Firm, w.nobody)
		}
		r.crossHalves, in.Halves[i] = append(r.crossHalves, o), *w.orderRequest(o, 0)
	}
	return w.exchange(r, in)
}

// listStrategies asks the server to list the script's strategies. It first lists
// them on a direct matcher, so that bad legs give the same error as without
// --wire.
func (w *wire) listStrategies() error {
	if !slices.ContainsFunc(w.books, func(b book) bool { return b.legs > 0 }) {
		return nil
	}
	direct, err := scenario.OpenDirect(w.script, w.transcript)
	if err == nil {
		err = direct.Close()
	}
	if err != nil {
		return err
	}
	for _, s := range w.script.Symbols {
		if s.Legs == nil {
			continue
		}
		from := w.sessionOf[identity{market: w.marketOf(s.ID), firm: w.nobody}]
		in := &request.Strategy{Header: request.Header{ClOrdID: w.nextID(), MPID: mpid(w.nobody)}, Count: len(s.Legs)}
		for i, leg := range s.Legs {
			in.Legs[i] = request.Leg{SymbolID: symbolID(leg.Symbol), Ratio: leg.Ratio, Side: request.SideOf(leg.Side)}
		}
		w.expectInSymbol(from, s.ID, reply{clOrdID: in.ClOrdID})
		if err := w.exchange(&sending{from: from}, in); err != nil {
			return err
		}
	}
	return nil
}

// orient converts a net price between the script's view and the server's. They
// differ only in a reversed strategy, where each is the negation of the other.
func (w *wire) orient(symbol core.SymbolID, p core.Price) core.Price {
	if w.books[symbol].reversed && p != core.Market {
		return -p
	}
	return p
}

// expectForDayEvent is expectForEvent for changes of state, auctions, crosses,
// complex orders and breaches.
func (w *wire) expectForDayEvent(e *core.Event, o, contra *placed) {
	switch e.Kind {
	case core.StateChange:
		w.books[e.Symbol].closed = e.State == core.Closed
	case core.Accept:
		w.byServer[e.Order.Key()], w.byScript[o.terms.Key()] = o, o
		w.expectInSymbol(o.session, e.Symbol, reply{
			kind: client.KindAccepted, ack: pillar.AckNewInterest, clOrdID: o.clOrdID,
			price: pillarentry.WirePrice(e.Price), size: o.total(), leaves: uint32(o.open),
		})
	case core.AuctionTrade, core.CrossTrade, core.CubeTrade:
		w.expectFill(e, o)
		w.expectFill(e, contra)
	case core.LegTrade:
		w.expectLeg(e, o)
		w.expectFill(e, contra)
	case core.LegFill:
		w.expectLeg(e, o)
		w.expectLeg(e, contra)
	case core.ComplexFill:
		for _, party := range [2]*placed{o, contra} {
			if party != nil {
				party.legsTraded = nil
				w.expectFill(e, party)
			}
		}
	case core.Breach:
		w.expectAlerts(e)
	}
}

// expectLeg expects a complex order's fill in one leg. Its sizes are in contracts
// of that leg, whereas the order's are in units of the strategy.
func (w *wire) expectLeg(e *core.Event, o *placed) {
	if o.legsTraded == nil {
		o.legsTraded = map[core.SymbolID]core.Quantity{}
	}
	o.legsTraded[e.Symbol] += e.Quantity
	legs, done := w.script.Symbols[o.terms.Symbol].Legs, o.legsTraded[e.Symbol]
	ratio := legs[slices.IndexFunc(legs, func(l core.Leg) bool { return l.Symbol == e.Symbol })].Ratio
	w.expectInSymbol(o.session, e.Symbol, reply{
		kind: client.KindFill, clOrdID: o.clOrdID, price: pillarentry.WirePrice(e.Price),
		size: uint32(e.Quantity), leaves: uint32(o.open*ratio - done), cum: uint32(o.filled*ratio + done),
	})
}
