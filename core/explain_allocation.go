package core

import "fmt"

func (m *Matcher) explainByTime(o *order, in lane) {
	if in == shownLane {
		m.note("964NY(b)", "%s is a displayed Customer: first, by time", m.name(o))
	} else {
		m.note("project", "%s is undisplayed here: after all displayed size, Customers first, then by time", m.name(o))
	}
}

func (m *Matcher) quoteName(q *entitlement) string { return m.name(&m.orders[q.ref]) }

func (m *Matcher) explainDirected(p *pool, balance uint64, rules *Entitlements) {
	m.note("project", "the order is directed to %s, whose share is %d%% of %d = %d",
		m.quoteName(&p.quotes[0]), rules.DirectedPercent, balance, p.quotes[0].share)
}

func (m *Matcher) explainSmall(p *pool, rules *Entitlements) {
	m.note("project", "an order of %d or fewer goes to the Primary Specialist: the share of %s is all %d",
		rules.SmallOrder, m.quoteName(&p.quotes[0]), p.quotes[0].share)
}

func (m *Matcher) explainPool(p *pool, weights poolWeights, balance, amount uint64, rules *Entitlements, capped bool) {
	m.note("964.2NY(b)(2)", "the Specialist Pool is entitled to %d%% of %d = %d", rules.PoolPercent, balance, amount)
	var total uint64
	for _, weight := range weights[:p.count] {
		total += weight
	}
	for i := range p.count {
		q, why := &p.quotes[i], ""
		if m.orders[q.ref].firm == rules.Primary {
			why = fmt.Sprintf(", the Primary, weighs %d x %d", rules.PrimaryWeight, q.size)
			if capped {
				why += ", capped because all quote the same size"
			}
		}
		text := fmt.Sprintf("%s%s: pool share %s", m.quoteName(q), why, quotient(amount, weights[i], total))
		if exact := amount * weights[i] / total; uint64(q.share) < exact || uint64(q.share) > exact+1 {
			m.note("964.2NY(b)(3)(A)", "%s, which is %d once every share is held to its quote's size", text, q.share)
		} else {
			m.note("964.2NY(b)(3)(A)", "%s, apportioned as %d", text, q.share)
		}
	}
}

func (m *Matcher) explainGreaterOf(q *entitlement, balance, unserved, proRata uint64) {
	m.note("964.2NY(b)(1)(iv)", "%s: pro rata %s, rounded to %d; the greater of that and its share of %d, within its size %d and the balance, is %d",
		m.quoteName(q), quotient(balance, uint64(q.size), unserved), proRata, q.share, q.size, q.gets)
}

func (m *Matcher) explainTopUp(q *entitlement, more uint64) {
	m.note("964NY(b)(3)", "%s gets %d more, since all other displayed interest is filled", m.quoteName(q), more)
}

func (m *Matcher) explainProRata(o *order, amount, size, total, gets uint64) {
	m.note("964NY(b)(3)", "%s: size pro rata %s, apportioned as %d", m.name(o), quotient(amount, size, total), gets)
}

// quotient shows amount x part / whole to two places, rounded down.
func quotient(amount, part, whole uint64) string {
	return fmt.Sprintf("%d x %d / %d = %d.%02d", amount, part, whole, amount*part/whole, amount*part%whole*100/whole)
}
