package faultsim

import (
	"github.com/curb/curb/internal/venue"
	"github.com/curb/curb/wire/pillar"
)

// The requests from beyond continuous trading: crosses, complex orders and risk.

// cross is a QCC, or a CUBE with any kind of guarantee.
func (t *Trader) cross() pillar.Message {
	if !t.options() {
		return t.order()
	}
	agency := Order{SymbolID: t.symbol(), Side: t.side(), Quantity: t.quantity()}
	agency.Price = t.price(opposite(agency.Side))
	contra, kind, guarantee := agency, pillar.SpecialCUBE, pillar.OrdTypeLimit
	switch contra.Side = opposite(agency.Side); t.random.IntN(6) {
	case 0, 1:
		kind, agency.Quantity, contra.Quantity = pillar.SpecialQCC, 1000, 1000
	case 2:
		guarantee, contra.Price = pillar.OrdTypeMarket, 0
	case 3:
		guarantee, contra.Price = pillar.OrdTypeAutoMatch, t.price(agency.Side)
	}
	m := &pillar.OptNewOrderCross{CrossID: t.lastID + 1, Exposed: t.half(agency, kind), Covered: t.half(contra, kind)}
	m.Covered.BitfieldOrderInstructions.SetOrdType(guarantee)
	if kind == pillar.SpecialCUBE {
		t.cube = agency
	}
	return m
}

func opposite(side pillar.Side) pillar.Side { return pillar.SideBuy + pillar.SideSell - side }

func (t *Trader) half(o Order, kind pillar.SpecialOrdType) pillar.OptNewOrderOrCancelReplace {
	o.MPID, o.ClOrdID = oneOf(t.random, t.firms...), t.newID()
	o.For = t.capacity(o.MPID)
	t.orders = append(t.orders, o)
	m := o.optionsMessage()
	m.BitfieldOrderInstructions.SetSpecialOrdType(kind)
	return *m
}

// respond answers the session's latest CUBE, which may be over.
func (t *Trader) respond() pillar.Message {
	if t.cube.SymbolID == 0 {
		return t.order()
	}
	o := Order{SymbolID: t.cube.SymbolID, MPID: oneOf(t.random, t.firms...), Side: opposite(t.cube.Side), TimeInForce: pillar.TIFGTX}
	o.For = t.capacity(o.MPID)
	return t.enter(o)
}

// strategy mostly asks for the spread of the two series that share an underlying.
func (t *Trader) strategy() pillar.Message {
	if !t.options() {
		return t.order()
	}
	m := &pillar.OptNewComplexSeriesRequest{ClOrdID: t.newID(), MPID: t.firms[0], Count: 2}
	side, last := t.side(), len(t.symbols)-1
	m.Legs[0] = pillar.OptLeg{LegSymbolID: t.symbols[last-1], LegRatioQty: 1, LegSide: side}
	m.Legs[1] = pillar.OptLeg{LegSymbolID: t.symbols[last], LegRatioQty: 1, LegSide: opposite(side)}
	if t.random.IntN(8) == 0 {
		m.Legs[1].LegSymbolID, m.Legs[1].LegRatioQty = t.symbol(), 2
	}
	return m
}

// complexOrder guesses a strategy's id: it is one of the first two, on one of the
// first two shards.
func (t *Trader) complexOrder() pillar.Message {
	if !t.options() {
		return t.order()
	}
	const secondShard = 1 << 24
	o := Order{
		SymbolID: venue.FirstStrategyID + oneOf[uint32](t.random, 0, secondShard, secondShard) + t.random.Uint32N(2),
		MPID:     oneOf(t.random, t.firms...), Side: t.side(), TimeInForce: oneOf(t.random, pillar.TIFDay, pillar.TIFDay, pillar.TIFIOC, pillar.TIFGTC),
	}
	o.For = t.capacity(o.MPID)
	return t.enter(o)
}

// control names a kind of limit, and a symbol for those that can have one.
func (t *Trader) control() (control pillar.RiskControlType, symbol uint32) {
	if t.settings.Risk && t.random.IntN(3) > 0 {
		return oneOf(t.random, pillar.RiskControlCreditOpenAndExecuted, pillar.RiskControlCreditOpenAndExecuted,
			pillar.RiskControlCreditOpenAndExecuted, pillar.RiskControlMaxOrderQty, pillar.RiskControlMaxOrderNotional), 0
	}
	return oneOf(t.random, pillar.RiskControlRollingTransactions, pillar.RiskControlRollingVolume,
		pillar.RiskControlRollingPercentage, pillar.RiskControlRestrictedSymbol), oneOf(t.random, 0, t.symbol(), t.symbol())
}

func (t *Trader) riskLimit() pillar.Message {
	m := &pillar.RiskLimitUpdateRequest{
		MPID: oneOf(t.random, t.firms...), ClOrdID: t.newID(), RiskControlActivation: oneOf(t.random, pillar.No, pillar.Yes),
		USDLimit: oneOf[int64](t.random, 150_000, 400_000, 2_000_000), CountLimit: oneOf[int32](t.random, 2, 500, 950),
		PercentageLimit: 150, TimeLimit: 200_000, BreachActionRequest: pillar.BreachCancelAndBlock,
	}
	if m.RiskControlType, m.SymbolID = t.control(); m.RiskControlType == pillar.RiskControlCreditOpenAndExecuted {
		m.BreachActionRequest = oneOf(t.random, pillar.BreachNotify, pillar.BreachBlock, pillar.BreachCancelAndBlock)
	} else if m.RiskControlType == pillar.RiskControlMaxOrderQty {
		m.CountLimit = max(m.CountLimit, 500)
	}
	return m
}

// riskAction lifts blocks far more often than it sets them.
func (t *Trader) riskAction() pillar.Message {
	m := &pillar.RiskActionRequest{MPID: oneOf(t.random, t.firms...), ClOrdID: t.newID()}
	m.RiskActionType = choose(t.random, []weighted[pillar.RiskActionType]{
		{30, pillar.RiskActionApproveReinstatement}, {12, pillar.RiskActionUnblock}, {1, pillar.RiskActionBlock}, {2, pillar.RiskActionQuery},
		{1, pillar.RiskActionCancelAuction}, {1, pillar.RiskActionCancelNonAuction}, {1, pillar.RiskActionCancelGTC},
	})
	if m.RiskActionType == pillar.RiskActionApproveReinstatement || m.RiskActionType == pillar.RiskActionQuery {
		m.RiskControlType, m.SymbolID = t.control()
	}
	return m
}
