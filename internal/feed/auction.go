package feed

import (
	"math"
	"time"

	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/display"
	"github.com/curb/curb/internal/venue"
	wire "github.com/curb/curb/wire/feed"
)

// Auctions: imbalances before them, cross trades after them, and a CUBE's RFQ.

// auctionKinds is by the state that an auction ends.
var auctionKinds = [...]struct {
	imbalance wire.AuctionType
	cross     wire.CrossType
	condition wire.TradeCond2
}{
	core.PreOpen: {wire.AuctionCoreOpening, wire.CrossOpening, wire.TradeOpening},
	core.Halted:  {wire.AuctionReopening, wire.CrossReopening, wire.TradeReopening},
	core.Open:    {wire.AuctionClosing, wire.CrossClosing, wire.TradeClosing},
	core.Closed:  {wire.AuctionCoreOpening, wire.CrossOpening, wire.TradeOpening},
}

// auction is the one whose fills a shard is reporting.
type auction struct {
	state    core.State
	id       uint32
	volume   uint64
	unfilled uint64 // counting both sides
}

// auctionFill prints the whole auction after its last fill. Top has no cross trade,
// and gets each pair of fills as one trade.
func (p *Publisher) auctionFill(s *source, b *book, c *display.Change) {
	a := &s.auction
	t, carried := p.execute(s, b, c, trade{auction: auctionKinds[a.state].condition, how: wire.OptTradeElectronic})
	if carried && c.Side == core.Sell {
		b.sendTopTrade(t)
	}
	if a.unfilled -= uint64(c.Size); a.unfilled > 0 || !carried {
		return
	}
	for t.id = a.id; a.volume > 0; a.volume -= uint64(t.size) {
		t.size = clamp(a.volume)
		b.sendCross(t, auctionKinds[a.state].cross)
	}
}

func clamp(size uint64) uint32 { return uint32(min(size, math.MaxUint32)) }

func (b *book) sendCross(t trade, kind wire.CrossType) {
	ch := b.market.deep
	if ch == nil {
		return
	}
	ns, seq := ch.stamp(b.system, t.nanos), b.nextSeq(ch)
	if b.market.options {
		(&wire.OptionsCrossTrade{
			SourceTimeNS: ns, SeriesIndex: b.id, SeriesSeqNum: seq, CrossID: t.id, Price: t.price, Volume: t.size, CrossType: kind,
		}).Append(ch.add())
		return
	}
	(&wire.CrossTrade{
		SourceTimeNS: ns, SymbolIndex: b.id, SymbolSeqNum: seq, CrossID: t.id, Price: t.price, Volume: t.size, CrossType: kind,
	}).Append(ch.add())
}

// imbalance is zero for a book with no auction to speak of.
type imbalance struct {
	price, reference     core.Price
	collars              [2]core.Price // by the side that each bounds from behind
	paired, size, market uint32
	side                 core.Side
}

// imbalance completes what the shard's last three changes began, and sends it if
// it is news.
func (p *Publisher) imbalance(s *source, b *book, c *display.Change) {
	next := s.imbalance
	next.price, next.paired, next.size, next.market, next.side = c.Price, clamp(c.Volume), uint32(c.Size), uint32(c.Shown), c.Side
	if next == b.imbalance {
		return
	}
	p.fit(b, next.price, c.TimeNanos)
	b.imbalance = next
	for _, ch := range [...]*channel{b.market.deep, b.market.top} {
		if ch != nil {
			p.appendImbalance(ch.add(), b, b.nextSeq(ch), c.TimeNanos)
		}
	}
}

// appendImbalance gives 0 for a price that the book's scale cannot carry.
func (p *Publisher) appendImbalance(dst []byte, b *book, seq uint32, nanos int64) []byte {
	i, side := &b.imbalance, wire.SideNone
	if i.size > 0 {
		side = sides[i.side]
	}
	price, _ := scaled(i.price, b.scale)
	low, _ := scaled(i.collars[core.Buy], b.scale)
	high, _ := scaled(i.collars[core.Sell], b.scale)
	second, ns := splitTime(nanos)
	if b.market.options {
		m := wire.OptionsImbalance{
			SourceTime: second, SourceTimeNS: ns, SeriesIndex: b.id, SeriesSeqNum: seq, AuctionType: auctionKinds[b.state].imbalance,
			PairedQty: i.paired, TotalImbalanceQty: i.size, MarketImbalanceQty: i.market, ImbalanceSide: side,
			IndicativeMatchPrice: price, LowerCollar: low, UpperCollar: high,
		}
		return m.Append(dst)
	}
	m := wire.Imbalance{
		SourceTime: second, SourceTimeNS: ns, SymbolIndex: b.id, SymbolSeqNum: seq, AuctionType: auctionKinds[b.state].imbalance,
		PairedQty: i.paired, TotalImbalanceQty: i.size, MarketImbalanceQty: i.market, ImbalanceSide: side,
		IndicativeMatchPrice: price, LowerCollar: low, UpperCollar: high, AuctionTime: p.auctionTime(b.state), UnpairedSide: wire.SideNone,
	}
	m.ReferencePrice, _ = scaled(i.reference, b.scale)
	return m.Append(dst)
}

// auctionTime is HHMM on the schedule's clocks, or 0 for an auction with no time.
func (p *Publisher) auctionTime(state core.State) uint16 {
	if p.schedule == nil || state == core.Halted {
		return 0
	}
	at := p.schedule.Times[venue.Open]
	if state == core.Open {
		at = p.schedule.Times[venue.Closed]
	}
	return uint16(at/time.Hour*100 + at%time.Hour/time.Minute)
}

func (b *book) sendRFQ(c *display.Change, status wire.RFQStatus) {
	m := wire.OptionsSeriesRFQ{
		SeriesIndex: b.id, Side: sides[c.Side], RFQType: wire.RFQCUBE, Capacity: wire.CapacityNone,
		TotalQuantity: uint32(c.Size), AuctionID: c.OrderID, RFQStatus: status,
	}
	if c.Customer {
		m.Capacity = wire.CapacityCustomer
	}
	m.SourceTime, m.SourceTimeNS = splitTime(c.TimeNanos)
	m.WorkingPrice, _ = scaled(c.Price, b.scale) // every option price fits
	for _, ch := range [...]*channel{b.market.deep, b.market.top} {
		if ch != nil {
			m.SeriesSeqNum = b.nextSeq(ch)
			m.Append(ch.add())
		}
	}
}
