package saved

import "github.com/curb/curb/core"

// A book saves a price as its number of ticks, negated for a sell. These two numbers stand
// for no price at all, and for the limit of a market order.
const (
	noTicks     = -1 << 40
	marketTicks = 1 << 34
)

func signed(side core.Side, n int64) int64 {
	if side == core.Sell {
		return -n
	}
	return n
}

// OnGrid reports whether a price is a whole number of ticks.
func OnGrid(tick core.Tick, price core.Price) bool {
	return priceOf(tick, core.Buy, ticksOf(tick, core.Buy, price)) == price
}

func ticksOf(tick core.Tick, side core.Side, price core.Price) int64 {
	switch under, pivot, from := tick.Steps(); {
	case price == core.Market:
		return marketTicks
	case price < pivot:
		return signed(side, int64(price/under))
	default:
		return signed(side, int64(pivot/under+(price-pivot)/from))
	}
}

func priceOf(tick core.Tick, side core.Side, ticks int64) core.Price {
	under, pivot, from := tick.Steps()
	switch n := core.Price(signed(side, ticks)); {
	case ticks == marketTicks:
		return core.Market
	case n < pivot/under:
		return n * under
	default:
		return pivot + (n-pivot/under)*from
	}
}
