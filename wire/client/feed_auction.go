package client

import (
	"github.com/curb/curb/wire/feed"
	"github.com/curb/curb/wire/pillar"
)

// TradeCondition says how a trade came about.
type TradeCondition uint8

// The conditions. Top shows an auction's trades as TradeRegular, and sets FeedEvent.Auction.
const (
	TradeRegular TradeCondition = iota
	TradeOpening
	TradeReopening
	TradeClosing
	TradeQCC
	TradeCUBE
	// TradeLeg is a complex order's trade with an order in this series.
	TradeLeg
	// TradeComplex is this series' part of a trade between two complex orders.
	TradeComplex
)

// Imbalance is what a book's next auction would do. Prices have pillar.PriceScale
// to the dollar, and are 0 where there is none.
type Imbalance struct {
	Auction feed.AuctionType // 0 if none has been sent since the last change of state
	// PairedQty would trade at Price.
	Price     int64
	PairedQty uint32
	// Side would have Qty left, MarketQty of it in market orders.
	Side           pillar.Side
	Qty, MarketQty uint32
	// Reference is sent for equities only.
	Reference, LowerCollar, UpperCollar int64
}

func (i Imbalance) scaled(unit int64) Imbalance {
	i.Price, i.Reference, i.LowerCollar, i.UpperCollar = i.Price*unit, i.Reference*unit, i.LowerCollar*unit, i.UpperCollar*unit
	return i
}

func sideOf(side feed.Side) pillar.Side {
	switch side {
	case feed.SideBuy:
		return pillar.SideBuy
	case feed.SideSell:
		return pillar.SideSell
	}
	return pillar.SideNone
}

func auctionCondition(kind feed.CrossType) TradeCondition {
	switch kind {
	case feed.CrossOpening, feed.CrossEarlyOpening:
		return TradeOpening
	case feed.CrossReopening:
		return TradeReopening
	case feed.CrossClosing:
		return TradeClosing
	}
	return TradeRegular
}

func optionsCondition(how feed.OptTradeCond1) TradeCondition {
	switch how {
	case feed.OptTradeCross:
		return TradeQCC
	case feed.OptTradeCUBE:
		return TradeCUBE
	case feed.OptTradeLegs:
		return TradeLeg
	case feed.OptTradeComplex:
		return TradeComplex
	}
	return TradeRegular
}

// decodeAuction leaves any other message to decodeOther.
func (u *feedUpdate) decodeAuction(b []byte) (err error) {
	switch feed.TypeOf(b) {
	case feed.TypeCrossTrade:
		var m feed.CrossTrade
		err = m.Decode(b)
		*u = feedUpdate{
			book: m.SymbolIndex, symbolSeq: m.SymbolSeqNum, nanos: m.SourceTimeNS,
			op: opTrade, tradeID: m.CrossID, price: m.Price, qty: m.Volume, condition: auctionCondition(m.CrossType),
		}
	case feed.TypeOptionsCrossTrade:
		var m feed.OptionsCrossTrade
		err = m.Decode(b)
		*u = feedUpdate{
			book: m.SeriesIndex, symbolSeq: m.SeriesSeqNum, nanos: m.SourceTimeNS,
			op: opTrade, tradeID: m.CrossID, price: m.Price, qty: m.Volume, condition: auctionCondition(m.CrossType),
		}
	case feed.TypeImbalance:
		var m feed.Imbalance
		err = m.Decode(b)
		*u = feedUpdate{book: m.SymbolIndex, symbolSeq: m.SymbolSeqNum, second: m.SourceTime, nanos: m.SourceTimeNS, op: opImbalance}
		u.imbalance = &Imbalance{
			m.AuctionType, int64(m.IndicativeMatchPrice), m.PairedQty, sideOf(m.ImbalanceSide), m.TotalImbalanceQty, m.MarketImbalanceQty,
			int64(m.ReferencePrice), int64(m.LowerCollar), int64(m.UpperCollar),
		}
	case feed.TypeOptionsImbalance:
		var m feed.OptionsImbalance
		err = m.Decode(b)
		*u = feedUpdate{book: m.SeriesIndex, symbolSeq: m.SeriesSeqNum, second: m.SourceTime, nanos: m.SourceTimeNS, op: opImbalance}
		u.imbalance = &Imbalance{
			m.AuctionType, int64(m.IndicativeMatchPrice), m.PairedQty, sideOf(m.ImbalanceSide), m.TotalImbalanceQty, m.MarketImbalanceQty,
			0, int64(m.LowerCollar), int64(m.UpperCollar),
		}
	case feed.TypeOptionsSeriesRFQ:
		var m feed.OptionsSeriesRFQ
		err = m.Decode(b)
		*u = feedUpdate{
			book: m.SeriesIndex, symbolSeq: m.SeriesSeqNum, second: m.SourceTime, nanos: m.SourceTimeNS,
			op: opRFQ, orderID: m.AuctionID, side: m.Side, price: m.WorkingPrice, qty: m.TotalQuantity,
		}
		if m.RFQStatus == feed.RFQEnd {
			u.op = opRFQEnd
		}
		if m.Capacity == feed.CapacityCustomer {
			u.capacity = feed.ForCustomer
		}
	default:
		return u.decodeOther(b)
	}
	return err
}
