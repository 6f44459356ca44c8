package core

// This file states the resting-price table of docs/rules.md plainly: prices in
// place of ticks and stances, and a search of every order in place of ladders.
// Prices are signed, a sell's negated, so that each rule is written once.

// far stands for a missing offer, and -far for no display price.
const far Price = 1 << 60

func signed(side Side, p Price) Price {
	if p == Market {
		return far
	}
	if side == Sell {
		return -p
	}
	return p
}

// naiveOrder is what the events have said about an order.
type naiveOrder struct {
	Order
	entry            int
	working, display Price
}

func (o *naiveOrder) limit() Price { return signed(o.Side, o.Price) }

type naiveBook struct {
	symbol   Symbol
	orders   map[Key]*naiveOrder
	away     [2]Level
	lastSale Price
	halted   bool
}

func (n *naiveBook) step(p Price) Price {
	under, pivot, from := n.symbol.Tick.Steps()
	if p < pivot {
		return under
	}
	return from
}

// below is one tick less aggressive.
func (n *naiveBook) below(p Price) Price {
	switch {
	case p == far:
		return far
	case p > 0:
		return p - n.step(p-1)
	}
	return p - n.step(-p)
}

// offers returns A, L and the NBO as a buyer on side sees them.
func (n *naiveBook) offers(side Side) (away, local, national Price) {
	away, local = far, far
	if level := n.away[side.Opposite()]; level.Size > 0 {
		away = signed(side, level.Price)
	}
	national = away
	for _, o := range n.orders {
		if o.Side != side {
			local, national = min(local, -o.working), min(national, -o.display)
		}
	}
	return away, local, national
}

func (n *naiveBook) band(side Side, reference Price) Price {
	p, tier := n.symbol.Protection, 0
	for tier < 2 && reference > p.Breaks[tier] {
		tier++
	}
	edge := max(0, 100*reference+signed(side, max(100*p.Minimum, Price(p.Percents[tier])*reference))) / 100
	return signed(side, edge-edge%n.step(edge))
}

// held returns the price one tick inside the collar.
func (n *naiveBook) held(side Side) Price {
	reference := n.lastSale
	if reference == 0 {
		reference = n.symbol.Close
	}
	if n.symbol.Rules != AmericanEquities || reference == 0 {
		return far
	}
	if side == Buy {
		return max(n.below(n.band(side, reference)), n.step(0))
	}
	return n.below(n.band(side, reference))
}

// prices is the table.
func (n *naiveBook) prices(o *naiveOrder) (working, display Price) {
	limit := o.limit()
	if o.Price == Market {
		return n.held(o.Side), -far
	}
	if !o.Type.has(sliding|blind) || o.display == limit || n.halted && o.Type.has(sliding) {
		return limit, limit
	}
	away, local, _ := n.offers(o.Side)
	switch o.Type {
	case PNPB:
		if limit < away {
			return limit, limit
		}
		return min(limit, away), -far
	case Hidden:
		return min(limit, away), -far
	case RALO, MMALO:
		limit = min(limit, n.below(local))
	}
	display = max(o.display, min(limit, n.below(away)))
	return max(display, min(limit, away)), display
}

// nextToMove returns the order whose turn it is to settle, or nil.
func (n *naiveBook) nextToMove() *naiveOrder {
	if n.halted {
		return nil
	}
	var falls, held, others *naiveOrder
	for _, o := range n.orders {
		working, display := n.prices(o)
		changes, first := working != o.working || display != o.display, &others
		if working < o.working {
			first = &falls
		} else if o.Price == Market {
			away, _, national := n.offers(o.Side)
			changes, first = changes || away <= working || national == far, &held
		}
		if changes && (*first == nil || o.entry < (*first).entry) {
			*first = o
		}
	}
	for _, o := range []*naiveOrder{falls, held, others} {
		if o != nil {
			return o
		}
	}
	return nil
}

// modifier returns what o carries, or SelfTradeNone.
func (n *naiveBook) modifier(o *Order) SelfTrade {
	firm, modifier := testFirms[o.Firm], o.SelfTrade
	forced := n.symbol.Rules == AmericanOptions && firm.MarketMaker
	if modifier == SelfTradeDefault || forced && modifier == SelfTradeNone {
		modifier = firm.SelfTrade
	}
	if forced && modifier == SelfTradeDefault {
		return CancelOldest
	}
	return max(modifier, SelfTradeNone)
}

// prevented reports whether two orders must not trade.
func (n *naiveBook) prevented(a, b *Order) bool {
	ours, theirs := testFirms[a.Firm], testFirms[b.Firm]
	switch {
	case n.modifier(a) == SelfTradeNone || n.modifier(b) == SelfTradeNone:
		return false
	case n.symbol.Rules == AmericanOptions:
		return a.Firm == b.Firm
	case a.Scope != b.Scope:
		return false
	case a.Scope == ByClient:
		return a.Tag == b.Tag && (a.Firm == b.Firm || ours.Member != 0 && ours.Member == theirs.Member)
	case a.Scope == ByAffiliate:
		return ours.Affiliate == theirs.Affiliate
	}
	return a.Firm == b.Firm && (a.Tag == b.Tag || a.Tag == 0 || b.Tag == 0)
}

// pricedThrough reports whether Limit Order Price Protection refuses o.
func (n *naiveBook) pricedThrough(o *naiveOrder) bool {
	away, _, reference := n.offers(o.Side)
	if n.halted {
		reference = away
	}
	return n.symbol.Rules == AmericanEquities && o.Price != Market && reference != far &&
		o.limit() >= n.band(o.Side, signed(o.Side, reference))
}
