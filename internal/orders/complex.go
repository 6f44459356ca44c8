package orders

import (
	"cmp"
	"slices"

	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/catalog"
	"github.com/curb/curb/internal/display"
	"github.com/curb/curb/internal/reason"
	"github.com/curb/curb/internal/report"
	"github.com/curb/curb/internal/request"
	"github.com/curb/curb/internal/venue"
)

// legging counts what a complex order has traded in one leg. The matcher lowers the order's
// open size only when all of its legs have traded, but each leg's report needs running totals.
type legging struct {
	book core.SymbolID
	done core.Quantity
}

// strategy answers a request for a strategy's SymbolID.
func (d *Desk) strategy(from sender, in *request.Strategy) {
	named := in.Header
	if index, _, listed := d.Directory.Symbol(from.market, in.Legs[0].SymbolID); listed {
		named.SymbolID = d.Venue().Underlyings[d.Venue().Symbols[index].Underlying].ID
	}
	var st catalog.Strategy
	if why := d.checkStrategy(from, in, &st); why != 0 {
		d.reject(&named, why)
		return
	}
	answer := report.Strategy{ClOrdID: in.ClOrdID, Count: in.Count, Legs: in.Legs}
	legs := answer.Legs[:in.Count]
	slices.SortFunc(legs, func(a, b request.Leg) int { return cmp.Compare(a.SymbolID, b.SymbolID) })
	if answer.Side = legs[0].Side; answer.Side == request.Sell {
		for i := range legs {
			legs[i].Side, st.Legs[i].Side = request.SideOf(legs[i].Side.Core().Opposite()), st.Legs[i].Side.Opposite()
		}
	}
	book, ok := d.FindStrategy(&st)
	if !ok {
		d.reject(&named, reason.TooManyStrategies)
		return
	}
	answer.SymbolID = d.Listings[book].ID
	d.reporter.StrategyListed(answer)
}

// checkStrategy returns the reason to refuse the request, or else 0 and its legs in st. The
// matcher would find the same faults, but the exchange has a code for each.
func (d *Desk) checkStrategy(from sender, in *request.Strategy, st *catalog.Strategy) reason.Code {
	const usualMultiplier = 100
	var first *venue.Symbol
	for i, leg := range in.Legs[:in.Count] {
		index, _, listed := d.Directory.Symbol(from.market, leg.SymbolID)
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
		case slices.ContainsFunc(st.Legs[:i], func(l core.Leg) bool { return l.Symbol == book }):
			return reason.DuplicateLegSymbol
		}
		st.Legs[i], st.Count = core.Leg{Symbol: book, Side: leg.Side.Core(), Ratio: leg.Ratio}, i+1
	}
	switch {
	case d.firmNamed(from.session, in.MPID) == 0:
		return reason.InvalidMPID
	case from.throttled():
		return reason.ThrottleReject
	}
	return checkRatios(st.Legs[:st.Count])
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
	extra, place := d.tickets.Extra(ref), 0
	st := d.StrategyOf(extra.Strategy)
	for _, leg := range st.Legs[:st.Count] {
		if leg.Symbol == book {
			ratio = leg.Ratio
		} else if d.Listings[leg.Symbol].ID < d.Listings[book].ID {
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
