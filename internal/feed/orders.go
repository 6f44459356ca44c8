package feed

import (
	"github.com/curb/curb/core"
	wire "github.com/curb/curb/wire/feed"
)

// The order-level messages, in the Integrated Feed's form or in Deep's.

var (
	sides        = [...]wire.Side{core.Buy: wire.SideBuy, core.Sell: wire.SideSell}
	unattributed = wire.NewText5("     ")
)

type trade struct {
	id, size uint32
	price    int32
	auction  wire.TradeCond2 // TradeNotExempt outside one
	how      wire.OptTradeCond1
	nanos    int64
}

// printable is 0 within an auction, whose cross trade carries the volume.
func (t trade) printable() uint8 {
	if t.auction == wire.TradeNotExempt {
		return 1
	}
	return 0
}

func (o *order) capacity() wire.CustIndicator {
	if o.customer {
		return wire.ForCustomer
	}
	return wire.ForNonCustomer
}

func (b *book) detail(t trade) wire.TradeCond4 {
	if t.size < b.roundLot {
		return wire.TradeOddLot
	}
	return wire.TradeNoDetail
}

func (b *book) sendAdd(o *order, nanos int64) {
	ch := b.market.deep
	if ch == nil {
		return
	}
	ns, seq := ch.stamp(b.system, nanos), b.nextSeq(ch)
	if b.market.options {
		(&wire.OptionsAddOrder{
			SourceTimeNS: ns, SeriesIndex: b.id, SeriesSeqNum: seq, OrderID: o.id,
			Price: o.price, Volume: o.size, Side: sides[o.side], FirmID: unattributed, CustIndicator: o.capacity(),
		}).Append(ch.add())
		return
	}
	(&wire.AddOrder{
		SourceTimeNS: ns, SymbolIndex: b.id, SymbolSeqNum: seq, OrderID: o.id,
		Price: o.price, Volume: o.size, Side: sides[o.side], FirmID: unattributed,
	}).Append(ch.add())
}

func (b *book) sendModify(o *order, nanos int64) {
	ch := b.market.deep
	if ch == nil {
		return
	}
	ns, seq := ch.stamp(b.system, nanos), b.nextSeq(ch)
	if b.market.options {
		(&wire.OptionsModifyOrder{
			SourceTimeNS: ns, SeriesIndex: b.id, SeriesSeqNum: seq, OrderID: o.id,
			Price: o.price, Volume: o.size, Side: sides[o.side], CustIndicator: o.capacity(),
		}).Append(ch.add())
		return
	}
	(&wire.ModifyOrder{
		SourceTimeNS: ns, SymbolIndex: b.id, SymbolSeqNum: seq, OrderID: o.id,
		Price: o.price, Volume: o.size, Side: sides[o.side],
	}).Append(ch.add())
}

func (b *book) sendReplace(oldID uint64, o *order, nanos int64) {
	ch := b.market.deep
	if ch == nil {
		return
	}
	ns, seq := ch.stamp(b.system, nanos), b.nextSeq(ch)
	if b.market.options {
		(&wire.OptionsReplaceOrder{
			SourceTimeNS: ns, SeriesIndex: b.id, SeriesSeqNum: seq, OrderID: oldID, NewOrderID: o.id,
			Price: o.price, Volume: o.size, Side: sides[o.side], CustIndicator: o.capacity(),
		}).Append(ch.add())
		return
	}
	(&wire.ReplaceOrder{
		SourceTimeNS: ns, SymbolIndex: b.id, SymbolSeqNum: seq, OrderID: oldID, NewOrderID: o.id,
		Price: o.price, Volume: o.size, Side: sides[o.side],
	}).Append(ch.add())
}

func (b *book) sendDelete(o *order, nanos int64) {
	ch := b.market.deep
	if ch == nil {
		return
	}
	ns, seq := ch.stamp(b.system, nanos), b.nextSeq(ch)
	if b.market.options {
		(&wire.OptionsDeleteOrder{
			SourceTimeNS: ns, SeriesIndex: b.id, SeriesSeqNum: seq, OrderID: o.id,
		}).Append(ch.add())
		return
	}
	(&wire.DeleteOrder{
		SourceTimeNS: ns, SymbolIndex: b.id, SymbolSeqNum: seq, OrderID: o.id,
	}).Append(ch.add())
}

func (b *book) sendExecution(o *order, t trade) {
	ch := b.market.deep
	if ch == nil {
		return
	}
	ns, seq := ch.stamp(b.system, t.nanos), b.nextSeq(ch)
	if b.market.options {
		(&wire.OptionsOrderExecution{
			SourceTimeNS: ns, SeriesIndex: b.id, SeriesSeqNum: seq, OrderID: o.id, TradeID: t.id, Price: t.price, Volume: t.size,
			PrintableFlag: t.printable(), TradeCond1: t.how,
		}).Append(ch.add())
		return
	}
	(&wire.OrderExecution{
		SourceTimeNS: ns, SymbolIndex: b.id, SymbolSeqNum: seq, OrderID: o.id, TradeID: t.id, Price: t.price, Volume: t.size,
		PrintableFlag: t.printable(), TradeCond1: wire.TradeRegular, TradeCond2: t.auction, TradeCond3: wire.TradeInHours, TradeCond4: b.detail(t),
	}).Append(ch.add())
}

func (b *book) sendNonDisplayed(t trade) {
	ch := b.market.deep
	if ch == nil {
		return
	}
	ns, seq := ch.stamp(b.system, t.nanos), b.nextSeq(ch)
	if b.market.options {
		(&wire.OptionsNonDisplayedTrade{
			SourceTimeNS: ns, SeriesIndex: b.id, SeriesSeqNum: seq, TradeID: t.id, Price: t.price, Volume: t.size,
			PrintableFlag: t.printable(), TradeCond1: t.how,
		}).Append(ch.add())
		return
	}
	(&wire.NonDisplayedTrade{
		SourceTimeNS: ns, SymbolIndex: b.id, SymbolSeqNum: seq, TradeID: t.id, Price: t.price, Volume: t.size,
		PrintableFlag: t.printable(), TradeCond1: wire.TradeRegular, TradeCond2: t.auction, TradeCond3: wire.TradeInHours, TradeCond4: b.detail(t),
	}).Append(ch.add())
}

func (b *book) appendRefresh(dst []byte, o *order, seq uint32, nanos int64) []byte {
	second, ns := splitTime(nanos)
	if b.market.options {
		return (&wire.OptionsAddOrderRefresh{
			SourceTime: second, SourceTimeNS: ns, SeriesIndex: b.id, SeriesSeqNum: seq, OrderID: o.id,
			Price: o.price, Volume: o.size, Side: sides[o.side], FirmID: unattributed, CustIndicator: o.capacity(),
		}).Append(dst)
	}
	return (&wire.AddOrderRefresh{
		SourceTime: second, SourceTimeNS: ns, SymbolIndex: b.id, SymbolSeqNum: seq, OrderID: o.id,
		Price: o.price, Volume: o.size, Side: sides[o.side], FirmID: unattributed,
	}).Append(dst)
}
