package core

import "math"

// Imbalance is what a symbol's next auction would do if it ran now: the closing
// auction while it is open, and otherwise the opening one.
type Imbalance struct {
	// Price is the indicative price, or 0 if nothing would trade.
	Price  Price
	Paired uint64
	// Size is what Side would have left that could trade at Price; with no
	// Price, at Reference. MarketSize is the part of it in market orders.
	Size, MarketSize uint64
	Side             Side
	// Reference, Low and High are 0 if there is no reference price. Low and High
	// are the collars, widened as far as the auction would widen them.
	Reference, Low, High Price
}

// Imbalance changes nothing, but sorts the whole book. It is zero for a
// strategy, an open options series and one without a legal away quote.
func (m *Matcher) Imbalance(symbol SymbolID) Imbalance {
	b := m.bookOf(symbol)
	if b == nil || b.legs != nil || b.rules.IsOptions() && (b.state == Open || !b.legalAway()) {
		return Imbalance{}
	}
	imbalance, _ := m.priceAuction(b)
	return imbalance
}

// awayPrices returns the away quote, with 0 for an empty side.
func (b *book) awayPrices() (prices [2]Price) {
	for side := range Sell + 1 {
		if away := b.own(side).away; away != noPrice {
			prices[side] = b.price(side, away)
		}
	}
	return prices
}

func legalWidth(bid Price) Price {
	switch {
	case bid < 2*Dollar:
		return 25 * Cent
	case bid <= 5*Dollar:
		return 40 * Cent
	case bid <= 10*Dollar:
		return 50 * Cent
	case bid <= 20*Dollar:
		return 80 * Cent
	}
	return Dollar
}

// legalAway reports whether a series may open. No bid is a bid of zero.
func (b *book) legalAway() bool {
	away := b.awayPrices()
	return away[Sell] != 0 && away[Buy] <= away[Sell] && away[Sell]-away[Buy] <= legalWidth(away[Buy])
}

// nearest returns the grid price nearest half of twice; of two, the lower.
func (b *book) nearest(twice Price) Price {
	t := b.grid.floor(twice / 2)
	under, over := b.grid.price(t), b.grid.price(t+1)
	if twice-2*under <= 2*over-twice {
		return under
	}
	return over
}

// auctionRank returns an order's limit as an entrant's rank.
func (b *book) auctionRank(o *order) Price {
	if o.kind == held {
		return Market
	}
	return o.side.signed(b.price(o.side, o.limit))
}

// enlistSide adds one side's orders to the entrants, each at its limit, and
// returns them in the order that they fill.
func (m *Matcher) enlistSide(b *book, side Side) []entrant {
	first, absent := len(m.entrants), OnClose
	if b.state == Open {
		absent = AtOpen
	}
	for _, in := range homeLanes {
		for _, p := range m.parts(&b.own(side).lanes[in]) {
			_, o := m.orderOf(p)
			if o.terms.timeInForce() == absent {
				continue
			}
			c := shownOthers
			if in == darkLane && !o.kind.has(sliding) {
				c = darkOthers
			}
			if b.rules == AmericanOptions && o.marks&customer != 0 {
				c--
			}
			m.enlist(p, o, b.auctionRank(o), c)
		}
	}
	sortEntrants(m.entrants[first:])
	return m.entrants[first:]
}

// pairOff matches the two sides within the collars. The most that can trade does
// so at every price from the last seller's limit to the last buyer's.
func pairOff(buys, sells []entrant, low, high Price) (paired uint64, lastSell, lastBuy Price) {
	var bought, sold uint64 // the sizes of the entrants used up
	for len(buys) > 0 && len(sells) > 0 && min(buys[0].rank, high) >= max(-sells[0].rank, low) {
		lastSell, lastBuy = -sells[0].rank, buys[0].rank
		buying, selling := bought+uint64(buys[0].size), sold+uint64(sells[0].size)
		if paired = min(buying, selling); paired == buying {
			bought, buys = buying, buys[1:]
		}
		if paired == selling {
			sold, sells = selling, sells[1:]
		}
	}
	return paired, lastSell, lastBuy
}

func (m *Matcher) priceAuction(b *book) (a Imbalance, sides [2][]entrant) {
	m.entrants = m.entrants[:0]
	sides = [2][]entrant{m.enlistSide(b, Buy), m.enlistSide(b, Sell)}
	twice, low, high := m.auctionRange(b, m.widenings(b, sides))
	paired, from, to := pairOff(sides[Buy], sides[Sell], low, high)
	switch {
	case twice != 0:
		a.Reference, a.Low, a.High = twice/2, low, high
	case paired == 0 || from == -Market && to == Market:
		return a, sides // nothing gives a price
	case from == -Market:
		twice = 2 * to
	case to == Market:
		twice = 2 * from
	default:
		twice = from + to
	}
	at := a.Reference
	if paired > 0 {
		at = min(max(b.nearest(twice), from, low), to, high)
		a.Price, a.Paired = at, paired
	}
	var willing, market [2]uint64
	for side := range Sell + 1 {
		for _, e := range sides[side] {
			if e.rank >= side.signed(at) {
				willing[side] += uint64(e.size)
			}
			if e.rank == Market {
				market[side] += uint64(e.size)
			}
		}
	}
	if willing[Sell] > willing[Buy] {
		a.Side = Sell
	}
	a.Size, a.MarketSize = willing[a.Side]-paired, max(market[a.Side], paired)-paired
	return a, sides
}

// runAuction trades, and returns the price or 0.
func (m *Matcher) runAuction(b *book) Price {
	a, sides := m.priceAuction(b)
	if m.explainer != nil {
		m.explainAuction(b, &a)
	}
	if a.Paired == 0 {
		return 0
	}
	e := m.next()
	e.Kind, e.Symbol, e.State, e.Price, e.Volume = Auction, b.id, b.state, a.Price, a.Paired
	m.allot(b, Buy, sides[Buy], &a)
	m.allot(b, Sell, sides[Sell], &a)
	for buys, sells := sides[Buy], sides[Sell]; len(buys) > 0 && len(sells) > 0; {
		if size := min(buys[0].gets, sells[0].gets); size > 0 {
			m.exchange(AuctionTrade, b, buys[0].part, sells[0].part, size, a.Price)
			buys[0].gets -= size
			sells[0].gets -= size
		} else if buys[0].gets == 0 {
			buys = buys[1:]
		} else {
			sells = sells[1:]
		}
	}
	m.tidy(b)
	return a.Price
}

// allot decides what each of one side's entrants gets.
func (m *Matcher) allot(b *book, side Side, list []entrant, a *Imbalance) {
	for left := a.Paired; left > 0; {
		var level []entrant
		rank := list[0].rank
		level, list = atRank(list, rank)
		if b.rules != AmericanOptions || rank == Market || totalSize(level) <= left {
			left = giveInTurn(level, left)
			continue
		}
		customers, rest := inClass(level, shownCustomers)
		others, _ := inClass(rest, shownOthers)
		left = giveInTurn(customers, left)
		// A balance this large would overflow the shares: it is served by time.
		if left >= totalSize(others) || left > math.MaxUint32 {
			left = giveInTurn(rest, left)
			continue
		}
		var pool pool
		if rank == side.signed(a.Price) && left > 0 {
			at, _ := b.onGrid(side, a.Price)
			m.standIn = order{open: Quantity(left)}
			m.entitle(b, &taker{order: &m.standIn}, m.firstAt(&b.own(side).lanes[shownLane], at), &pool)
		}
		m.allotBySize(others, left, &pool)
		return
	}
}

// allotBySize is serveBySize for entrants. They have more size than amount.
func (m *Matcher) allotBySize(list []entrant, amount uint64, pool *pool) {
	amount, _ = m.serveEntitled(pool, amount, totalSize(list))
	for i := range list {
		if m.orders[list[i].part].marks&entitled != 0 {
			list[i].size = 0
		}
	}
	m.topUp(pool, m.giveBySize(list, amount))
	for _, q := range pool.quotes[:pool.count] {
		m.orders[q.ref].marks &^= entitled
		for i := range list {
			if list[i].part == part(q.ref) {
				list[i].gets = Quantity(q.gets)
			}
		}
	}
}
