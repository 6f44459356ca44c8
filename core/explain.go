package core

import "fmt"

// Explainer is told why the matcher acts. Each note comes after the events so
// far have gone to the sink, and before the event that it explains. With one
// set, commands allocate.
type Explainer interface {
	// Name returns what to call an order in a note.
	Name(symbol SymbolID, key Key) string
	// Explain gives the rule and the reasoning, arithmetic included.
	Explain(rule, text string)
}

// note formats with fmt. Nothing reaches it unless there is an explainer.
func (m *Matcher) note(rule, format string, args ...any) {
	m.Flush()
	m.explainer.Explain(rule, fmt.Sprintf(format, args...))
}

func (m *Matcher) name(o *order) string { return m.explainer.Name(o.symbol, o.key()) }

// words holds the terms that differ between a buy and a sell.
type words struct{ contra, national, beyond, inside, sign string }

func wordsFor(side Side) words {
	if side == Buy {
		return words{"offer", "NBO", "above", "under", "+"}
	}
	return words{"bid", "NBB", "below", "above", "-"}
}

func ruleOf(kind Type) string {
	switch kind {
	case PNP:
		return "6.62-O(p)"
	case RPNP:
		return "6.62-O(p)(1)"
	case ALO:
		return "6.62-O(t)"
	case RALO:
		return "6.62-O(t)(1)"
	case PNPB:
		return "6.62-O(u)"
	case MMALO:
		return "6.37A-O(a)(4)(A)(i)"
	case MMRP:
		return "6.37A-O(a)(4)(B)"
	case Quote, MMLO:
		return "6.37A-O(a)(4)(C), (D)"
	}
	return "project"
}

// obstacle names the nearer of the away quote and, if it counts, local interest.
func obstacle(b *book, o *order, localCounts bool) string {
	contra, w := b.contra(o.side), wordsFor(o.side)
	if localCounts && contra.working() >= contra.away {
		return fmt.Sprintf("the local %s working at %v", w.contra, b.price(o.side, -contra.working()))
	}
	return fmt.Sprintf("the away %s of %v", w.contra, b.price(o.side, -contra.away))
}

func (m *Matcher) explainWouldTake(b *book, o *order) {
	m.note(ruleOf(o.kind), "%s may only add liquidity, and its limit %v reaches %s",
		m.name(o), b.price(o.side, o.limit), obstacle(b, o, true))
}

func (m *Matcher) explainWouldLock(b *book, o *order) {
	m.note(ruleOf(o.kind), "%s neither routes nor reprices, and its limit %v locks or crosses %s",
		m.name(o), b.price(o.side, o.limit), obstacle(b, o, o.kind.has(takesDisplayedOnly)))
}

func (m *Matcher) explainTradeThrough(b *book, o *order, level tick) {
	m.note("order protection", "%s does not route, and trading at %v would trade through %s",
		m.name(o), b.price(o.side, -level), obstacle(b, o, false))
}

func (m *Matcher) explainRoute(b *book, o *order) {
	m.note("order protection", "%s routes: nothing here is as good as %s, for %d",
		m.name(o), obstacle(b, o, false), b.contra(o.side).awaySize)
}

func (m *Matcher) explainQuoteCancel(o *order, reason Reason) {
	if reason == OppositeSide {
		m.note("6.37A-O(a)(4)(C)", "%s goes because the rest of the firm's other side was cancelled", m.name(o))
	} else {
		m.note("6.37A-O(a)(4)(D)", "the previous %s goes because the quote that replaces it was rejected", m.name(o))
	}
}

func (m *Matcher) explainNoSlide(b *book, o *order, at stance, reason Reason) {
	against := obstacle(b, o, o.kind.has(neverTaking))
	if reason == NoPrice {
		m.note(ruleOf(o.kind), "%s has no price to display at one tick %s %s", m.name(o), wordsFor(o.side).inside, against)
		return
	}
	m.note(ruleOf(o.kind), "%s would display at %v against %s: %d ticks from its limit %v, and the repricing limit is %d",
		m.name(o), b.price(o.side, at.display()), against, o.limit-at.display(), b.price(o.side, o.limit), b.settings.RepriceLimit)
}

func (m *Matcher) explainStance(b *book, o *order, at stance) {
	name, rule, w := m.name(o), ruleOf(o.kind), wordsFor(o.side)
	if o.kind == held {
		m.explainCollar(b, o)
		return
	}
	if at == o.topStance() {
		m.note(rule, "%s works at its limit %v: nothing holds it back", name, b.price(o.side, o.limit))
		return
	}
	against, working := obstacle(b, o, o.kind.has(neverTaking)), b.price(o.side, at.working())
	switch {
	case o.kind.has(blind):
		m.note(rule, "%s works undisplayed at %s", name, against)
	case at > b.ceiling(o.side, o.kind.has(neverTaking)):
		m.note(rule, "%s stands its ground: its display price %v is locked or crossed by %s, so it works there, last in time", name, working, against)
	default:
		m.note(rule, "%s is displayed at %v, one tick %s %s, and works at %v", name, b.price(o.side, at.display()), w.inside, against, working)
	}
}

// bandSum shows the arithmetic of book.band.
func bandSum(b *book, side Side, reference Price) string {
	p := &b.settings.Protection
	return fmt.Sprintf("%v %s the greater of %v and %d%% (%v), rounded down = %v", reference, wordsFor(side).sign,
		p.Minimum, p.percent(reference), reference*p.percent(reference)/100, b.price(side, b.band(side, reference)))
}

func (m *Matcher) explainCollar(b *book, o *order) {
	if b.own(o.side).collar == anyPrice {
		return
	}
	source := "last sale"
	if b.lastSale == 0 {
		source = "close"
	}
	m.note("7.31E(a)(1)(B)", "the collar is the %s %s; %s is held one tick inside it", source, bandSum(b, o.side, b.reference()), m.name(o))
}

func (m *Matcher) explainPriceProtection(b *book, o *order, reference Price) {
	w := wordsFor(o.side)
	m.note("7.31E(a)(2)(B)", "the limit is the %s %s; %s at %v is at or %s it",
		w.national, bandSum(b, o.side, reference), m.name(o), b.price(o.side, o.limit), w.beyond)
}

func (m *Matcher) explainSameOwner(t, resting *order) {
	identifier := "MPID"
	switch {
	case t.terms.scope() == ByClient:
		identifier = "Client ID"
	case t.terms.scope() == ByAffiliate:
		identifier = "Affiliate identifier"
	case t.tag != 0 && resting.tag != 0:
		identifier = "MPID and sub-identifier"
	}
	m.note("7.31E(i)(2)", "%s and %s have the same %s, and the taker's modifier is %v",
		m.name(t), m.name(resting), identifier, t.terms.modifier())
}

func (m *Matcher) explainOwnLevel(t, own *order, price Price) {
	m.note("964NY Commentary .02", "%s at %v has the same TPID as %s, whose modifier is %v; this is settled before anything trades at that price",
		m.name(own), price, m.name(t), t.terms.modifier())
}
