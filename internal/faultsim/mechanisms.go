package faultsim

import (
	"time"

	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/command"
	"github.com/curb/curb/internal/request"
)

// The requests from beyond continuous trading: crosses, complex orders and risk controls.

// cross is a QCC, or a CUBE with any kind of guarantee.
func (t *Trader) cross() request.Request {
	if !t.options() {
		return t.order()
	}
	exposed := dayOrder(t.symbol(), request.MPID{}, t.side())
	exposed.Quantity = t.quantity()
	exposed.Price = t.price(opposite(exposed.Side))
	contra, x := exposed, &request.Cross{ID: t.lastID + 1, Kind: request.CUBE}
	switch contra.Side = opposite(exposed.Side); t.random.IntN(6) {
	case 0, 1:
		x.Kind, exposed.Quantity, contra.Quantity = request.QCC, 1000, 1000
	case 2:
		x.Guarantee, contra.Price = core.AutoMatch, 0
	case 3:
		x.Guarantee, contra.Price = core.AutoMatchLimit, t.price(exposed.Side)
	}
	for i, half := range [2]request.Order{exposed, contra} {
		half.MPID, half.ClOrdID = t.firm(), t.newID()
		t.setCapacity(&half)
		t.orders, x.Halves[i] = append(t.orders, half), half
	}
	if x.Kind == request.CUBE {
		t.cube = exposed
	}
	return x
}

func opposite(side request.Side) request.Side { return request.SideOf(side.Core().Opposite()) }

// respond answers the session's latest CUBE, which may be over.
func (t *Trader) respond() request.Request {
	if t.cube.SymbolID == 0 {
		return t.order()
	}
	o := dayOrder(t.cube.SymbolID, t.firm(), opposite(t.cube.Side))
	o.TimeInForce = core.GTX
	t.setCapacity(&o)
	return t.enter(o)
}

// strategy mostly asks for the spread of the two series that share an underlying.
func (t *Trader) strategy() request.Request {
	if !t.options() {
		return t.order()
	}
	in := &request.Strategy{Header: request.Header{ClOrdID: t.newID(), MPID: t.firms[0]}, Count: 2}
	side, last := t.side(), len(t.symbols)-1
	in.Legs[0] = request.Leg{SymbolID: t.symbols[last-1], Ratio: 1, Side: side}
	in.Legs[1] = request.Leg{SymbolID: t.symbols[last], Ratio: 1, Side: opposite(side)}
	if t.random.IntN(8) == 0 {
		in.Legs[1].SymbolID, in.Legs[1].Ratio = t.symbol(), 2
	}
	return in
}

// complexOrder guesses a strategy's id: it is one of the first two, on one of the first two shards.
func (t *Trader) complexOrder() request.Request {
	if !t.options() {
		return t.order()
	}
	o := dayOrder(command.StrategyID(oneOf(t.random, 0, 1, 1), int(t.random.Uint32N(2))), t.firm(), t.side())
	o.TimeInForce = oneOf(t.random, core.Day, core.Day, core.IOC, core.GTC)
	t.setCapacity(&o)
	return t.enter(o)
}

// control picks a kind of limit, and a symbol for those that can have one.
func (t *Trader) control() (control request.Control, symbol uint32) {
	if t.settings.Risk && t.random.IntN(3) > 0 {
		return oneOf(t.random, request.GrossCredit, request.GrossCredit, request.GrossCredit, request.MaxQuantity, request.MaxNotional), 0
	}
	return oneOf(t.random, request.Trades, request.Contracts, request.Percent, request.RestrictedSymbol), oneOf(t.random, 0, t.symbol(), t.symbol())
}

func (t *Trader) riskLimit() request.Request {
	in := &request.RiskLimit{
		Header: request.Header{MPID: t.firm(), ClOrdID: t.newID()}, On: oneOf(t.random, false, true),
		Value: oneOf[core.Price](t.random, 150_000, 400_000, 2_000_000) * core.Dollar, Count: oneOf[uint32](t.random, 2, 500, 950),
		WindowNanos: int64(200 * time.Millisecond),
	}
	switch in.Control, in.SymbolID = t.control(); in.Control {
	case request.GrossCredit:
		in.OnBreach = oneOf(t.random, core.Notify, core.Block, core.CancelAndBlock)
	case request.MaxQuantity:
		in.Count = max(in.Count, 500)
	case request.Percent:
		in.Count = 150
	}
	if in.Control.IsActivity() {
		in.OnBreach, in.SkipsIOC = min(core.Action(in.ClOrdID%4), core.CancelAndBlock), in.ClOrdID%3 == 0
		if in.ClOrdID%5 == 0 {
			in.MarketMaker = mmidOf(&in.Header)
		}
	}
	return in
}

// riskAction lifts blocks far more often than it sets them.
func (t *Trader) riskAction() request.Request {
	in := &request.RiskAction{Header: request.Header{MPID: t.firm(), ClOrdID: t.newID()}}
	in.Command = choose(t.random, []weighted[request.RiskCommand]{
		{30, request.Reinstate}, {12, request.Revive}, {1, request.Kill}, {2, request.Query},
		{1, request.CancelAuctionOrders}, {1, request.CancelDayOrders}, {1, request.CancelGTCOrders},
	})
	if in.Command == request.Reinstate || in.Command == request.Query {
		in.Control, in.SymbolID = t.control()
	}
	return in
}
