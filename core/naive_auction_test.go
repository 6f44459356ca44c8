package core

import (
	"cmp"
	"slices"
)

// This file states the auction's price plainly: it tries every price in the
// collars, and widens them one step at a time.

// mostBruteTicks is the most prices that bruteAuction tries between two collars.
const mostBruteTicks = 12_000

// bruteAuction returns false if there are too many prices to try, or none is fixed.
func (c *clerk) bruteAuction(symbol SymbolID) (price Price, volume uint64, ok bool) {
	b, status := &c.books[symbol], c.Status(symbol)
	var orders []Resting
	for ref := range c.tickets {
		if r, _ := c.Describe(ref); r.Symbol == symbol && (r.TimeInForce != OnClose || status.State == Open) {
			orders = append(orders, r)
		}
	}
	if bid, offer := status.Away[Buy].Price, status.Away[Sell].Price; b.rules.IsOptions() {
		return bestPrice(b, orders, bid+offer, bid, offer)
	}
	reference := b.reference()
	if status.State == Closed {
		reference = cmp.Or(b.closingPrice, reference)
	}
	// bestPrice gives up once the collars are too far apart, which ends this.
	for step, width := max(50*Cent, reference/10), Price(0); ; {
		width += step
		price, volume, ok = bestPrice(b, orders, 2*reference, reference-width, min(reference+width, b.maxPrice))
		if !ok || status.State == Open || c.leftAfter(b, orders, Buy, volume) < -c.leftAfter(b, orders, Sell, volume) {
			return price, volume, ok
		}
	}
}

// bestPrice returns the price from low to high that trades the most, and of those
// the nearest to half of twice.
func bestPrice(b *book, orders []Resting, twice, low, high Price) (price Price, volume uint64, ok bool) {
	first, last := max(b.grid.floor(max(low, 0)), 1), b.grid.floor(high)
	if twice == 0 || last-first > mostBruteTicks {
		return 0, 0, false
	}
	distance := func(p Price) Price { return max(2*p-twice, twice-2*p) }
	for t := first; t <= last; t++ {
		var willing [2]uint64
		p := b.grid.price(t)
		for i := range orders {
			if r := &orders[i]; p >= low && signed(r.Side, r.Price) >= signed(r.Side, p) {
				willing[r.Side] += uint64(r.Quantity)
			}
		}
		if v := min(willing[Buy], willing[Sell]); v > volume || v == volume && v > 0 && distance(p) < distance(price) {
			price, volume = p, v
		}
	}
	return price, volume, true
}

// leftAfter returns the best signed price that one side of an equities book would
// bring to continuous trading after an auction of this volume, or -far.
func (c *clerk) leftAfter(b *book, orders []Resting, side Side, volume uint64) Price {
	type piece struct {
		*Resting
		size  Quantity
		dark  int
		entry uint64
	}
	var pieces []piece
	for i := range orders {
		if r := &orders[i]; r.Side == side {
			shown := r.Shown
			if r.Price == Market || r.TimeInForce == AtOpen || r.Type.has(sliding) {
				shown = r.Quantity
			}
			entry := c.orders[r.Ref].entry
			pieces = append(pieces, piece{r, shown, 0, entry}, piece{r, r.Quantity - shown, 1, entry})
		}
	}
	slices.SortFunc(pieces, func(x, y piece) int {
		return cmp.Or(cmp.Compare(signed(side, y.Price), signed(side, x.Price)), x.dark-y.dark, cmp.Compare(x.entry, y.entry))
	})
	best, naive := -far, naiveBook{symbol: b.settings, lastSale: b.reference()}
	for _, p := range pieces {
		filled := min(volume, uint64(p.size))
		if volume -= filled; filled == uint64(p.size) || p.TimeInForce == AtOpen {
			continue
		}
		if p.Price == Market {
			best = max(best, naive.held(side))
		} else {
			best = max(best, signed(side, p.Price))
		}
	}
	return best
}
