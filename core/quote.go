package core

// Market maker quotes: Arca Rule 6.37A-O(a)(4).

// quote enters one side of a quote in place of the previous one. That one is on
// our own side, so it can stay in the book until the outcome is known.
func (m *Matcher) quote(b *book, in *Order) {
	key := in.Key()
	previous := m.find(key)
	if previous != 0 && !m.orders[previous].kind.IsQuote() {
		m.reject(in.Symbol, in.Side, key, DuplicateID)
		return
	}
	if in.Quantity == 0 {
		m.retireQuote(Cancel, ByUser, b, previous)
		return
	}
	ref, o := m.takeOrder()
	t := taker{order: o}
	reason := m.admit(b, in, o)
	if b.hooks != 0 && reason == NoReason {
		reason = m.screenQuote(b, in, previous)
	}
	if reason == NoReason {
		o.id = key.ID
		var at stance
		if at, reason = m.matchQuote(b, &t, previous != 0); reason == NoReason || t.traded {
			m.retireQuote(Pull, NoReason, b, previous)
		}
		if reason == NoReason && o.open > 0 {
			m.rest(b, ref, o, at, 0)
			return
		}
	}
	switch {
	case reason == NoReason:
	case t.traded: // (a)(4)(C)
		m.cancelArrival(b, o, reason)
		other := m.find(Key{in.Maker.QuoteID(in.Symbol, in.Side.Opposite()), in.Owner})
		m.retireQuote(Cancel, OppositeSide, b, other)
	default: // (a)(4)(D)
		m.reject(in.Symbol, in.Side, key, reason)
		m.retireQuote(Cancel, QuoteRejected, b, previous)
	}
	m.releaseOrder(ref, o)
}

// matchQuote is steps 2 and 3 for a quote.
func (m *Matcher) matchQuote(b *book, t *taker, replaces bool) (stance, Reason) {
	if b.reaches(t.order) {
		if m.match(b, t); t.open == 0 {
			return 0, NoReason
		}
	}
	// A full book still takes a quote in place of another.
	if replaces {
		m.resting--
	}
	at, reason := m.remainder(b, t.order, 0)
	if replaces {
		m.resting++
	}
	return at, reason
}

// retireQuote does nothing unless ref is a quote.
func (m *Matcher) retireQuote(kind Kind, reason Reason, b *book, ref Ref) {
	if o := m.order(ref); ref != 0 && o.kind.IsQuote() {
		if m.explainer != nil && (reason == OppositeSide || reason == QuoteRejected) {
			m.explainQuoteCancel(o, reason)
		}
		m.retire(kind, reason, b, ref, o)
	}
}
