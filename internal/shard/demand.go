package shard

import (
	"github.com/curb/curb/core"
	"github.com/curb/curb/wire/pillar"
)

// demand is the most that a message could add, read ahead of running it.
type demand struct {
	orders int
	value  [2]core.Price // for its firm, and for a cross's contra firm
	// divisible marks a bulk quote, whose sides are judged one by one.
	divisible bool
}

func (s *State) demandOf(b []byte, firm core.FirmID) demand {
	var eq pillar.EqNewOrderOrCancelReplace
	var opt pillar.OptNewOrderOrCancelReplace
	var cross pillar.OptNewOrderCross
	var quotes pillar.OptNewBulkQuote
	switch kind := pillar.TypeOf(b); {
	case kind == pillar.TypeEqNewOrderOrCancelReplace && eq.Decode(b) == nil:
		bits := eq.BitfieldOrderInstructions
		return s.orderDemand(firm, eq.OrigClOrdID, bits.TimeInForce(), terms{eq.SymbolID, bits.Side(), bits.OrdType(), eq.Price, eq.OrderQty})
	case kind == pillar.TypeOptNewOrderOrCancelReplace && opt.Decode(b) == nil:
		return s.orderDemand(firm, opt.OrigClOrdID, opt.BitfieldOrderInstructions.TimeInForce(), optionsTerms(&opt))
	case kind == pillar.TypeOptNewOrderCross && cross.Decode(b) == nil:
		exposed, covered := optionsTerms(&cross.Exposed), optionsTerms(&cross.Covered)
		if covered.ordType != pillar.OrdTypeLimit { // it guarantees the starting price
			covered = exposed
		}
		return demand{value: [2]core.Price{s.valueOf(exposed), s.valueOf(covered)}}
	case quotes.Decode(b) == nil, (*pillar.OptNewBulkQuoteWithOrderID)(&quotes).Decode(b) == nil:
		return s.quoteDemand(firm, quotes.Quotes[:quotes.Count])
	}
	return demand{}
}

// terms are what an order's value depends on.
type terms struct {
	symbolID uint32
	side     pillar.Side
	ordType  pillar.OrdType
	price    int64
	size     uint32
}

func optionsTerms(m *pillar.OptNewOrderOrCancelReplace) terms {
	return terms{m.SymbolID, m.BitfieldOrderInstructions.Side(), m.BitfieldOrderInstructions.OrdType(), m.Price, m.OrderQty}
}

func (s *State) valueOf(t terms) core.Price {
	symbol, listed := s.symbol(s.sender.settings.Market, t.symbolID)
	if !listed {
		return 0
	}
	o := core.Order{Symbol: symbol, Side: coreSide(t.side), Price: CorePrice(t.price), Quantity: core.Quantity(t.size)}
	if t.ordType == pillar.OrdTypeMarket {
		o.Price = core.Market
	}
	return s.matcher.Notional(&o)
}

// restingValue is 0 for the Ref 0.
func (s *State) restingValue(ref core.Ref) core.Price {
	if resting, ok := s.matcher.Describe(ref); ok && ref != 0 {
		return s.matcher.Notional(&resting.Order)
	}
	return 0
}

func (s *State) orderDemand(firm core.FirmID, replaces uint64, timeInForce pillar.TimeInForce, t terms) (d demand) {
	if replaces == 0 && timeInForce != pillar.TIFIOC {
		d.orders = 1
	}
	old := s.matcher.Lookup(orderKey(s.sender.id, firm, replaces))
	if old != 0 {
		t.size -= min(s.tickets[old].filled, t.size)
	}
	d.value[0] = s.valueOf(t) - s.restingValue(old)
	return d
}

func (s *State) quoteDemand(firm core.FirmID, quotes []pillar.OptQuote) demand {
	d, owner := demand{orders: len(quotes), divisible: true}, orderKey(s.sender.id, firm, 0).Owner|quoteOwner
	for i, q := range quotes {
		side := q.BitFieldQuoteInst.Side()
		symbol, _ := s.symbol(s.sender.settings.Market, q.SeriesIndex)
		old := s.restingValue(s.matcher.Lookup(core.Key{ID: core.QuoteID(symbol, coreSide(side)), Owner: owner}))
		for _, earlier := range quotes[:i] {
			if earlier.SeriesIndex == q.SeriesIndex && earlier.BitFieldQuoteInst.Side() == side {
				old = 0 // what this one replaces may have traded
			}
		}
		d.value[0] += max(s.valueOf(terms{q.SeriesIndex, side, pillar.OrdTypeLimit, q.Price, q.OrderQty})-old, 0)
	}
	return d
}
