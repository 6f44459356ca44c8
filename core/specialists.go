package core

import "slices"

// Participation entitlements: American Rule 964.2NY, as amended by Release
// 34-81928.

// pool is the entitled quotes at one price, in the order they are served. A
// firm that quotes through several Owners is entitled on its earliest quote.
type pool struct {
	quotes [MaxSpecialists + 1]entitlement
	count  int
}

type entitlement struct {
	ref   Ref
	size  uint32
	share uint32 // its guarantee
	gets  uint32
}

// entitle finds the entitled quotes in the queue at first, and their shares.
func (m *Matcher) entitle(b *book, t *taker, first part, pool *pool) {
	rules, balance := &b.settings.Entitlements, uint64(t.open)
	if m.join(pool, first, t.directed) {
		pool.quotes[0].share = uint32(balance * uint64(rules.DirectedPercent) / 100)
		if m.explainer != nil {
			m.explainDirected(pool, balance, rules)
		}
		return
	}
	hasPrimary := m.join(pool, first, rules.Primary)
	if hasPrimary && t.marks&small != 0 {
		pool.quotes[0].share = uint32(balance)
		if m.explainer != nil {
			m.explainSmall(pool, rules)
		}
		return
	}
	for p := first; p != 0 && len(rules.Specialists) > 0; p = m.behind(p) {
		if o := &m.orders[p]; o.kind.IsQuote() && slices.Contains(rules.Specialists, o.firm) && !m.inPool(pool, o.firm) {
			m.add(pool, Ref(p))
		}
	}
	if pool.count == 0 {
		return
	}
	amount := balance * uint64(rules.PoolPercent) / 100
	var weights poolWeights
	capped := pool.weigh(&weights, rules, hasPrimary)
	pool.divide(&weights, amount)
	if m.explainer != nil {
		m.explainPool(pool, weights, balance, amount, rules, capped)
	}
}

// join adds firm's quote to the pool, if it has one in the queue at first.
func (m *Matcher) join(pool *pool, first part, firm FirmID) bool {
	for p := first; p != 0 && firm != 0; p = m.behind(p) {
		if o := &m.orders[p]; o.firm == firm && o.kind.IsQuote() {
			m.add(pool, Ref(p))
			return true
		}
	}
	return false
}

func (m *Matcher) add(pool *pool, ref Ref) {
	m.orders[ref].marks |= entitled
	pool.quotes[pool.count] = entitlement{ref: ref, size: uint32(m.orders[ref].open)}
	pool.count++
}

func (m *Matcher) inPool(pool *pool, firm FirmID) bool {
	for _, q := range pool.quotes[:pool.count] {
		if m.orders[q.ref].firm == firm {
			return true
		}
	}
	return false
}

type poolWeights [MaxSpecialists + 1]uint64

// weigh gives each quote its size as weight, the Primary's multiplied:
// (b)(3)(A). It reports whether the cap on equal quotes cut the Primary's.
func (p *pool) weigh(weights *poolWeights, rules *Entitlements, hasPrimary bool) (capped bool) {
	equal := p.count > 1
	for i, q := range p.quotes[:p.count] {
		weights[i] = uint64(q.size)
		equal = equal && q.size == p.quotes[0].size
	}
	if !hasPrimary {
		return false
	}
	weights[0] *= uint64(rules.PrimaryWeight)
	limit, others := rules.CapMany, uint64(p.count-1)
	if others == 1 {
		limit = rules.CapOne
	}
	// With w for each other, the Primary's part is Num/Den at a weight of
	// Num x others, when w is Den - Num.
	each, primary := uint64(limit.Den-limit.Num), uint64(limit.Num)*others
	if !equal || uint64(rules.PrimaryWeight)*each <= primary {
		return false
	}
	for i := range p.count {
		weights[i] = each
	}
	weights[0] = primary
	return true
}

// divide apportions amount by weight. A share above its quote's size is fixed
// at that size, and the others are apportioned again.
func (p *pool) divide(weights *poolWeights, amount uint64) {
	open := uint64(1)<<p.count - 1
	for again := true; again && open != 0; {
		p.apportion(weights, open, amount)
		again = false
		for i := range p.count {
			if q := &p.quotes[i]; q.share > q.size {
				q.share, again = q.size, true
				amount -= uint64(q.size)
				open &^= 1 << i
			}
		}
	}
}

// apportion divides amount among the quotes whose bits are set in open, with
// the rounding of proRata.
func (p *pool) apportion(weights *poolWeights, open, amount uint64) {
	var total uint64
	for i := range p.count {
		total += weights[i] * (open >> i & 1)
	}
	left := amount
	for i := range p.count {
		if open>>i&1 != 0 {
			p.quotes[i].share = uint32(amount * weights[i] / total)
			left -= uint64(p.quotes[i].share)
		}
	}
	for ; left > 0; left-- {
		best, bestFraction := -1, uint64(0)
		for i := range p.count {
			fraction := amount * weights[i] % total
			if open>>i&1 != 0 && (best < 0 || fraction > bestFraction || fraction == bestFraction && weights[i] > weights[best]) {
				best, bestFraction = i, fraction
			}
		}
		p.quotes[best].share++
		open &^= 1 << best
	}
}

// serveEntitled gives each quote in turn the greater of its share and its pro
// rata share: (b)(1)(iv). It returns the balance and the size still unserved.
func (m *Matcher) serveEntitled(p *pool, balance, unserved uint64) (uint64, uint64) {
	for i := range p.count {
		q := &p.quotes[i]
		size := uint64(q.size)
		proRata := (2*balance*size + unserved) / (2 * unserved)
		q.gets = uint32(min(max(uint64(q.share), proRata), size, balance))
		if m.explainer != nil {
			m.explainGreaterOf(q, balance, unserved, proRata)
		}
		balance -= uint64(q.gets)
		unserved -= size
	}
	return balance, unserved
}

// topUp gives the entitled quotes, in turn, what nobody else could take.
func (m *Matcher) topUp(p *pool, left uint64) {
	for i := range p.count {
		q := &p.quotes[i]
		more := min(left, uint64(q.size-q.gets))
		if m.explainer != nil && more > 0 {
			m.explainTopUp(q, more)
		}
		q.gets += uint32(more)
		left -= more
	}
}
