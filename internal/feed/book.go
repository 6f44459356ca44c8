package feed

import (
	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/display"
	"github.com/curb/curb/internal/venue"
	wire "github.com/curb/curb/wire/feed"
)

// source is what the publishing thread keeps for one shard.
type source struct {
	Source
	index  uint8
	orders []order // by core.Ref
	levels levels
	// moved is the series whose Top quote may be out of date, since movedNanos.
	moved      *book
	movedNanos int64
	auction    auction
	imbalance  imbalance // its prices come ahead of it
}

// order is a displayed order, in 32 bytes. With no size it is not displayed.
type order struct {
	id         uint64
	price      int32 // in its book's scale
	size       uint32
	next, prev core.Ref
	side       core.Side
	customer   bool
}

// book is one symbol as subscribers know it.
type book struct {
	id      uint32
	index   int32  // in Venue.Symbols
	ordinal uint32 // from 1 in its market; 0 until it is announced
	market  *market
	system  uint8
	scale   venue.PriceScale
	fixed   bool // its shard decides its scale
	state   core.State
	// session is the part of the day, which a halt does not change.
	session wire.MarketState
	close   core.Price
	// leads marks the first series of its underlying, whose mapping goes before it.
	leads    bool
	roundLot uint32
	seq      [2]uint32 // of its last message, by channelKind.lane

	// Its orders are one list in order of posting, which is queue order at each price.
	first, last core.Ref
	count       int32
	fourPlaces  int32 // how many have a price that needs four decimal places

	roots [2]uint32 // its levels by side, if Top is on
	// These are as last published.
	quote     quote
	imbalance imbalance
}

func (b *book) nextSeq(ch *channel) uint32 {
	b.seq[ch.lane()]++
	return b.seq[ch.lane()]
}

func (p *Publisher) apply(s *source, c *display.Change) {
	b := &p.books[c.Symbol]
	if s.moved != nil && (s.moved != b || s.movedNanos != c.TimeNanos) {
		p.quote(s)
	}
	if b.market == nil {
		b.market = &p.markets[p.venue.Symbols[c.Symbol].Market()]
	}
	if c.Kind == display.Status {
		p.noteStock(c)
	}
	if b.market.listed == nil {
		return // none of its channels is on
	}
	if c.TimeNanos == 0 { // a shard that has run no command has no time
		c.TimeNanos = p.clock.Wall(p.now)
	}
	switch c.Kind {
	case display.Status:
		p.status(s, b, c)
	case display.Posted:
		p.posted(s, b, c)
	case display.Replaced:
		p.replaced(s, b, c)
	case display.Shrunk:
		s.shrunk(b, c.Ref, uint32(c.Size), c.TimeNanos)
	case display.Executed:
		p.traded(s, b, c, wire.OptTradeElectronic)
	default:
		p.applyRare(s, b, c)
	}
	if b.market.top != nil {
		s.moved, s.movedNanos = b, c.TimeNanos
	}
}

// applyRare takes the changes that continuous trading does not make.
func (p *Publisher) applyRare(s *source, b *book, c *display.Change) {
	switch c.Kind {
	case display.Restated:
		p.restated(s, b, c)
	case display.CrossPrint:
		p.traded(s, b, c, wire.OptTradeCross)
	case display.CubeExecuted:
		p.traded(s, b, c, wire.OptTradeCUBE)
	case display.LegExecuted:
		p.traded(s, b, c, wire.OptTradeLegs)
	case display.LegPrint:
		p.traded(s, b, c, wire.OptTradeComplex)
	case display.CubeStarted:
		b.sendRFQ(c, wire.RFQStart)
	case display.CubeEnded:
		b.sendRFQ(c, wire.RFQEnd)
	case display.AuctionPrint:
		s.auction = auction{state: c.State, id: c.TradeID, volume: c.Volume, unfilled: 2 * c.Volume}
	case display.AuctionFill:
		p.auctionFill(s, b, c)
	case display.Collar:
		s.imbalance.collars[c.Side] = c.Price
	case display.Reference:
		s.imbalance.reference = c.Price
	case display.Imbalance:
		p.imbalance(s, b, c)
	}
}

// posted sends the order to the back of its price, in a way that any reader of
// NYSE's feeds will follow: a ModifyOrder loses its place only with a new price.
func (p *Publisher) posted(s *source, b *book, c *display.Change) {
	price, carried := p.fit(b, c.Price, c.TimeNanos)
	o := &s.orders[c.Ref]
	if !carried || o.id == c.OrderID && o.price == price {
		s.shrunk(b, c.Ref, 0, c.TimeNanos)
	}
	if !carried {
		return
	}
	old := *o
	if old.size > 0 {
		s.resize(b, c.Ref, 0)
	}
	*o = order{id: c.OrderID, price: price, side: c.Side, customer: c.Customer}
	s.resize(b, c.Ref, uint32(c.Size))
	switch {
	case old.size == 0:
		b.sendAdd(o, c.TimeNanos)
	case old.id == o.id:
		b.sendModify(o, c.TimeNanos)
	default:
		b.sendReplace(old.id, o, c.TimeNanos)
	}
}

// replaced sends one message where the former order was displayed. It sends two if an option's
// capacity changes, because the first release's subscriber keeps the capacity across a replace.
func (p *Publisher) replaced(s *source, b *book, c *display.Change) {
	former := &s.orders[c.Former()]
	price, carried := p.fit(b, c.Price, c.TimeNanos)
	if !carried || former.size == 0 || b.market.options && former.customer != c.Customer {
		if s.shrunk(b, c.Former(), 0, c.TimeNanos); carried {
			p.posted(s, b, c)
		}
		return
	}
	o, formerID := &s.orders[c.Ref], former.id
	s.resize(b, c.Former(), 0)
	*o = order{id: c.OrderID, price: price, side: c.Side, customer: c.Customer}
	s.resize(b, c.Ref, uint32(c.Size))
	b.sendReplace(formerID, o, c.TimeNanos)
}

// restated sends an order that is part of a whole book, after that book's SymbolClear.
func (p *Publisher) restated(s *source, b *book, c *display.Change) {
	o := &s.orders[c.Ref]
	if o.size > 0 {
		return
	}
	price, carried := p.fit(b, c.Price, c.TimeNanos)
	if !carried {
		return
	}
	*o = order{id: c.OrderID, price: price, side: c.Side, customer: c.Customer}
	s.resize(b, c.Ref, uint32(c.Size))
	if ch := b.market.deep; ch != nil {
		b.appendRefresh(ch.add(), o, b.nextSeq(ch), c.TimeNanos)
	}
}

func (s *source) shrunk(b *book, ref core.Ref, size uint32, nanos int64) {
	o := &s.orders[ref]
	if o.size == 0 || o.size == size {
		return
	}
	if s.resize(b, ref, size); size == 0 {
		b.sendDelete(o, nanos)
	} else {
		b.sendModify(o, nanos)
	}
}

func (p *Publisher) traded(s *source, b *book, c *display.Change, how wire.OptTradeCond1) {
	if t, carried := p.execute(s, b, c, trade{auction: wire.TradeNotExempt, how: how}); carried {
		b.sendTopTrade(t)
	}
}

// execute completes t and reports it at its own price, which for a sliding order
// is not the one displayed. A print with no order has Ref 0, which has no size.
func (p *Publisher) execute(s *source, b *book, c *display.Change, t trade) (_ trade, carried bool) {
	if t.price, carried = p.fit(b, c.Price, c.TimeNanos); carried {
		o := &s.orders[c.Ref]
		t.id, t.size, t.nanos = c.TradeID, uint32(c.Size), c.TimeNanos
		if o.size >= uint32(c.Shown)+t.size {
			s.resize(b, c.Ref, o.size-t.size)
			b.sendExecution(o, t)
		} else {
			b.sendNonDisplayed(t)
		}
	}
	s.shrunk(b, c.Ref, uint32(c.Shown), c.TimeNanos)
	return t, carried
}

// resize sets an order's size. From 0 it joins the back of its book, and at 0 it
// leaves.
func (s *source) resize(b *book, ref core.Ref, size uint32) {
	o := &s.orders[ref]
	if b.market.top != nil {
		b.roots[o.side] = s.levels.change(b.roots[o.side], o, int64(size)-int64(o.size))
	}
	if o.size == 0 {
		s.link(b, ref)
	} else if size == 0 {
		s.unlink(b, ref)
	}
	o.size = size
}

func (s *source) link(b *book, ref core.Ref) {
	o := &s.orders[ref]
	o.prev, o.next = b.last, 0
	if b.last == 0 {
		b.first = ref
	} else {
		s.orders[b.last].next = ref
	}
	b.last = ref
	b.tally(o, 1)
}

func (s *source) unlink(b *book, ref core.Ref) {
	o := &s.orders[ref]
	if o.prev == 0 {
		b.first = o.next
	} else {
		s.orders[o.prev].next = o.next
	}
	if o.next == 0 {
		b.last = o.prev
	} else {
		s.orders[o.next].prev = o.prev
	}
	b.tally(o, -1)
}

func (b *book) tally(o *order, by int32) {
	b.count += by
	if b.scale == venue.SixPlaces && o.price%1000 != 0 || b.scale == venue.FourPlaces && o.price%10 != 0 {
		b.fourPlaces += by
	}
}
