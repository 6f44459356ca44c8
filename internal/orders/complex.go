package orders

import (
	"cmp"
	"slices"

	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/command"
	"github.com/curb/curb/internal/display"
	"github.com/curb/curb/internal/reason"
	"github.com/curb/curb/internal/report"
	"github.com/curb/curb/internal/request"
	"github.com/curb/curb/internal/venue"
)

// strategy is a set of options series, its legs, that trade together in a book of their own.
// An order in that book is a complex order. The leg with the lowest SymbolID is bought.
type strategy struct {
	book  core.SymbolID
	count int
	legs  [core.MaxLegs]core.Leg // in the order of the first request for it
}

// legging counts what a complex order has traded in one leg. The matcher lowers the order's
// open size only when all of its legs have traded, but each leg's report needs running totals.
type legging struct {
	book core.SymbolID
	done core.Quantity
}

func (c *catalog) strategyOf(book core.SymbolID) *strategy {
	return &c.strategies[^c.listings[book].index]
}

// strategyNamed returns the book of a strategy's SymbolID, if it trades here.
func (c *catalog) strategyNamed(market venue.Market, id uint32) (core.SymbolID, bool) {
	n := command.StrategyNumber(id)
	if n >= len(c.strategies) {
		return 0, false
	}
	book := c.strategies[n].book
	return book, c.listings[book].id == id && c.listings[book].Market == market
}

// listStrategy gives a new strategy its book. It allocates.
func (c *catalog) listStrategy(st *strategy) (core.SymbolID, error) {
	book, err := c.matcher.AddStrategy(st.legs[:st.count])
	if err != nil {
		return book, err
	}
	n := len(c.strategies)
	st.book = book
	c.strategies = append(c.strategies, *st)
	c.listings = append(c.listings, listing{id: command.StrategyID(c.shard, n), index: ^int32(n), Place: c.listings[st.legs[0].Symbol].Place})
	return book, nil
}

// findStrategy returns the book of the strategy with st's legs, and lists it if there is
// none. It fails if the shard has no room for another.
func (c *catalog) findStrategy(st *strategy) (core.SymbolID, bool) {
	for i := range c.strategies {
		listed := &c.strategies[i]
		if listed.count == st.count && !slices.ContainsFunc(st.legs[:st.count], func(leg core.Leg) bool {
			return !slices.Contains(listed.legs[:listed.count], leg)
		}) {
			return listed.book, true
		}
	}
	if len(c.strategies) >= c.strategyRoom() {
		return 0, false
	}
	book, err := c.listStrategy(st)
	return book, err == nil
}

// strategy answers a request for a strategy's SymbolID.
func (d *Desk) strategy(from sender, in *request.Strategy) {
	named := in.Header
	if index, _, listed := d.directory.Symbol(from.market, in.Legs[0].SymbolID); listed {
		named.SymbolID = d.Venue().Underlyings[d.Venue().Symbols[index].Underlying].ID
	}
	var st strategy
	if why := d.checkStrategy(from, in, &st); why != 0 {
		d.reject(&named, why)
		return
	}
	answer := report.Strategy{ClOrdID: in.ClOrdID, Count: in.Count, Legs: in.Legs}
	legs := answer.Legs[:in.Count]
	slices.SortFunc(legs, func(a, b request.Leg) int { return cmp.Compare(a.SymbolID, b.SymbolID) })
	if answer.Side = legs[0].Side; answer.Side == request.Sell {
		for i := range legs {
			legs[i].Side, st.legs[i].Side = request.SideOf(legs[i].Side.Core().Opposite()), st.legs[i].Side.Opposite()
		}
	}
	book, ok := d.findStrategy(&st)
	if !ok {
		d.reject(&named, reason.TooManyStrategies)
		return
	}
	answer.SymbolID = d.listings[book].id
	d.reporter.StrategyListed(answer)
}

// checkStrategy returns the reason to refuse the request, or else 0 and its legs in st. The
// matcher would find the same faults, but the exchange has a code for each.
func (d *Desk) checkStrategy(from sender, in *request.Strategy, st *strategy) reason.Code {
	const usualMultiplier = 100
	var first *venue.Symbol
	for i, leg := range in.Legs[:in.Count] {
		index, _, listed := d.directory.Symbol(from.market, leg.SymbolID)
		if !listed {
			return reason.InvalidLegSymbol
		}
		series := &d.Venue().Symbols[index]
		first = cmp.Or(first, series)
		book, here := d.Book(index)
		switch {
		case !here || series.Underlying != first.Underlying:
			return reason.SymbolNotInUnderlying
		case cmp.Or(series.Series.Multiplier, usualMultiplier) != cmp.Or(first.Series.Multiplier, usualMultiplier):
			return reason.InvalidLegContractMultiplier
		case !leg.Side.IsPlain():
			return reason.InvalidLegSide
		case leg.Ratio < 1 || leg.Ratio > core.MaxRatio:
			return reason.InvalidLegRatioQty
		case slices.ContainsFunc(st.legs[:i], func(l core.Leg) bool { return l.Symbol == book }):
			return reason.DuplicateLegSymbol
		}
		st.legs[i], st.count = core.Leg{Symbol: book, Side: leg.Side.Core(), Ratio: leg.Ratio}, i+1
	}
	switch {
	case d.firmNamed(from.session, in.MPID) == 0:
		return reason.InvalidMPID
	case from.throttled():
		return reason.ThrottleReject
	}
	return checkRatios(st.legs[:st.count])
}

// checkRatios requires ratios with no common divisor, and none over three times another.
func checkRatios(legs []core.Leg) reason.Code {
	least, most, divisor := legs[0].Ratio, legs[0].Ratio, core.Quantity(0)
	for _, leg := range legs {
		least, most = min(least, leg.Ratio), max(most, leg.Ratio)
		for r := leg.Ratio; r != 0; { // Euclid's algorithm
			divisor, r = r, divisor%r
		}
	}
	switch {
	case divisor != 1:
		return reason.LegRatiosNotReduced
	case most > 3*least:
		return reason.OptionLegRatioTooHigh
	}
	return 0
}

// legOf returns a complex order's ratio in the book of one of its legs, and whether it opens
// or closes a position there.
func (d *Desk) legOf(ref core.Ref, book core.SymbolID) (ratio core.Quantity, position request.Position) {
	extra, place := &d.tickets.extras[ref], 0
	st := d.strategyOf(extra.Strategy)
	for _, leg := range st.legs[:st.count] {
		if leg.Symbol == book {
			ratio = leg.Ratio
		} else if d.listings[leg.Symbol].id < d.listings[book].id {
			place++
		}
	}
	return ratio, request.Opens + request.Position(extra.ClosingLegs>>place&1)
}

// reportLeg handles a complex order's trade in one leg: a LegFill with another complex order,
// or a LegTrade with an order that rests in the leg's own book.
func (d *Desk) reportLeg(e *core.Event) {
	if d.legging.book != e.Symbol {
		d.legging = legging{book: e.Symbol}
	}
	d.legging.done += e.Quantity
	deal := d.newDealID(e.Symbol)
	d.reportLegFill(e, e.Side, &e.Order, &e.Contra, deal, report.Removed)
	if e.Kind == core.LegFill {
		d.reportLegFill(e, e.Side.Opposite(), &e.Contra, &e.Order, deal, report.Added)
		d.showExecution(display.LegPrint, e, e.Side, &core.Party{})
	} else {
		d.reportFill(e, &e.Contra, &e.Order, e.Quantity, deal, report.Added)
		d.showExecution(display.LegExecuted, e, e.Side.Opposite(), &e.Contra)
		d.noteIfGone(&e.Contra)
	}
	d.rememberTrade(e)
}

// reportLegFill tells the complex order p of its trade in a leg, in contracts of that leg.
func (d *Desk) reportLegFill(e *core.Event, side core.Side, p, contra *core.Party, deal uint64, how report.Liquidity) {
	fill := d.describeFill(e, p, contra)
	fill.InLeg, fill.Quantity, fill.DealID, fill.Liquidity = true, e.Quantity, deal, how
	ratio, position := d.legOf(p.Ref, e.Symbol)
	fill.Side, fill.Position = request.SideOf(side), position
	fill.Leaves, fill.Filled = fill.Leaves*ratio-d.legging.done, fill.Filled*ratio+d.legging.done
	d.reporter.Filled(fill)
}

// reportComplexFill reports the trade of the strategy as a whole, which follows those of its legs.
func (d *Desk) reportComplexFill(e *core.Event) {
	d.legging = legging{}
	deal := d.newDealID(e.Symbol)
	if e.Contra.Ref == 0 {
		d.reportFill(e, &e.Order, nil, e.Quantity, deal, report.Removed)
	} else {
		d.reportFill(e, &e.Order, &e.Contra, e.Quantity, deal, report.Removed)
		d.reportFill(e, &e.Contra, &e.Order, e.Quantity, deal, report.Added)
	}
	d.finishTrade(e)
}
