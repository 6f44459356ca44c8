package core

// Two complex orders agree on a net price, and each leg then needs a price of its
// own within the exchange's best prices. All numbers here are pennies.

type legPrices [MaxLegs]int64

// maxSplitSteps bounds the search for leg prices in one attempt to trade. When it
// runs out, the two orders do not trade.
const maxSplitSteps = 4096

// split searches for each leg's contribution to the net price: its price, negated
// for a leg that the strategy sells.
type split struct {
	legs                    []Leg
	low, high, wish, chosen legPrices
	// What the legs from each one on can sum to: a multiple of divisor, from least
	// to most.
	least, most, divisor [MaxLegs + 1]int64
	steps                int
}

// priceLegs returns the net price nearest the maker's limit at which it can trade
// with o, and fills in the legs' prices.
func (m *Matcher) priceLegs(b *book, o, maker *order, prices *legPrices) (Price, bool) {
	s := split{legs: b.legs}
	low, high := m.frameSplit(&s)
	if o.side == Sell {
		low, high = -high, -low
	}
	for at := max(low, -int64(maker.limit)); at <= min(high, int64(o.limit)) && s.steps < maxSplitSteps; at++ {
		if net := int64(o.side.view(tick(at))); s.solve(0, net) {
			for i := range s.legs {
				prices[i] = max(s.chosen[i], -s.chosen[i])
			}
			return Price(net) * Cent, true
		}
	}
	return 0, false
}

// frameSplit sets each leg's range, and returns that of the net price.
func (m *Matcher) frameSplit(s *split) (low, high int64) {
	customersBid, customersOffer := true, true
	for i := len(s.legs) - 1; i >= 0; i-- {
		leg := s.legs[i]
		b := &m.books[leg.Symbol]
		bid, offer := b.own(leg.Side).working(), b.contra(leg.Side).working()
		cheapest, dearest := int64(leg.Side.signed(1)), int64(leg.Side.signed(b.maxPrice/Cent))
		s.low[i], s.high[i], s.wish[i] = min(cheapest, dearest), max(cheapest, dearest), cheapest
		if bid != noPrice {
			s.low[i] = max(s.low[i], int64(-centsDown(-b.rankOf(leg.Side, bid))/Cent))
			s.wish[i] = s.low[i]
		}
		if offer != noPrice {
			s.high[i] = min(s.high[i], int64(centsDown(b.rankOf(leg.Side, -offer))/Cent))
			if s.wish[i] = s.high[i]; bid != noPrice {
				s.wish[i] = (s.low[i] + s.high[i]) / 2
			}
		}
		customersBid = customersBid && m.customerAtBest(b.own(leg.Side))
		customersOffer = customersOffer && m.customerAtBest(b.contra(leg.Side))
		ratio := int64(leg.Ratio)
		s.least[i], s.most[i], s.divisor[i] = s.least[i+1]+ratio*s.low[i], s.most[i+1]+ratio*s.high[i], gcd(s.divisor[i+1], ratio)
	}
	// Any net price inside an end of the range improves on some leg by a penny.
	low, high = s.least[0], s.most[0]
	if customersBid {
		low++
	}
	if customersOffer {
		high--
	}
	return low, high
}

func (m *Matcher) customerAtBest(s *bookSide) bool {
	return s.working() != noPrice && m.customerAt(s, s.working())
}

// solve makes the legs from i on sum to net, each in turn as near its wish as
// those after it allow.
func (s *split) solve(i int, net int64) bool {
	if s.steps++; i == len(s.legs) {
		return net == 0
	}
	if net%s.divisor[i] != 0 {
		return false
	}
	ratio := int64(s.legs[i].Ratio)
	low, high := max(s.low[i], -floorDiv(s.most[i+1]-net, ratio)), min(s.high[i], floorDiv(net-s.least[i+1], ratio))
	down := min(max(s.wish[i], low), high)
	for up := down + 1; low <= high && (down >= low || up <= high) && s.steps < maxSplitSteps; down, up = down-1, up+1 {
		if s.chosen[i] = down; down >= low && s.solve(i+1, net-ratio*down) {
			return true
		}
		if s.chosen[i] = up; up <= high && s.solve(i+1, net-ratio*up) {
			return true
		}
	}
	return false
}

func floorDiv(n, d int64) int64 { return (n - (n%d+d)%d) / d }
