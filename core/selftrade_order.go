package core

// Self-trade prevention order by order: American Rule 7.31E(i)(2), as amended
// by Release 34-96715.

// modifierOf returns the modifier and scope that an arrival carries, with
// SelfTradeDefault for none, and whether it may carry them.
func modifierOf(b *book, in *Order, firm *Firm) (SelfTrade, Scope, bool) {
	modifier := in.SelfTrade
	if modifier == SelfTradeDefault {
		modifier = firm.SelfTrade
	}
	if b.rules == AmericanOptions && firm.MarketMaker && modifier <= SelfTradeNone {
		modifier = compulsoryModifier(firm)
	}
	switch {
	case modifier <= SelfTradeNone:
		return SelfTradeDefault, ByMPID, true
	case modifier > Decrement || in.Scope > ByAffiliate || in.Firm == 0,
		modifier == Decrement && b.rules.IsOptions(),
		b.rules == AmericanOptions && !firm.MarketMaker,
		in.Scope == ByAffiliate && firm.Affiliate == 0:
		return 0, 0, false
	}
	return modifier, in.Scope, true
}

// sameOwner reports whether a resting order carries a modifier and the same
// Unique Identifier as a taker that carries one.
func (m *Matcher) sameOwner(t, resting *order) bool {
	if resting.terms.modifier() == SelfTradeDefault || t.terms.scope() != resting.terms.scope() {
		return false
	}
	switch ours, theirs := &m.firms[t.firm], &m.firms[resting.firm]; t.terms.scope() {
	case ByClient:
		return t.tag == resting.tag && (t.firm == resting.firm || ours.Member != 0 && ours.Member == theirs.Member)
	case ByAffiliate:
		return ours.Affiliate == theirs.Affiliate
	default:
		return t.firm == resting.firm && (t.tag == resting.tag || t.tag == 0 || resting.tag == 0)
	}
}

// preventTrade applies the taker's modifier to its own resting order at level.
func (m *Matcher) preventTrade(b *book, t *taker, ref Ref, resting *order, level tick) {
	if m.explainer != nil {
		m.explainSameOwner(t.order, resting)
	}
	var restingCut, takerCut Quantity
	switch t.terms.modifier() {
	case CancelNewest:
		takerCut = t.open
	case CancelOldest:
		restingCut = resting.open
	case CancelBoth:
		restingCut, takerCut = resting.open, t.open
	default:
		restingCut = min(resting.open, t.open)
		takerCut = restingCut
	}
	price := b.price(resting.side, level)
	if restingCut > 0 {
		m.cutOwn(b, resting, ref, restingCut, price, t.order, t.ref)
	}
	if takerCut > 0 {
		m.cutOwn(b, t.order, t.ref, takerCut, price, resting, ref)
	}
	if resting.open == 0 {
		m.remove(b, ref, resting)
	}
}

// cutOwn takes cut off o for meeting other at price. The caller removes an
// order that has nothing left.
func (m *Matcher) cutOwn(b *book, o *order, ref Ref, cut Quantity, price Price, other *order, otherRef Ref) {
	kind := Reduce
	if cut == o.open {
		kind, o.open = Cancel, 0
	} else {
		m.shrink(b, o, cut)
	}
	m.describe(&m.emit(kind, WouldSelfTrade, o, ref, cut, price).Contra, other, otherRef)
}
