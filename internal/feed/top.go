package feed

import (
	"github.com/curb/curb/core"
	wire "github.com/curb/curb/wire/feed"
)

// level is the displayed size at one price, and a node of a treap.
type level struct {
	volume, customer int64
	key              int32 // the price, negated for offers, so that the best is highest
	weight           uint32
	child            [2]uint32 // worse, better
}

// levels holds the treaps of all of a shard's series, so that a thin series costs
// only the levels that it has. Node 0 stands for none, and stays empty.
type levels struct {
	nodes  []level // never outgrows its capacity: each level has an order
	free   uint32
	random uint64
}

// change adds size, which may be negative, at o's price, and returns the new root.
func (l *levels) change(at uint32, o *order, size int64) uint32 {
	key := o.price
	if o.side == core.Sell {
		key = -key
	}
	if at == 0 {
		at = l.take(key)
	}
	n := &l.nodes[at]
	if key == n.key {
		if n.volume += size; o.customer {
			n.customer += size
		}
		if n.volume > 0 {
			return at
		}
		rest := l.join(n.child[0], n.child[1])
		n.child[0], l.free = l.free, at
		return rest
	}
	way := 0
	if key > n.key {
		way = 1
	}
	below := l.change(n.child[way], o, size)
	if c := &l.nodes[below]; c.weight > n.weight {
		n.child[way], c.child[1-way] = c.child[1-way], at
		return below
	}
	n.child[way] = below
	return at
}

func (l *levels) take(key int32) uint32 {
	at := l.free
	if at == 0 {
		at, l.nodes = uint32(len(l.nodes)), l.nodes[:len(l.nodes)+1]
	} else {
		l.free = l.nodes[at].child[0]
	}
	l.random = l.random*6364136223846793005 + 1442695040888963407
	l.nodes[at] = level{key: key, weight: uint32(l.random >> 32)}
	return at
}

func (l *levels) join(worse, better uint32) uint32 {
	if worse == 0 || better == 0 {
		return worse | better
	}
	w, b := &l.nodes[worse], &l.nodes[better]
	if w.weight > b.weight {
		w.child[1] = l.join(w.child[1], better)
		return worse
	}
	b.child[0] = l.join(worse, b.child[0])
	return better
}

func (l *levels) best(at uint32) best {
	n := &l.nodes[at]
	for n.child[1] != 0 {
		n = &l.nodes[n.child[1]]
	}
	return best{max(n.key, -n.key), clamp(uint64(n.volume)), clamp(uint64(n.customer))}
}

type best struct {
	price            int32
	volume, customer uint32
}

type quote struct {
	bid, ask best
	halted   bool
}

// quote publishes the moved series' best prices if they differ. It runs once a
// command is done with the series, so a replaced quote shows no empty side between.
func (p *Publisher) quote(s *source) {
	b := s.moved
	if b == nil {
		return
	}
	s.moved = nil
	q := quote{s.levels.best(b.roots[core.Buy]), s.levels.best(b.roots[core.Sell]), b.state == core.Halted}
	if q != b.quote {
		b.quote = q
		b.sendQuote(s.movedNanos)
	}
}

func (b *book) sendQuote(nanos int64) {
	ch := b.market.top
	rest := ch.stamp(b.system, nanos)
	b.appendQuote(ch.add(), b.nextSeq(ch), rest)
}

func (b *book) appendQuote(dst []byte, seq, nanos uint32) []byte {
	q := &b.quote
	m := wire.OptionsQuote{
		SourceTimeNS: nanos, SeriesIndex: b.id, SeriesSeqNum: seq, QuoteCondition: wire.QuoteRegular,
		AskPrice: q.ask.price, AskVolume: q.ask.volume, AskCustomerVolume: q.ask.customer,
		BidPrice: q.bid.price, BidVolume: q.bid.volume, BidCustomerVolume: q.bid.customer,
	}
	if q.halted {
		m.QuoteCondition = wire.QuoteHalted
	}
	return m.Append(dst)
}

func (b *book) sendTopTrade(t trade) {
	ch := b.market.top
	if ch == nil {
		return
	}
	m := wire.OptionsTrade{
		SeriesIndex: b.id, SeriesSeqNum: b.nextSeq(ch), TradeID: t.id, Price: t.price, Volume: t.size,
		TradeCond1: t.how, TradeCond2: byte(t.auction), TradeCond4: ' ',
	}
	m.SourceTime, m.SourceTimeNS = splitTime(t.nanos)
	m.Append(ch.add())
}
