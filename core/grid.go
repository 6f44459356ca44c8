package core

import "math/bits"

// Tick names a grid of allowed prices.
type Tick uint8

// The grids.
const (
	TickCent     Tick = iota // always $0.01
	TickEquity               // $0.0001 under $1, then $0.01
	TickPenny                // $0.01 under $3, then $0.05
	TickStandard             // $0.05 under $3, then $0.10
	TickUnit                 // always $0.0001
)

// Steps returns the grid's step under pivot, and its step from pivot up.
func (t Tick) Steps() (under, pivot, from Price) {
	switch t {
	case TickEquity:
		return 1, Dollar, Cent
	case TickPenny:
		return Cent, 3 * Dollar, 5 * Cent
	case TickStandard:
		return 5 * Cent, 3 * Dollar, 10 * Cent
	case TickUnit:
		return 1, 0, 1
	default:
		return Cent, 0, Cent
	}
}

// tick is a position on a grid, seen from one side: negated for a sell.
type tick int64

const (
	// noPrice is the best price of an empty side. It loses every comparison,
	// and seen from the other side it is beyond every limit.
	noPrice tick = -1 << 40
	// anyPrice is the limit of a market order with no collar.
	anyPrice tick = 1 << 34
)

// view turns a grid position into side's view of it, and back.
func (s Side) view(t tick) tick {
	sign := -tick(s & 1)
	return (t ^ sign) - sign
}

// grid converts between prices and ticks without dividing.
type grid struct {
	pivot        Price
	pivotTick    tick
	under, from  Price
	underInverse uint64
	fromInverse  uint64
	// zones are the allowed prices under the pivot, and from it up.
	zones [2]zone
}

// zone is a run of evenly spaced prices. Multiplying a price's distance from the first by inverse, and
// rotating by turn, divides it by the step if that goes exactly, and otherwise gives more than any count.
type zone struct {
	first     Price
	firstTick tick
	count     uint64
	inverse   uint64
	turn      int
}

func newZone(first, last, step Price, firstTick tick) zone {
	twos := bits.TrailingZeros64(uint64(step))
	odd := uint64(step) >> twos
	inverse := odd
	for inverse*odd != 1 { // Newton's method, which doubles the correct bits each time
		inverse *= 2 - inverse*odd
	}
	return zone{first, firstTick, uint64(max(last-first+step, 0) / step), inverse, -twos}
}

// grids has each grid for equities and for options, whose highest prices differ.
var grids = func() (all [TickUnit + 1][2]grid) {
	for t := range TickUnit + 1 {
		all[t] = [2]grid{newGrid(t, PriceTime.MaxPrice()), newGrid(t, ArcaOptions.MaxPrice())}
	}
	return all
}()

func gridOf(s Symbol) *grid {
	if s.Rules.IsOptions() {
		return &grids[s.Tick][1]
	}
	return &grids[s.Tick][0]
}

func newGrid(t Tick, highest Price) grid {
	under, pivot, from := t.Steps()
	g := grid{
		pivot: pivot, pivotTick: tick(pivot / under), under: under, from: from,
		underInverse: 1<<63/uint64(under) + 1, fromInverse: 1<<63/uint64(from) + 1,
	}
	first := max(pivot, from)
	g.zones = [2]zone{newZone(under, pivot-1, under, 1), newZone(first, highest, from, g.floor(first))}
	return g
}

// tickOf returns the tick of a price, and whether the price is an allowed one.
func (g *grid) tickOf(p Price) (tick, bool) {
	z := &g.zones[1]
	if p < z.first {
		z = &g.zones[0]
	}
	steps := bits.RotateLeft64(uint64(p-z.first)*z.inverse, z.turn)
	return z.firstTick + tick(steps), steps < z.count
}

// floor returns the highest tick at or under p, which is from 0 to 2^50.
func (g *grid) floor(p Price) tick {
	if p < g.pivot {
		steps, _ := bits.Mul64(uint64(p)<<1, g.underInverse)
		return tick(steps)
	}
	steps, _ := bits.Mul64(uint64(p-g.pivot)<<1, g.fromInverse)
	return g.pivotTick + tick(steps)
}

func (g *grid) price(t tick) Price {
	if t < g.pivotTick {
		return Price(t) * g.under
	}
	return g.pivot + Price(t-g.pivotTick)*g.from
}
