package core

import "slices"

// Allocation at one price: American Rule 964NY(b).

// allocate trades the taker at level, or applies self-trade prevention there.
// Entitlements count only at the NBBO that the taker met.
func (m *Matcher) allocate(b *book, t *taker, level tick, atNational bool) {
	if t.terms.modifier() != SelfTradeDefault && m.preventAtLevel(b, t, level) {
		return
	}
	m.serveByTime(b, t, level, shownLane, customer)
	if t.open > 0 {
		m.serveBySize(b, t, level, atNational)
	}
	if !t.kind.has(takesDisplayedOnly) {
		m.serveByTime(b, t, level, darkLane, customer)
		m.serveByTime(b, t, level, darkLane, 0)
	}
}

// serveByTime fills the parts of one lane at level that bear the marks in need.
func (m *Matcher) serveByTime(b *book, t *taker, level tick, in lane, need marks) {
	var next part
	for p := m.firstAt(&b.contra(t.side).lanes[in], level); p != 0 && t.open > 0; p = next {
		next = m.behind(p)
		if _, o := m.orderOf(p); o.marks&need == need {
			if m.explainer != nil {
				m.explainByTime(o, in)
			}
			m.trade(b, t, p, min(t.open, m.sizeOf(p, o)), level, in)
		}
	}
}

// serveBySize shares the taker among displayed interest once the Customers
// there are filled: entitled quotes, then the others pro rata.
func (m *Matcher) serveBySize(b *book, t *taker, level tick, atNational bool) {
	shown := &b.contra(t.side).lanes[shownLane]
	first := m.firstAt(shown, level)
	if first == 0 {
		return
	}
	var others uint64
	for p := first; p != 0; p = m.behind(p) {
		others += uint64(m.sizeOf(p, &m.orders[p]))
	}
	var pool pool
	balance := uint64(t.open)
	if atNational {
		m.entitle(b, t, first, &pool)
		balance, others = m.serveEntitled(&pool, balance, others)
	}
	shared := min(balance, others)
	m.topUp(&pool, balance-shared)

	// The others' shares are fixed before any trade changes the queue.
	cut := m.apportionLevel(first, shared, others)
	for _, q := range pool.quotes[:pool.count] {
		if q.gets > 0 {
			m.trade(b, t, part(q.ref), Quantity(q.gets), level, shownLane)
		}
	}
	var next part
	for p := m.firstAt(shown, level); p != 0 && shared > 0; p = next {
		next = m.behind(p)
		if o := &m.orders[p]; o.marks&entitled == 0 {
			size := uint64(m.sizeOf(p, o))
			gets := cut.share(size)
			if m.explainer != nil {
				m.explainProRata(o, shared, size, others, gets)
			}
			if gets > 0 {
				m.trade(b, t, p, Quantity(gets), level, shownLane)
			}
		}
	}
	for _, q := range pool.quotes[:pool.count] {
		m.orders[q.ref].marks &^= entitled
	}
}

// proRata hands out amount among sizes that sum to total. Each share is rounded
// down; then one more goes to each by largest fraction, larger size, and time.
type proRata struct {
	amount, total uint64
	// Claims above threshold get one more, as do the first ties at it.
	threshold uint64
	ties      int
}

// claim orders by fraction, then size. An options size has 20 bits and a
// level's total at most 44, so it fits.
func (r *proRata) claim(size uint64) uint64 { return r.amount*size%r.total<<20 | size }

// share must be called for each size in turn, by time.
func (r *proRata) share(size uint64) uint64 {
	gets := r.amount * size / r.total
	if claim := r.claim(size); claim > r.threshold {
		gets++
	} else if claim == r.threshold && r.ties > 0 {
		r.ties--
		gets++
	}
	return gets
}

// apportionLevel prepares the shares of the parts from first on that are not
// entitled.
func (m *Matcher) apportionLevel(first part, amount, total uint64) proRata {
	r := proRata{amount: amount, total: total, threshold: ^uint64(0)}
	if amount == 0 || amount == total {
		return r
	}
	claims, left := m.fractions[:0], amount
	for p := first; p != 0; p = m.behind(p) {
		if o := &m.orders[p]; o.marks&entitled == 0 {
			size := uint64(m.sizeOf(p, o))
			left -= amount * size / total
			claims = append(claims, r.claim(size))
		}
	}
	r.award(claims, left)
	return r
}

// award picks the claims that get one of the left contracts.
func (r *proRata) award(claims []uint64, left uint64) {
	if left > 0 {
		slices.Sort(claims)
		winners := claims[len(claims)-int(left):]
		r.threshold = winners[0]
		for r.ties < len(winners) && winners[r.ties] == r.threshold {
			r.ties++
		}
	}
}
