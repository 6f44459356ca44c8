package core

// admit is step 1 of an arrival. It fills o from in, or gives the first reason
// to refuse it. The caller has already looked for a duplicate id.
func (m *Matcher) admit(b *book, in *Order, o *order) Reason {
	if in.Quantity-1 >= b.maxQuantity {
		return BadQuantity
	}
	limit, kind := anyPrice, held
	if in.Price != Market {
		var ok bool
		if limit, ok = b.onGrid(in.Side, in.Price); !ok {
			return BadPrice
		}
		kind = in.Type
	}
	if in.Side > Sell || in.Type > MMRP || in.TimeInForce > GTC || int(in.Firm) >= len(m.firms) {
		return NotAllowed
	}
	firm := &m.firms[in.Firm]
	if (kind != Limit || in.Show != 0) && !allowed(b, in, kind, firm) {
		return NotAllowed
	}
	modifier, scope := SelfTradeDefault, ByMPID
	if in.SelfTrade|firm.SelfTrade != SelfTradeDefault || firm.MarketMaker {
		var ok bool
		if modifier, scope, ok = modifierOf(b, in, firm); !ok {
			return NotAllowed
		}
	}

	b.entries++
	o.id, o.owner, o.symbol, o.entry = in.ID, in.Owner, in.Symbol, b.entries
	o.limit, o.open, o.aside, o.tag = limit, in.Quantity, 0, in.Tag
	o.firm, o.directed, o.side, o.kind = in.Firm, in.Directed, in.Side, kind
	o.terms, o.marks = packTerms(in.TimeInForce, modifier, scope), 0
	if in.Customer {
		o.marks = customer
	}
	if in.Quantity <= b.smallOrder {
		o.marks |= small
	}
	if kind == Limit && b.state == Open && b.rules != AmericanEquities {
		return NoReason
	}
	return m.refuseForMarket(b, o)
}

// allowed checks the combination of type, time in force, reserve and firm.
func allowed(b *book, in *Order, kind Type, firm *Firm) bool {
	switch {
	case kind == held && in.Type != Limit:
		return false
	case kind.IsQuote() && (!b.rules.IsOptions() || !firm.MarketMaker || in.TimeInForce != Day):
		return false
	case in.Show != 0 && (!kind.in(reservable) || in.TimeInForce == IOC || in.Show%b.settings.RoundLot != 0):
		return false
	}
	return in.TimeInForce == Day || !kind.in(dayOnly)
}

// refuseForMarket gives the reasons that depend on the state of the market.
func (m *Matcher) refuseForMarket(b *book, o *order) Reason {
	contra := b.contra(o.side)
	switch {
	case b.state != Open && (o.kind.in(addOnly) || o.terms.timeInForce() == IOC):
		return NotOpen
	case o.kind == held:
		if contra.national() == noPrice {
			return NoContra
		}
	case b.rules == AmericanEquities && m.pricedThrough(b, o):
		return PriceProtection
	case o.kind == ALO && o.limit >= -max(contra.away, contra.working()):
		if m.explainer != nil {
			m.explainWouldTake(b, o)
		}
		return WouldTake
	}
	return NoReason
}
