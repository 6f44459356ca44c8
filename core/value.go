package core

import "cmp"

// What an arriving order is valued at, for its firm's limits on notional value and credit.

// marketValue is the NBO, else the last sale, else the close.
func (b *book) marketValue(side Side) Price {
	if national := b.contra(side).national(); national != noPrice {
		return b.price(side, -national)
	}
	return b.reference()
}

// Notional returns the most that an order could add to its firm's exposure now. A sell counts
// at the higher of its limit and the best bid. A market buy counts at its collar, or with none
// at the last price that its size reaches. It is 0 for an order whose symbol, size or price is
// out of range, and for a market order that nothing gives a price to.
func (m *Matcher) Notional(in *Order) Price {
	b := m.bookOf(in.Symbol)
	if b == nil || in.Quantity > b.maxQuantity || in.Price != Market && (in.Price > b.maxPrice || in.Price < -b.maxPrice) {
		return 0
	}
	return b.notional(in.Quantity, m.valuedAt(b, in))
}

func (m *Matcher) valuedAt(b *book, in *Order) Price {
	switch side := in.Side & 1; {
	case in.Price == Market && (!m.corrects(FullNotional) || b.legs != nil):
		return b.marketValue(side)
	case !m.corrects(FullNotional):
		return in.Price
	case b.legs != nil:
		return max(in.Price, -in.Price, m.netWithinReach(b, side, in.Price))
	case side == Sell && in.Price == Market:
		return cmp.Or(b.bestBid(), b.reference())
	case side == Sell:
		return max(in.Price, b.bestBid())
	case in.Price != Market:
		return in.Price
	case b.own(Buy).collar != anyPrice:
		return b.price(Buy, b.own(Buy).collar)
	}
	return m.lastOfferReached(b, in.Quantity)
}

// bestBid is the highest limit that a sell could meet, here or away, displayed or not, or 0.
func (b *book) bestBid() Price {
	s := b.own(Buy)
	best := max(s.away, s.lanes[shownLane].best, s.lanes[darkLane].best)
	if held := s.lanes[heldLane].best; held != anyPrice {
		best = max(best, held)
	}
	if best == noPrice {
		return 0
	}
	return b.price(Buy, best)
}

// lastOfferReached is the highest price that a market buy of a size would pay in a book with no
// collar. With no offer at all it is the reference price, which may be 0. Each order that it visits
// takes at least one off the size.
func (m *Matcher) lastOfferReached(b *book, size Quantity) Price {
	s, last, left := b.own(Sell), noPrice, int64(size)
	away, shown, dark := s.away, m.firstLevel(&s.lanes[shownLane]), m.firstLevel(&s.lanes[darkLane])
	for left > 0 && max(away, shown.at, dark.at) != noPrice {
		switch last = max(away, shown.at, dark.at); last {
		case away:
			away, left = noPrice, left-int64(s.awaySize)
		case shown.at:
			left = m.passLevel(&shown, left)
		default:
			left = m.passLevel(&dark, left)
		}
	}
	if last == noPrice {
		return b.reference()
	}
	return b.price(Sell, last)
}

// levelCursor is a place in a ladder. At its end, at is noPrice.
type levelCursor struct {
	ladder *ladder
	at     tick
	first  part
}

func (m *Matcher) firstLevel(l *ladder) levelCursor {
	if l.empty() {
		return levelCursor{at: noPrice}
	}
	return levelCursor{l, l.best, m.front(l)}
}

// passLevel moves on to the next price, and returns what this one leaves of a size.
func (m *Matcher) passLevel(c *levelCursor, left int64) int64 {
	for p := c.first; p != 0 && left > 0; p = m.behind(p) {
		if _, o := m.orderOf(p); p < inAside { // a reserve counts with its displayed part
			left -= int64(o.open)
		}
	}
	if c.at, c.first = m.atOrUnder(c.ladder, c.at-1); c.first == 0 {
		c.at = noPrice
	}
	return left
}

// netWithinReach is the size of the best net price at which a complex order could trade, with
// another or against its legs, or 0 if there is none within its limit.
func (m *Matcher) netWithinReach(b *book, side Side, limit Price) Price {
	var net, largest Price
	consider := func(price Price) {
		if side.signed(price) <= side.signed(limit) {
			largest = max(largest, price, -price)
		}
	}
	if best := b.contra(side).working(); best != noPrice {
		consider(b.price(side.Opposite(), best))
	}
	for _, leg := range b.legs {
		series, takes := &m.books[leg.Symbol], leg.Side^side
		best := series.contra(takes).working()
		if best == noPrice || best == anyPrice {
			return largest
		}
		net += leg.Side.signed(series.price(takes.Opposite(), best)) * Price(leg.Ratio)
	}
	consider(net)
	return largest
}
