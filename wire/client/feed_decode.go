package client

import (
	"encoding/binary"

	"github.com/curb/curb/wire/feed"
)

type feedOp uint8

const (
	opNone  feedOp = iota // the message is not about a book
	opOther               // it only takes a place in its book's numbering
	opClear
	opStatus
	opAdd
	opModify
	opReplace
	opDelete
	opExecute
	opTrade
	opQuote
	opImbalance
	opRFQ
	opRFQEnd
)

// feedUpdate is any feed's message about one book.
type feedUpdate struct {
	op        feedOp
	side      feed.Side
	capacity  feed.CustIndicator
	halted    bool
	state     feed.MarketState
	condition TradeCondition
	auction   TradeCondition // on Top
	unprinted bool           // a cross trade has its volume

	book, seq, symbolSeq uint32
	second, nanos        uint32
	orderID, newOrderID  uint64
	price                int32
	qty, tradeID         uint32
	// A quote has its bid in price and qty.
	askPrice                         int32
	askQty, bidCustomer, askCustomer uint32
	imbalance                        *Imbalance // in the feed's prices
}

func (u *feedUpdate) decode(b []byte) error {
	switch kind := feed.TypeOf(b); {
	case kind >= feed.TypeAddOrder && kind <= feed.TypeStockSummary:
		return u.decodeIntegrated(b)
	case kind >= feed.TypeOptionsAddOrder && kind <= feed.TypeOptionsTradeCancel:
		return u.decodeDeep(b)
	}
	return u.decodeRest(b)
}

func (u *feedUpdate) decodeIntegrated(b []byte) (err error) {
	switch feed.TypeOf(b) {
	case feed.TypeAddOrder:
		var m feed.AddOrder
		err = m.Decode(b)
		*u = feedUpdate{
			book: m.SymbolIndex, symbolSeq: m.SymbolSeqNum, nanos: m.SourceTimeNS,
			op: opAdd, orderID: m.OrderID, side: m.Side, price: m.Price, qty: m.Volume,
		}
	case feed.TypeAddOrderRefresh:
		var m feed.AddOrderRefresh
		err = m.Decode(b)
		*u = feedUpdate{
			book: m.SymbolIndex, symbolSeq: m.SymbolSeqNum, second: m.SourceTime, nanos: m.SourceTimeNS,
			op: opAdd, orderID: m.OrderID, side: m.Side, price: m.Price, qty: m.Volume,
		}
	case feed.TypeModifyOrder:
		var m feed.ModifyOrder
		err = m.Decode(b)
		*u = feedUpdate{
			book: m.SymbolIndex, symbolSeq: m.SymbolSeqNum, nanos: m.SourceTimeNS,
			op: opModify, orderID: m.OrderID, price: m.Price, qty: m.Volume,
		}
	case feed.TypeReplaceOrder:
		var m feed.ReplaceOrder
		err = m.Decode(b)
		*u = feedUpdate{
			book: m.SymbolIndex, symbolSeq: m.SymbolSeqNum, nanos: m.SourceTimeNS,
			op: opReplace, orderID: m.OrderID, newOrderID: m.NewOrderID, price: m.Price, qty: m.Volume,
		}
	case feed.TypeDeleteOrder:
		var m feed.DeleteOrder
		err = m.Decode(b)
		*u = feedUpdate{
			book: m.SymbolIndex, symbolSeq: m.SymbolSeqNum, nanos: m.SourceTimeNS,
			op: opDelete, orderID: m.OrderID,
		}
	case feed.TypeOrderExecution:
		var m feed.OrderExecution
		err = m.Decode(b)
		*u = feedUpdate{
			book: m.SymbolIndex, symbolSeq: m.SymbolSeqNum, nanos: m.SourceTimeNS,
			op: opExecute, orderID: m.OrderID, tradeID: m.TradeID, price: m.Price, qty: m.Volume,
			condition: auctionCondition(feed.CrossType(m.TradeCond2)), unprinted: m.PrintableFlag == 0,
		}
	case feed.TypeNonDisplayedTrade:
		var m feed.NonDisplayedTrade
		err = m.Decode(b)
		*u = feedUpdate{
			book: m.SymbolIndex, symbolSeq: m.SymbolSeqNum, nanos: m.SourceTimeNS,
			op: opTrade, tradeID: m.TradeID, price: m.Price, qty: m.Volume,
			condition: auctionCondition(feed.CrossType(m.TradeCond2)), unprinted: m.PrintableFlag == 0,
		}
	default:
		return u.decodeAuction(b)
	}
	return err
}

func (u *feedUpdate) decodeDeep(b []byte) (err error) {
	switch feed.TypeOf(b) {
	case feed.TypeOptionsAddOrder:
		var m feed.OptionsAddOrder
		err = m.Decode(b)
		*u = feedUpdate{
			book: m.SeriesIndex, symbolSeq: m.SeriesSeqNum, nanos: m.SourceTimeNS,
			op: opAdd, orderID: m.OrderID, side: m.Side, price: m.Price, qty: m.Volume, capacity: m.CustIndicator,
		}
	case feed.TypeOptionsAddOrderRefresh:
		var m feed.OptionsAddOrderRefresh
		err = m.Decode(b)
		*u = feedUpdate{
			book: m.SeriesIndex, symbolSeq: m.SeriesSeqNum, second: m.SourceTime, nanos: m.SourceTimeNS,
			op: opAdd, orderID: m.OrderID, side: m.Side, price: m.Price, qty: m.Volume, capacity: m.CustIndicator,
		}
	case feed.TypeOptionsModifyOrder:
		var m feed.OptionsModifyOrder
		err = m.Decode(b)
		*u = feedUpdate{
			book: m.SeriesIndex, symbolSeq: m.SeriesSeqNum, nanos: m.SourceTimeNS,
			op: opModify, orderID: m.OrderID, price: m.Price, qty: m.Volume,
		}
	case feed.TypeOptionsReplaceOrder:
		var m feed.OptionsReplaceOrder
		err = m.Decode(b)
		*u = feedUpdate{
			book: m.SeriesIndex, symbolSeq: m.SeriesSeqNum, nanos: m.SourceTimeNS,
			op: opReplace, orderID: m.OrderID, newOrderID: m.NewOrderID, price: m.Price, qty: m.Volume,
		}
	case feed.TypeOptionsDeleteOrder:
		var m feed.OptionsDeleteOrder
		err = m.Decode(b)
		*u = feedUpdate{
			book: m.SeriesIndex, symbolSeq: m.SeriesSeqNum, nanos: m.SourceTimeNS,
			op: opDelete, orderID: m.OrderID,
		}
	case feed.TypeOptionsOrderExecution:
		var m feed.OptionsOrderExecution
		err = m.Decode(b)
		*u = feedUpdate{
			book: m.SeriesIndex, symbolSeq: m.SeriesSeqNum, nanos: m.SourceTimeNS,
			op: opExecute, orderID: m.OrderID, tradeID: m.TradeID, price: m.Price, qty: m.Volume,
			condition: optionsCondition(m.TradeCond1), unprinted: m.PrintableFlag == 0,
		}
	case feed.TypeOptionsNonDisplayedTrade:
		var m feed.OptionsNonDisplayedTrade
		err = m.Decode(b)
		*u = feedUpdate{
			book: m.SeriesIndex, symbolSeq: m.SeriesSeqNum, nanos: m.SourceTimeNS,
			op: opTrade, tradeID: m.TradeID, price: m.Price, qty: m.Volume,
			condition: optionsCondition(m.TradeCond1), unprinted: m.PrintableFlag == 0,
		}
	default:
		return u.decodeAuction(b)
	}
	return err
}

func (u *feedUpdate) decodeRest(b []byte) (err error) {
	switch feed.TypeOf(b) {
	case feed.TypeOptionsQuote:
		var m feed.OptionsQuote
		err = m.Decode(b)
		*u = feedUpdate{
			book: m.SeriesIndex, symbolSeq: m.SeriesSeqNum, nanos: m.SourceTimeNS,
			op: opQuote, price: m.BidPrice, qty: m.BidVolume, bidCustomer: m.BidCustomerVolume,
			askPrice: m.AskPrice, askQty: m.AskVolume, askCustomer: m.AskCustomerVolume,
		}
	case feed.TypeOptionsTrade:
		var m feed.OptionsTrade
		err = m.Decode(b)
		*u = feedUpdate{
			book: m.SeriesIndex, symbolSeq: m.SeriesSeqNum, second: m.SourceTime, nanos: m.SourceTimeNS,
			op: opTrade, tradeID: m.TradeID, price: m.Price, qty: m.Volume, condition: optionsCondition(m.TradeCond1),
			auction: auctionCondition(feed.CrossType(m.TradeCond2)),
		}
	case feed.TypeSecurityStatus:
		var m feed.SecurityStatus
		err = m.Decode(b)
		*u = feedUpdate{
			book: m.SymbolIndex, symbolSeq: m.SymbolSeqNum, second: m.SourceTime, nanos: m.SourceTimeNS,
			op: opStatus, halted: m.HaltCondition != feed.HaltNone, state: m.MarketState,
		}
	case feed.TypeOptionsStatus:
		var m feed.OptionsStatus
		err = m.Decode(b)
		*u = feedUpdate{
			book: m.SeriesIndex, symbolSeq: m.SeriesSeqNum, second: m.SourceTime, nanos: m.SourceTimeNS,
			op: opStatus, halted: m.HaltCondition != feed.OptNotHalted, state: m.MarketState,
		}
	case feed.TypeSymbolClear:
		var m feed.SymbolClear
		err = m.Decode(b)
		*u = feedUpdate{op: opClear, book: m.SymbolIndex, symbolSeq: m.NextSourceSeqNum - 1, second: m.SourceTime, nanos: m.SourceTimeNS}
	default:
		return u.decodeAuction(b)
	}
	return err
}

// decodeOther reads only the index and the number of a message that changes no book.
func (u *feedUpdate) decodeOther(b []byte) error {
	var at int
	switch feed.TypeOf(b) {
	case feed.TypeTradeCancel, feed.TypeCrossCorrection, feed.TypeRetailPriceImprovement, feed.TypeOptionsTradeCancel:
		at = 8
	case feed.TypeTopOptionsTradeCancel, feed.TypeOptionsTradeCorrection:
		at = 12
	default:
		*u = feedUpdate{}
		return nil
	}
	if len(b) < at+8 {
		return feed.ErrLength
	}
	*u = feedUpdate{op: opOther, book: binary.LittleEndian.Uint32(b[at:]), symbolSeq: binary.LittleEndian.Uint32(b[at+4:])}
	return nil
}
