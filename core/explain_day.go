package core

import "fmt"

func (m *Matcher) explainWaiting(b *book) {
	away := b.awayPrices()
	if away[Sell] == 0 {
		m.note("project", "the series waits to open: there is no away offer")
		return
	}
	m.note("project", "the series waits to open: the away quote %v to %v must be uncrossed and at most %v wide",
		away[Buy], away[Sell], legalWidth(away[Buy]))
}

func (m *Matcher) explainAuction(b *book, a *Imbalance) {
	if _, low, high := m.auctionRange(b, 0); a.Reference != 0 && (low != a.Low || high != a.High) {
		m.note("project", "the book would still cross after an auction between %v and %v, so the collars widen by %v at a time",
			low, high, collarWidth(a.Reference))
	}
	frame := "there is no reference price, so no collars, and ties go to the middle of the limits"
	if a.Reference != 0 {
		frame = fmt.Sprintf("the reference price is %v and the collars are %v and %v", a.Reference, a.Low, a.High)
	}
	if a.Paired == 0 {
		m.note("project", "%s; nothing can trade in the auction", frame)
		return
	}
	m.note("project", "%s; the most that can trade is %d, and %v is the nearest price that trades it, leaving %d to %v",
		frame, a.Paired, a.Price, a.Size, a.Side)
	m.note("project", "under %v, market orders fill first, then better limits, then those at the price; self-trade prevention does not apply", b.rules)
}

func nationalQuote(b *book) string {
	sides := [2]string{"no bid", "no offer"}
	for side := range Sell + 1 {
		if t := b.own(side).national(); t != noPrice {
			sides[side] = b.price(side, t).String()
		}
	}
	return sides[Buy] + " to " + sides[Sell]
}

func (m *Matcher) explainQCC(b *book, price Price, reason Reason) {
	switch reason {
	case BadPrice:
		m.note("project", "a QCC must be on the grid, and %v is not", price)
	case OutsideNBBO:
		m.note("project", "%v is outside the NBBO, %s", price, nationalQuote(b))
	case CustomerPriority:
		m.note("project", "a Customer order rests at %v, and a QCC may not trade ahead of it", price)
	default:
		m.note("project", "%v is at or inside the NBBO, %s, and no Customer rests there; self-trade prevention does not apply", price, nationalQuote(b))
	}
}

func (m *Matcher) explainCubeStart(b *book) {
	c := &b.cube
	agency := &m.orders[c.agency]
	m.note("971.1NY", "the NBBO is %s; %s is guaranteed %v and may improve as far as %v, for %d ms", nationalQuote(b), m.name(agency),
		agency.side.signed(c.guaranteed), agency.side.signed(c.floor), (c.dueNanos-m.nowNanos)/1e6)
}

func (m *Matcher) explainCubePrice(c *cube, price Price, offered, contraGets uint64, last bool) {
	how := "all of it fills"
	if last {
		how = "it is the last price: Customers, the contra's share, the others pro rata, and any rest to the contra"
	}
	m.note("971.1NY", "at %v there is %d against a balance of %d, and %s; %s gets %d",
		price, offered, m.orders[c.agency].open, how, m.name(&m.orders[c.contra]), contraGets)
}

func (m *Matcher) explainLegging(b *book, o *order, units Quantity, net Price) {
	m.note("project", "the best prices of the %d legs net to %v, within the limit %v of %s, and fill %d in ratio; self-trade prevention does not apply",
		len(b.legs), net, b.price(o.side, o.limit), m.name(o), units)
}

func (m *Matcher) explainComplexTrade(o, maker *order, net Price) {
	m.note("project", "%s is first by price, Customer and time; %v is the nearest price to its limit that %s can trade with every leg within the exchange's best prices",
		m.name(maker), net, m.name(o))
}

func (m *Matcher) explainNoLegPrices(o, maker *order) {
	m.note("project", "%s reaches %s, but no leg prices in pennies lie within the exchange's best prices and improve on a Customer where one is on every leg",
		m.name(o), m.name(maker))
}

func (m *Matcher) explainQuoteBreach(w *monitor) {
	m.note("928NY", "within %d ms the firm's quotes made %d trades of %d contracts, %d%% of their size; its limits are %d, %d and %d%% (0 is none)",
		w.WindowNanos/1e6, w.sum.trades, w.sum.contracts, w.sum.parts/partsPerPercent, w.Trades, w.Contracts, w.Percent)
}

func (m *Matcher) explainBarred(in *Order, reason Reason) {
	switch a := &m.accounts[in.Firm]; reason {
	case MaxQuantity:
		m.note("7.19E", "the size %d is over the firm's limit of %d", in.Quantity, a.MaxQuantity)
	case MaxNotional:
		m.note("7.19E", "the notional value %v is over the firm's limit of %v", m.Notional(in), a.MaxNotional)
	case Restricted:
		m.note("7.19E", "the symbol, or one of its legs, is on the firm's restricted list")
	case KillSwitch:
		m.note("7.19E", "the firm's kill switch is on")
	case CreditLimit:
		m.note("7.19E", "the firm has breached its gross credit, and is blocked until it is reinstated")
	default:
		m.note("928NY", "the firm has breached its %v in this underlying, and has not re-enabled its quotes", reason)
	}
}

func (m *Matcher) explainCredit(a *account, more Price) {
	m.note("7.19E", "with %v open, %v executed and %v elsewhere, the firm's exposure comes to %v, over its gross credit of %v; the action is %v",
		a.open.price(), a.executed.price(), a.elsewhere, a.exposure(more), a.GrossCredit, a.OnBreach)
}
