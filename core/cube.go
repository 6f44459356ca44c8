package core

import "cmp"

// The Customer Best Execution auction, written for an agency order to buy.

// Guarantee says how a CUBE's contra stands behind the agency order.
type Guarantee uint8

// The guarantees.
const (
	Stop           Guarantee = iota // all of it at the contra's Price
	AutoMatch                       // all at the starting price, matching every better response
	AutoMatchLimit                  // the same, but only as far as the contra's Price
)

const (
	defaultCubeNanos    = 100_000_000
	contraPercent       = 40
	singleContraPercent = 50
)

// cube is a book's running CUBE. Its prices are signed for the agency's side.
type cube struct {
	agency, contra Ref
	dueNanos       int64
	start          Price // the announced price
	// It trades from floor up to guaranteed, and the contra from matchFrom up.
	floor, matchFrom, guaranteed Price
}

// RunningCube describes a CUBE that takes responses.
type RunningCube struct {
	Agency, Contra Ref
	Price          Price // as announced
	DueNanos       int64
}

// Cube returns a symbol's running CUBE, if it has one.
func (m *Matcher) Cube(symbol SymbolID) (RunningCube, bool) {
	b := m.bookOf(symbol)
	if b == nil || b.hooks&inCube == 0 {
		return RunningCube{}, false
	}
	c := &b.cube
	return RunningCube{c.agency, c.contra, m.orders[c.agency].side.signed(c.start), c.dueNanos}, true
}

// StartCube enters an agency order and its contra, and ends the symbol's running
// CUBE. Responses are orders with the time in force GTX. Neither half can be
// cancelled or changed.
func (m *Matcher) StartCube(c *Cross) {
	b, side := m.bookOf(c.Order.Symbol), c.Order.Side
	reason := m.refuseCross(b, c, b != nil && b.inPennies(c.Order.Price) && (c.Guarantee == AutoMatch || b.inPennies(c.Contra.Price)))
	if (reason == NoReason || reason == NotOpen) && (b.rules != AmericanOptions || c.Guarantee > AutoMatchLimit) {
		reason = NotAllowed
	}
	var next cube
	if reason == NoReason {
		next, reason = m.frameCube(b, c)
	}
	if reason == NoReason {
		reason = m.screenCross(b, c, side.signed(next.guaranteed))
	}
	if reason != NoReason {
		m.rejectCross(b, c, reason)
		return
	}
	next.agency, next.contra = m.acceptCross(b, c, side.signed(next.guaranteed))
	m.endCube(b, NewCube)
	next.dueNanos = m.nowNanos + cmp.Or(b.settings.CubeNanos, defaultCubeNanos)
	b.cube = next
	m.startTimer(b)
	if m.explainer != nil {
		m.explainCubeStart(b)
	}
	m.emitCube(CubeStart, NoReason, &next)
	m.settle(b)
}

func (m *Matcher) emitCube(kind Kind, reason Reason, c *cube) {
	agency := &m.orders[c.agency]
	e := m.emit(kind, reason, agency, c.agency, agency.open, agency.side.signed(c.start))
	m.describe(&e.Contra, &m.orders[c.contra], c.contra)
}

// rankOf returns a tick in side's view as a signed price.
func (b *book) rankOf(side Side, t tick) Price {
	if t == anyPrice {
		return Market
	}
	return side.signed(b.price(side, t))
}

// centsDown rounds a signed price down to a penny.
func centsDown(p Price) Price { return p - (p%Cent+Cent)%Cent }

// frameCube works out the prices of a new CUBE from the market.
func (m *Matcher) frameCube(b *book, in *Cross) (cube, Reason) {
	side := in.Order.Side
	limit := side.signed(in.Order.Price)
	c := cube{start: limit, floor: min(side.signed(Cent), side.signed(centsDown(b.maxPrice)))}
	if offer := b.contra(side).national(); offer != noPrice {
		c.start = min(limit, centsDown(b.rankOf(side, -offer)))
	}
	bid, lowest := m.cubeBids(b, side)
	c.floor = max(c.floor, bid)
	c.guaranteed, c.matchFrom = c.start, side.signed(in.Contra.Price)
	switch in.Guarantee {
	case Stop:
		c.guaranteed = c.matchFrom
	case AutoMatch:
		c.matchFrom = min(c.floor, c.start)
	}
	switch {
	case c.matchFrom > limit:
		return c, BadPrice
	case c.matchFrom > c.start || c.guaranteed < c.floor:
		return c, OutsideNBBO
	case c.guaranteed < lowest:
		return c, CustomerPriority
	}
	c.floor = max(c.floor, lowest)
	return c, NoReason
}

// cubeBids returns the best bid, here or away, in pennies; and the lowest price
// that is also clear of a Customer's bid here.
func (m *Matcher) cubeBids(b *book, side Side) (bid, lowest Price) {
	own := b.own(side)
	best := max(own.away, own.working())
	if best == noPrice {
		return -Market, -Market
	}
	exact := b.rankOf(side, best)
	if bid = -centsDown(-exact); bid == exact && m.customerAt(own, best) {
		return bid, bid + Cent
	}
	return bid, bid
}

// raisedFloor is c's floor under the bids that have come since it started, so
// that a later response does not trade through them.
func (m *Matcher) raisedFloor(b *book, c *cube) Price {
	_, lowest := m.cubeBids(b, m.orders[c.agency].side)
	return max(c.floor, min(lowest, c.guaranteed))
}

// cubeBest returns the best price that the agency order would now get.
func (m *Matcher) cubeBest(b *book, side Side) Price {
	best, contra := b.cube.guaranteed, b.contra(side)
	if level := contra.working(); level != noPrice {
		best = min(best, b.rankOf(side, -level))
	}
	for _, p := range m.parts(&contra.lanes[parkedLane]) {
		if m.orders[p].terms.timeInForce() == GTX {
			best = min(best, side.signed(Price(m.basis[p])))
		}
	}
	return max(best, m.raisedFloor(b, &b.cube))
}

// interruptByOrder ends a running CUBE, and reports so, before the arrival of
// an order that bids through it or could sell through it.
func (m *Matcher) interruptByOrder(b *book, o *order) bool {
	if b.hooks&inCube == 0 {
		return false
	}
	side := m.orders[b.cube.agency].side
	own := b.own(side)
	ends := o.limit >= -max(own.away, own.working())
	if o.side == side {
		bid, best := b.rankOf(side, o.limit), m.cubeBest(b, side)
		ends = bid > best || bid == best && o.marks&customer != 0
	}
	if ends {
		m.endCube(b, TradeThrough)
	}
	return ends
}

// interruptByQuote looks at a quote ahead of its arrival, since the CUBE may
// trade with the side that it replaces.
func (m *Matcher) interruptByQuote(b *book, in *Order) {
	var o order
	if m.admit(b, in, &o) == NoReason && (!m.guarded || m.barred(b, in) == NoReason) {
		m.interruptByOrder(b, &o)
	}
}

// interruptByAway ends a running CUBE before an away quote that it would trade
// through takes effect, or one that lets repricing bids rise.
func (m *Matcher) interruptByAway(b *book, away [2]tick) {
	side := m.orders[b.cube.agency].side
	bid, offer, own := away[side], away[side.Opposite()], b.own(side)
	if bid != noPrice && b.rankOf(side, bid) > m.cubeBest(b, side) ||
		offer != noPrice && b.rankOf(side, -offer) < b.cube.guaranteed ||
		offer < b.contra(side).away && max(own.lanes[risersLane].best, own.lanes[risersLane+1].best) != noPrice {
		m.endCube(b, TradeThrough)
	}
}

// endCube fills the agency order of the running CUBE, if there is one. The
// caller settles the book.
func (m *Matcher) endCube(b *book, reason Reason) {
	if b.hooks&inCube == 0 {
		return
	}
	m.stopTimer(b)
	c := b.cube
	b.cube, c.floor = cube{}, m.raisedFloor(b, &c)
	m.emitCube(CubeEnd, reason, &c)
	agency := &m.orders[c.agency]
	original, list := agency.open, m.enlistResponses(b, &c)
	for agency.open > 0 {
		var level []entrant
		price := c.guaranteed
		if len(list) > 0 {
			price = -list[0].rank
			level, list = atRank(list, list[0].rank)
		}
		m.fillCubeAt(b, &c, level, price, original)
	}
	if contra := &m.orders[c.contra]; contra.open > 0 {
		m.retire(Cancel, Expired, b, c.contra, contra)
	}
	m.expire(b, GTX)
	m.tidy(b)
}

// enlistResponses returns the responses and book orders at the guaranteed price
// or better, in the order that they fill.
func (m *Matcher) enlistResponses(b *book, c *cube) []entrant {
	m.entrants = m.entrants[:0]
	side := m.orders[c.agency].side
	for _, in := range homeLanes {
		for t, p := range m.parts(&b.contra(side).lanes[in]) {
			_, o := m.orderOf(p)
			price, class := b.rankOf(side, -t), shownOthers
			if in == parkedLane {
				if price = side.signed(Price(m.basis[p])); o.terms.timeInForce() != GTX || price > c.guaranteed {
					continue
				}
			} else if price > c.guaranteed {
				break
			}
			if o.marks&customer != 0 {
				class = shownCustomers
			} else if in == darkLane {
				class = darkOthers
			}
			m.enlist(p, o, -max(price, c.floor), class)
		}
	}
	sortEntrants(m.entrants)
	return m.entrants
}

// fillCubeAt trades the agency order at one price.
func (m *Matcher) fillCubeAt(b *book, c *cube, level []entrant, price Price, original Quantity) {
	agency := &m.orders[c.agency]
	balance, offered := uint64(agency.open), totalSize(level)
	var contraGets uint64
	if price >= c.matchFrom {
		contraGets = offered
	}
	customers, rest := inClass(level, shownCustomers)
	last := price == c.guaranteed || offered+contraGets >= balance
	if last {
		balance, contraGets = giveInTurn(customers, balance), 0
		if price >= c.matchFrom {
			contraGets = min(balance, m.contraShare(level, original))
		}
		others, dark := inClass(rest, shownOthers)
		for i := range others {
			others[i].size = min(others[i].size, original)
		}
		contraGets += giveInTurn(dark, m.giveBySize(others, balance-contraGets))
	} else {
		giveInTurn(level, offered)
	}
	price = agency.side.signed(price)
	if m.explainer != nil {
		m.explainCubePrice(c, price, offered, contraGets, last)
	}
	for _, group := range [...][]entrant{customers, {{part: part(c.contra), gets: Quantity(contraGets)}}, rest} {
		for _, e := range group {
			if e.gets > 0 {
				m.exchange(CubeTrade, b, part(c.agency), e.part, e.gets, price)
			}
		}
	}
}

// contraShare is the contra's entitlement against level, at the last price.
func (m *Matcher) contraShare(level []entrant, original Quantity) uint64 {
	percent := uint64(contraPercent)
	// A reserve order's two parts are one response.
	if len(level) == 1 || len(level) == 2 && level[0].entry == level[1].entry {
		percent = singleContraPercent
	}
	share := max(1, uint64(original)*percent/100)
	if m.explainer != nil && len(level) > 0 {
		m.note("971.1NY", "after Customers, the contra is entitled to the greater of 1 and %d%% of %d = %d", percent, original, share)
	}
	return share
}
