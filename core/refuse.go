package core

// admit is step 1 of an arrival. It fills o from in, or gives the first reason
// to refuse it. The caller has already looked for a duplicate id, and sends only
// quotes and orders whose time in force is continuous.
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
	if in.Side > Sell || int(in.Firm) >= len(m.firms) {
		return NotAllowed
	}
	firm := &m.firms[in.Firm]
	if (kind != Limit || in.Show != 0) && !allowed(b, in, kind, firm) {
		return NotAllowed
	}
	terms, ok := termsFor(b, in, firm)
	if !ok {
		return NotAllowed
	}
	o.id, o.owner, o.symbol, o.aside, o.side, o.kind, o.terms = in.ID, in.Owner, in.Symbol, 0, in.Side, kind, terms
	b.enter(o, in, limit)
	if b.state == Open && b.rules != AmericanEquities && (kind == Limit || kind.takenAtAnyPrice()) {
		return NoReason
	}
	return m.refuseForMarket(b, o)
}

// termsFor returns the terms that an arrival carries, and whether it may carry them.
func termsFor(b *book, in *Order, firm *Firm) (terms, bool) {
	if in.SelfTrade == SelfTradeDefault && firm.isSimple() {
		return terms(in.TimeInForce), true
	}
	modifier, scope, ok := modifierOf(b, in, firm)
	return packTerms(in.TimeInForce, modifier, scope), ok
}

// enter gives an arrival its time of entry, and those of its fields that a new quote may change.
func (b *book) enter(o *order, in *Order, limit tick) {
	b.entries++
	o.entry, o.limit, o.open, o.tag, o.firm, o.directed = b.entries, limit, in.Quantity, in.Tag, in.Firm, in.Directed
	if o.marks = b.sizeMark(in.Quantity); in.Customer {
		o.marks |= customer
	}
}

func (b *book) sizeMark(size Quantity) marks {
	if size <= b.smallOrder {
		return small
	}
	return 0
}

// allowed checks the combination of type, time in force, reserve and firm, for
// anything but a priced Limit order with no reserve.
func allowed(b *book, in *Order, kind Type, firm *Firm) bool {
	traits := traitsOfType[kind]
	switch {
	case traits&enterable == 0 && (kind != held || in.Type != Limit): // a market order is sent as a Limit
		return false
	case traits&quoting != 0 && (!b.rules.IsOptions() || !firm.MarketMaker):
		return false
	case in.Show != 0 && (traits&reservable == 0 || !in.TimeInForce.has(rests) || in.Show%b.settings.RoundLot != 0):
		return false
	}
	return in.TimeInForce == Day || traits&dayOnly == 0
}

// refuseForMarket gives the reasons that depend on the state of the market.
func (m *Matcher) refuseForMarket(b *book, o *order) Reason {
	contra := b.contra(o.side)
	switch {
	case b.state != Open && (o.kind.has(addOnly) || !o.terms.timeInForce().has(rests) || m.missesDay(b, o.terms.timeInForce())):
		return NotOpen
	case o.kind == held:
		if contra.national() == noPrice {
			return NoContra
		}
	case b.rules == AmericanEquities && m.pricedThrough(b, o):
		return PriceProtection
	case o.kind.has(refusedIfTaking) && o.limit >= -contra.tradable():
		if m.explainer != nil {
			m.explainWouldTake(b, o)
		}
		return WouldTake
	}
	return NoReason
}
