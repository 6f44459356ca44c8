package core

// The prices between which an auction may trade.

// auctionReference returns an equities auction's reference price, or 0.
func (m *Matcher) auctionReference(b *book) Price {
	// A closed book opens in its next day, which starts from the closing price.
	if b.state == Closed && b.closingPrice != 0 && m.corrects(BestLimitFirst) {
		return b.closingPrice
	}
	return b.reference()
}

// collarWidth is how far an equities collar lies from the reference price, and how
// much further each widening takes it.
func collarWidth(reference Price) Price { return max(50*Cent, reference/10) }

// auctionRange returns twice the reference price, so that a midpoint is exact,
// and the collars on the grid. With no reference they are the grid's ends.
func (m *Matcher) auctionRange(b *book, widenings int) (twice, low, high Price) {
	low, high = 0, b.maxPrice
	if b.rules.IsOptions() {
		away := b.awayPrices()
		twice, low, high = away[Buy]+away[Sell], away[Buy], away[Sell]
	} else if reference := m.auctionReference(b); reference != 0 {
		width := Price(1+widenings) * collarWidth(reference)
		twice, low, high = 2*reference, reference-width, min(reference+width, high)
	}
	return twice, b.grid.price(b.grid.floor(max(low, 1)-1) + 1), b.grid.price(b.grid.floor(high))
}

// widenings returns how many times the collars of an equities opening must widen
// for the book not to lock or cross after it. Nothing trades after a closing
// auction, so its collars stay.
func (m *Matcher) widenings(b *book, sides [2][]entrant) int {
	reference := m.auctionReference(b)
	if b.state == Open || b.rules.IsOptions() || reference == 0 || !m.corrects(BestLimitFirst) {
		return 0
	}
	uncrosses := func(widenings int) bool {
		_, low, high := m.auctionRange(b, widenings)
		paired, _, _ := pairOff(sides[Buy], sides[Sell], low, high)
		return m.bestLeft(b, sides[Buy], paired) < -m.bestLeft(b, sides[Sell], paired)
	}
	if uncrosses(0) {
		return 0
	}
	// After this many the collars hold every price, and their width is still under
	// twice the highest. Wider collars never pair less, so halving finds the least
	// that is enough, in at most 21 tries.
	tooFew, enough := 0, int(b.maxPrice/collarWidth(reference))
	for enough-tooFew > 1 {
		if middle := (tooFew + enough) / 2; uncrosses(middle) {
			enough = middle
		} else {
			tooFew = middle
		}
	}
	return enough
}

// bestLeft returns the furthest that one side would still reach once paired of it
// has filled in turn, or noPrice. At-the-open orders expire, so they do not count.
func (m *Matcher) bestLeft(b *book, list []entrant, paired uint64) tick {
	best, size := noPrice, uint64(0)
	for _, e := range list {
		size += uint64(e.size)
		if _, o := m.orderOf(e.part); size > paired && o.marks&parked == 0 {
			best = max(best, b.reach(o))
		}
	}
	return best
}
