package shard

import (
	"cmp"
	"slices"

	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/venue"
	"github.com/curb/curb/wire/pillar"
)

// A strategy's SymbolID is venue.FirstStrategyID, its shard and its number there,
// so the gateway routes it without being told of it.
const strategyShardShift = 24

func shardOfStrategy(id uint32) int { return int(id-venue.FirstStrategyID) >> strategyShardShift }

// strategy is a complex series. Its leg with the lowest SeriesIndex is bought.
type strategy struct {
	symbol core.SymbolID
	count  int
	legs   [core.MaxLegs]core.Leg // in the order of the first request
}

// legging counts what a complex order has traded in one leg since its last
// ComplexFill, which alone lowers its open size.
type legging struct {
	symbol core.SymbolID
	done   core.Quantity
}

// strategyOf takes a strategy's book.
func (s *State) strategyOf(symbol core.SymbolID) *strategy {
	return &s.strategies[^s.listings[symbol].index]
}

// strategyNamed resolves a strategy's SymbolID, if it trades here.
func (s *State) strategyNamed(market venue.Market, id uint32) (core.SymbolID, bool) {
	n := int(id % (1 << strategyShardShift))
	if n >= len(s.strategies) {
		return 0, false
	}
	symbol := s.strategies[n].symbol
	return symbol, s.listings[symbol].id == id && s.listings[symbol].market == market
}

func (s *State) listStrategy(st *strategy) (core.SymbolID, error) {
	symbol, err := s.matcher.AddStrategy(st.legs[:st.count])
	if err != nil {
		return symbol, err
	}
	n, first := len(s.strategies), s.listings[st.legs[0].Symbol]
	st.symbol = symbol
	s.strategies = append(s.strategies, *st)
	s.listings = append(s.listings, listing{
		id:    venue.FirstStrategyID + uint32(s.options.Index<<strategyShardShift+n),
		index: ^int32(n), underlying: first.underlying, market: first.market,
	})
	return symbol, nil
}

// complexSeries answers a request for a strategy. Listing a new one allocates.
func (s *State) complexSeries(b []byte) {
	var m pillar.OptNewComplexSeriesRequest
	var st strategy
	err := m.Decode(b)
	s.request.name(pillar.RejectComplexSeries, 0, m.MPID, m.ClOrdID, 0)
	reason := pillar.ReasonNumberOfLegsIncorrect
	if err == nil && m.Count >= 2 {
		reason = s.takeLegs(&m, &st)
	}
	if reason != 0 {
		s.reject(reason)
		return
	}
	ack := pillar.OptComplexSeriesRequestAck{TransactTime: s.nowNanos, ClOrdID: m.ClOrdID, Count: m.Count, Legs: m.Legs}
	legs := ack.Legs[:ack.Count]
	slices.SortFunc(legs, func(a, b pillar.OptLeg) int { return cmp.Compare(a.LegSymbolID, b.LegSymbolID) })
	if ack.Side = legs[0].LegSide; ack.Side == pillar.SideSell {
		for i := range legs {
			legs[i].LegSide, st.legs[i].Side = wireSide(coreSide(legs[i].LegSide).Opposite()), st.legs[i].Side.Opposite()
		}
	}
	symbol, ok := s.findStrategy(&st)
	if !ok {
		s.reject(pillar.ReasonComplexMaxSeriesBreach)
		return
	}
	ack.SymbolID = s.listings[symbol].id
	s.send(s.sender.id, ack.Append(s.begin(s.sender.id)))
}

// findStrategy lists st unless it is listed, and fails at a limit.
func (s *State) findStrategy(st *strategy) (core.SymbolID, bool) {
	for i := range s.strategies {
		listed := &s.strategies[i]
		if listed.count == st.count && !slices.ContainsFunc(st.legs[:st.count], func(leg core.Leg) bool {
			return !slices.Contains(listed.legs[:listed.count], leg)
		}) {
			return listed.symbol, true
		}
	}
	if len(s.strategies) >= s.strategyRoom() {
		return 0, false
	}
	symbol, err := s.listStrategy(st)
	return symbol, err == nil
}

// takeLegs gives each fault that the matcher would find its own code.
func (s *State) takeLegs(m *pillar.OptNewComplexSeriesRequest, st *strategy) pillar.ReasonCode {
	v, market := s.Venue(), s.sender.settings.Market
	var first *venue.Symbol
	for i, leg := range m.Legs[:m.Count] {
		index, _, listed := s.directory.Symbol(market, leg.LegSymbolID)
		if !listed {
			return pillar.ReasonInvalidLegSymbol
		}
		series := &v.Symbols[index]
		if i == 0 {
			first, s.request.symbolID = series, v.Underlyings[series.Underlying].ID
		}
		symbol, here := s.Book(index)
		switch {
		case !here || series.Underlying != first.Underlying:
			return pillar.ReasonSymbolNotInUnderlying
		case cmp.Or(series.Series.Multiplier, 100) != cmp.Or(first.Series.Multiplier, 100):
			return pillar.ReasonInvalidLegContractMultiplier
		case leg.LegSide != pillar.SideBuy && leg.LegSide != pillar.SideSell:
			return pillar.ReasonInvalidLegSide
		case leg.LegRatioQty < 1 || leg.LegRatioQty > core.MaxRatio:
			return pillar.ReasonInvalidLegRatioQty
		case slices.ContainsFunc(st.legs[:i], func(l core.Leg) bool { return l.Symbol == symbol }):
			return pillar.ReasonDuplicateLegSymbol
		}
		st.legs[i], st.count = core.Leg{Symbol: symbol, Side: coreSide(leg.LegSide), Ratio: core.Quantity(leg.LegRatioQty)}, i+1
	}
	switch {
	case s.directory.Firm(s.sender.id, m.MPID) == 0:
		return pillar.ReasonInvalidMPID
	case s.command.Flags()&ThrottleReject != 0:
		return pillar.ReasonThrottleReject
	}
	return checkRatios(st.legs[:st.count])
}

func checkRatios(legs []core.Leg) pillar.ReasonCode {
	least, most, divisor := legs[0].Ratio, legs[0].Ratio, core.Quantity(0)
	for _, leg := range legs {
		least, most = min(least, leg.Ratio), max(most, leg.Ratio)
		for r := leg.Ratio; r != 0; {
			divisor, r = r, divisor%r
		}
	}
	switch {
	case divisor != 1:
		return pillar.ReasonLegRatiosNotInTheMostReducedForm
	case most > 3*least:
		return pillar.ReasonOptionLegRatioTooHigh
	}
	return 0
}

// legOf returns a complex order's ratio in a series, and whether it opens or
// closes a position there.
func (s *State) legOf(ref core.Ref, symbol core.SymbolID) (ratio core.Quantity, position pillar.OpenClose) {
	x, place := &s.extras[ref], 0
	st := s.strategyOf(x.strategy)
	for _, leg := range st.legs[:st.count] {
		if leg.Symbol == symbol {
			ratio = leg.Ratio
		} else if s.listings[leg.Symbol].id < s.listings[symbol].id {
			place++
		}
	}
	return ratio, pillar.PositionOpen + pillar.OpenClose(x.closingLegs>>place&1)
}

// reportLeg handles a LegTrade or a LegFill.
func (s *State) reportLeg(e *core.Event) {
	if s.legging.symbol != e.Symbol {
		s.legging = legging{symbol: e.Symbol}
	}
	s.legging.done += e.Quantity
	deal := s.newDealID(s.listings[e.Symbol].market)
	s.sendLegFill(e, e.Side, &e.Order, &e.Contra, deal, removedLiquidity)
	if e.Kind == core.LegFill {
		s.sendLegFill(e, e.Side.Opposite(), &e.Contra, &e.Order, deal, addedLiquidity)
		s.showExecution(LegPrint, e, e.Side, &core.Party{})
	} else {
		s.sendFill(e, &e.Contra, &e.Order, e.Quantity, deal, addedLiquidity)
		s.showExecution(LegExecuted, e, e.Side.Opposite(), &e.Contra)
		s.unfile(&e.Contra)
	}
	s.remember(e)
}

// sendLegFill counts in contracts of the leg.
func (s *State) sendLegFill(e *core.Event, side core.Side, p, contra *core.Party, deal uint64, liquidity pillar.ZChar4) {
	var m pillar.OptExecutionReport
	s.describeFill(&m, e, p, contra, e.Quantity, deal, liquidity)
	ratio, position := s.legOf(p.Ref, e.Symbol)
	m.MultilegReportingType, m.Side, m.OpenClose = pillar.MultilegLeg, wireSide(side), position
	m.LeavesQty, m.CumQty = uint32(p.Open*ratio-s.legging.done), m.CumQty*uint32(ratio)+uint32(s.legging.done)
	to := SessionOf(p.Owner)
	s.send(to, m.Append(s.begin(to)))
}

// reportComplexFill sends the parent's reports, which follow those of its legs.
func (s *State) reportComplexFill(e *core.Event) {
	s.legging = legging{}
	deal := s.newDealID(s.listings[e.Symbol].market)
	if e.Contra.Ref == 0 {
		s.sendFill(e, &e.Order, nil, e.Quantity, deal, removedLiquidity)
	} else {
		s.sendFill(e, &e.Order, &e.Contra, e.Quantity, deal, removedLiquidity)
		s.sendFill(e, &e.Contra, &e.Order, e.Quantity, deal, addedLiquidity)
	}
	s.finishTrade(e)
}
