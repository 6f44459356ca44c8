package scenario

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"slices"
	"time"

	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/shard"
	"github.com/curb/curb/wire/client"
	"github.com/curb/curb/wire/pillar"
)

func (w *wire) playDay(c command) error {
	switch c := c.(type) {
	case openSymbol:
		return w.act(c.symbol, pillar.ActionOpen)
	case closeSymbol:
		return w.act(c.symbol, pillar.ActionClose)
	case wait:
		return w.operate(func(ctx context.Context) error { return w.server.Step(ctx, time.Duration(c.nanos)) })
	case nextDay:
		return w.nextDay(c.symbols)
	case *qcc:
		return w.cross(c, c.cross, pillar.SpecialQCC)
	case *cube:
		return w.cross(c, c.cross, pillar.SpecialCUBE)
	case stateQuery:
		return w.query(stateQuery{w.books[c.symbol].served})
	case imbalanceQuery:
		return w.query(imbalanceQuery{w.books[c.symbol].served})
	}
	return w.playRisk(c)
}

func (w *wire) act(symbol core.SymbolID, action pillar.Action) error {
	return w.input(symbol, &pillar.TradingAction{SymbolID: w.books[symbol].id, ClOrdID: w.nextID(), Action: action})
}

// operate runs a command of the operator, and checks the replies that it causes.
func (w *wire) operate(do func(context.Context) error) error {
	ctx, stop := context.WithTimeout(context.Background(), wireTimeout)
	defer stop()
	if err := do(ctx); err != nil || len(w.sessions) == 0 {
		return err
	}
	return w.exchange(&request{from: w.sessions[0]}, nil)
}

// nextDay closes the symbols in the script's order. The server's next day also
// takes in those that the script has yet to declare, which are then put back.
func (w *wire) nextDay(declared int) (err error) {
	for symbol := range core.SymbolID(declared) {
		if err := w.act(symbol, pillar.ActionClose); err != nil {
			return err
		}
	}
	var restated []*wireSession
	for _, o := range slices.SortedFunc(maps.Values(w.byServer), func(a, b *placed) int { return cmp.Compare(a.posted, b.posted) }) {
		if o.session.market.IsOptions() && o.terms.TimeInForce == core.GTC {
			restated = append(restated, o.session)
			w.tell(o.session, o.terms.Symbol, reply{
				kind: client.KindAccepted, ack: pillar.AckGTCRestatement, clOrdID: o.clOrdID,
				price: shard.WirePrice(o.working), size: o.total(), leaves: uint32(o.open),
			})
		}
	}
	err = w.operate(w.server.NextDayOnSameStreams)
	for _, s := range restated {
		if err == nil && len(s.want) > 0 {
			err = w.exchange(&request{from: s}, nil)
		}
	}
	for _, s := range w.script.symbols[declared:] {
		if err == nil {
			err = w.restoreState(s)
		}
	}
	return err
}

// restoreState takes an unused symbol from pre-open to the state that it is declared in.
func (w *wire) restoreState(s *symbol) error {
	switch {
	case s.State == core.PreOpen:
		return nil
	case s.State == core.Halted:
		return w.act(s.id, pillar.ActionHalt)
	case s.State == core.Closed:
		return w.act(s.id, pillar.ActionClose)
	case !s.Rules.IsOptions() || s.legs != nil:
		return w.act(s.id, pillar.ActionOpen)
	}
	// A series opens only on a legal away quote.
	legal := awayQuote{symbol: s.id, offer: core.Level{Price: 10 * core.Cent, Size: 1}}
	return errors.Join(w.play(legal), w.act(s.id, pillar.ActionOpen), w.play(awayQuote{symbol: s.id}))
}

// refuseUnsent answers a command that Pillar cannot say, and that the rules
// refuse whatever the books hold. An empty matcher gives the reason.
func (w *wire) refuseUnsent(c command) error {
	empty, err := openDirect(w.script, w.transcript, false)
	if err != nil {
		return err
	}
	return empty.play(c)
}

func (w *wire) cross(c command, x core.Cross, kind pillar.SpecialOrdType) error {
	first, second, from := x.Order, x.Contra, w.named[w.identityOf(&x.Order)]
	switch {
	case w.byScript[first.Key()] != nil || w.byScript[second.Key()] != nil:
		return w.rejectUnsent(first.Key(), core.DuplicateID)
	case !from.market.IsOptions() || w.books[first.Symbol].legs > 0:
		return w.refuseUnsent(c)
	}
	second.Symbol, second.Side, second.Quantity = first.Symbol, first.Side.Opposite(), first.Quantity
	if kind == pillar.SpecialQCC {
		second.Price = first.Price
	} else if x.Guarantee == core.AutoMatch {
		second.Price = core.Market
	}
	r, m := &request{from: from, symbol: first.Symbol, key: first.Key()}, &pillar.OptNewOrderCross{CrossID: w.nextID()}
	for i, half := range [2]*pillar.OptNewOrderOrCancelReplace{&m.Exposed, &m.Covered} {
		o := &placed{terms: [2]core.Order{first, second}[i], session: from, clOrdID: w.nextID(), open: first.Quantity}
		if i == 1 {
			o.contraFirm = cmp.Or(second.Firm, w.nobody)
		}
		r.halves, *half = append(r.halves, o), *w.optionsOrder(o, 0)
		half.BitfieldOrderInstructions.SetSpecialOrdType(kind)
		half.BitfieldOrderInstructions.SetOrdType(pillar.OrdTypeLimit)
	}
	m.Covered.BitfieldOrderInstructions.SetOrdType(wireGuarantees[x.Guarantee])
	return w.exchange(r, m)
}

var wireGuarantees = [...]pillar.OrdType{
	core.Stop: pillar.OrdTypeLimit, core.AutoMatch: pillar.OrdTypeMarket, core.AutoMatchLimit: pillar.OrdTypeAutoMatch,
}

// listStrategies requests the script's strategies, once a matcher has found them sound.
func (w *wire) listStrategies() error {
	if !slices.ContainsFunc(w.books, func(b wireBook) bool { return b.legs > 0 }) {
		return nil
	}
	if _, err := openDirect(w.script, w.transcript, false); err != nil {
		return err
	}
	for _, s := range w.script.symbols {
		if s.legs == nil {
			continue
		}
		from := w.named[identity{market: w.marketOf(s.id), firm: w.nobody}]
		m := &pillar.OptNewComplexSeriesRequest{ClOrdID: w.nextID(), MPID: mpid(w.nobody), Count: uint8(len(s.legs))}
		for i, leg := range s.legs {
			m.Legs[i] = pillar.OptLeg{LegSymbolID: symbolID(leg.Symbol), LegRatioQty: uint16(leg.Ratio), LegSide: wireSides[leg.Side]}
		}
		w.tell(from, s.id, reply{clOrdID: m.ClOrdID})
		if err := w.exchange(&request{from: from}, m); err != nil {
			return err
		}
	}
	return nil
}

// orient turns a price in a strategy from the script's way round to the
// server's, or back.
func (w *wire) orient(symbol core.SymbolID, p core.Price) core.Price {
	if w.books[symbol].reversed && p != core.Market {
		return -p
	}
	return p
}

// expectDay is expect for the events from beyond continuous trading.
func (w *wire) expectDay(e *core.Event, o, contra *placed) {
	switch e.Kind {
	case core.StateChange:
		w.books[e.Symbol].closed = e.State == core.Closed
	case core.Accept:
		w.byServer[e.Order.Key()], w.byScript[o.terms.Key()] = o, o
		w.tell(o.session, e.Symbol, reply{
			kind: client.KindAccepted, ack: pillar.AckNewInterest, clOrdID: o.clOrdID,
			price: shard.WirePrice(e.Price), size: o.total(), leaves: uint32(o.open),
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
				party.legsDone = nil
				w.expectFill(e, party)
			}
		}
	case core.Breach:
		w.expectAlerts(e)
	}
}

func (w *wire) expectLeg(e *core.Event, o *placed) {
	if o.legsDone == nil {
		o.legsDone = map[core.SymbolID]core.Quantity{}
	}
	o.legsDone[e.Symbol] += e.Quantity
	legs, done := w.script.symbols[o.terms.Symbol].legs, o.legsDone[e.Symbol]
	ratio := legs[slices.IndexFunc(legs, func(l core.Leg) bool { return l.Symbol == e.Symbol })].Ratio
	w.tell(o.session, e.Symbol, reply{
		kind: client.KindFill, clOrdID: o.clOrdID, price: shard.WirePrice(e.Price),
		size: uint32(e.Quantity), leaves: uint32(o.open*ratio - done), cum: uint32(o.filled*ratio + done),
	})
}
