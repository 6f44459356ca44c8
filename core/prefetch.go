package core

import "unsafe"

// A large book lives in memory, not in cache, and a command follows a chain of
// links through it: id, order, neighbours; book, page, queue. Prefetch walks a
// whole batch down those chains one link at a time, so that the misses of each
// step overlap.

// Hint describes a command that is about to come.
type Hint struct {
	// Key is the order that it names: the one that arrives, unless it cancels or
	// replaces another.
	Key Key
	// Price is the limit of the order that arrives, or 0 if none does.
	Price  Price
	Symbol SymbolID
	Side   Side
}

const (
	// MaxHints is the most that one call of Prefetch looks at.
	MaxHints = 32
	// ordersOutgrowCache is about how many fit a core's own cache.
	ordersOutgrowCache = 1 << 14
)

// lines collects addresses to prefetch. They are never read through.
type lines struct {
	at    [256]unsafe.Pointer
	count uint8
}

func want[T order | link | idSlot | page | book | ladder | tick | uint32](l *lines, p *T) {
	l.at[l.count] = unsafe.Pointer(p)
	l.count++
}

func (l *lines) fetch() {
	prefetch(&l.at[0], int(l.count))
	l.count = 0
}

// WantsHints reports whether the books have grown large enough for Prefetch to
// be worth its cost.
func (m *Matcher) WantsHints() bool { return len(m.ids.slots) > firstSlots }

// Prefetch starts loading what a batch of commands will need. It changes
// nothing, and a wrong hint costs only time.
func (m *Matcher) Prefetch(hints []Hint) {
	hints = hints[:min(len(hints), MaxHints)]
	l, deep := &m.lines, m.resting >= ordersOutgrowCache
	if len(hints) < 2 {
		return
	}
	var hashes [MaxHints]uint32
	for i := range hints {
		hashes[i] = m.ids.hash(hints[i].Key.ID, hints[i].Key.Owner)
		want(l, &m.ids.slots[m.ids.home(hashes[i])])
	}
	if !deep {
		l.fetch()
		return
	}
	for i := range hints {
		if b := m.bookOf(hints[i].Symbol); b != nil && (i == 0 || hints[i].Symbol != hints[i-1].Symbol) {
			b.want(l)
		}
	}
	l.fetch()

	var refs [MaxHints]Ref
	for i := range hints {
		refs[i] = m.ids.guess(hashes[i])
		want(l, &m.orders[refs[i]])
		if b := m.bookOf(hints[i].Symbol); b != nil {
			want(l, &m.pages[b.own(hints[i].Side).lanes[shownLane].root])
		}
	}
	l.fetch()

	var queues [MaxHints]*uint32
	for i := range hints {
		if k := &m.orders[refs[i]].link; refs[i] != 0 && k.place != 0 {
			want(l, m.linkOf(k.prev))
			want(l, m.linkOf(k.next))
			want(l, &m.pages[k.place>>6])
			want(l, &m.pages[k.place>>6].slots[k.place&63])
		}
		if queues[i] = m.queueOf(&hints[i]); queues[i] != nil {
			want(l, queues[i])
		}
	}
	l.fetch()
	m.prefetchTails(queues[:len(hints)])
}

// prefetchTails loads the first part of each queue, and then the last.
func (m *Matcher) prefetchTails(queues []*uint32) {
	l := &m.lines
	for _, queue := range queues {
		if queue != nil {
			want(l, m.linkOf(part(*queue)))
		}
	}
	l.fetch()
	for _, queue := range queues {
		if queue != nil {
			want(l, m.linkOf(m.linkOf(part(*queue)).prev))
		}
	}
	l.fetch()
}

func (b *book) want(l *lines) {
	want(l, b)
	want(l, &b.floating)
	for side := range b.sides {
		want(l, &b.sides[side].away)
		want(l, &b.sides[side].lanes[darkLane])
	}
}

// guess returns the order that a hash most likely names, without loading it.
func (t *idTable) guess(hash uint32) Ref {
	i := t.home(hash)
	for t.slots[i].ref != 0 && t.slots[i].hash != hash {
		i = t.after(i)
	}
	return t.slots[i].ref
}

// queueOf returns the slot of the displayed queue that an arrival would join, or
// nil if there is no such queue yet.
func (m *Matcher) queueOf(h *Hint) *uint32 {
	b := m.bookOf(h.Symbol)
	if b == nil || h.Price <= 0 || h.Price > b.maxPrice {
		return nil
	}
	position := uint64(h.Side.view(b.grid.floor(h.Price)) + origin)
	for at := b.own(h.Side).lanes[shownLane].root; at != 0; {
		pg := &m.pages[at]
		slot := pg.slotOf(position)
		if slot >= 64 || pg.used>>slot&1 == 0 {
			break
		}
		if pg.shift == 0 {
			return &pg.slots[slot]
		}
		at = pg.slots[slot]
	}
	return nil
}
