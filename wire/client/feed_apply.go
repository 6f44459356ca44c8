package client

import (
	"time"

	"github.com/curb/curb/wire/feed"
	"github.com/curb/curb/wire/pillar"
)

// FeedKind says what a FeedEvent reports.
type FeedKind uint8

// The kinds of feed event.
const (
	// FeedBook: the Book is new, cleared or refreshed, and replaces all that was known.
	FeedBook FeedKind = iota + 1
	// FeedOrder: Order was added, changed, or with no Qty removed.
	FeedOrder
	// FeedQuote: the Book's best levels changed, on Top.
	FeedQuote
	// FeedTrade: Qty traded at Price. If displayed size traded, Order is what is left of it.
	// An auction is one FeedTrade, except on Top.
	FeedTrade
	// FeedStatus: the Book's trading state was sent.
	FeedStatus
	// FeedStale: messages were lost for good, the venue restarted, or a new day began.
	// Every book is stale until its FeedBook, and trades may have been missed. Book is nil.
	FeedStale
	// FeedAuctionFill is FeedTrade for one side of a trade within an auction. The
	// FeedTrade that follows the last has all of the volume.
	FeedAuctionFill
	// FeedImbalance: the Book's Imbalance changed.
	FeedImbalance
	// FeedCUBE: a CUBE started for Order, whose OrderID is the AuctionID.
	FeedCUBE
	// FeedCUBEEnd: it ended. Its trades follow.
	FeedCUBEEnd
)

// FeedEvent is one thing that a feed said. Its Book already shows it.
type FeedEvent struct {
	Kind      FeedKind
	Book      *Book
	TimeNanos int64 // the matcher's, since the Unix epoch; 0 for FeedBook and FeedStale
	Order     BookOrder
	Price     int64 // pillar.PriceScale to the dollar
	Qty       uint32
	DealID    uint64 // as in the gateway's fills
	Condition TradeCondition
	// Auction is TradeOpening or TradeReopening for a trade on Top that is part of one.
	Auction TradeCondition
}

func (r *FeedReader) report(e FeedEvent) {
	if r.event = e; r.handle != nil {
		r.handle(&r.event)
	}
}

// take applies the next message of the channel.
func (r *FeedReader) take(message []byte) {
	seq := r.next
	r.next++
	var u feedUpdate
	switch feed.TypeOf(message) {
	case feed.TypeSourceTimeReference:
		var m feed.SourceTimeReference
		if m.Decode(message) == nil {
			r.second = m.SourceTime
		}
	case feed.TypeSymbolIndexMapping, feed.TypeOutrightSeriesIndexMapping:
		// A live mapping comes before an empty book, or before a whole one.
		if b := r.describe(message, seq); b != nil && b.Stale {
			r.forget(b.ID)
			b.Stale, b.symbolSeq = false, 0
			r.report(FeedEvent{Kind: FeedBook, Book: b})
		}
	default:
		if u.decode(message) != nil {
			r.resync()
		} else if u.op != opNone {
			if u.seq = seq; u.second == 0 {
				u.second = r.second
			}
			r.route(&u)
		}
	}
}

// route applies an update, or keeps it until its book has been refreshed.
func (r *FeedReader) route(u *feedUpdate) {
	switch b := r.books[u.book]; {
	case b == nil || b.Stale:
		r.keep(u)
	case u.seq <= b.asOf:
	case u.op != opClear && b.symbolSeq != 0 && u.symbolSeq != b.symbolSeq+1, !r.apply(b, u, true):
		r.resync()
	}
}

// describe takes a mapping that stood at seq, and returns its book. It returns nil
// for an underlying, and for a mapping older than the book's.
func (r *FeedReader) describe(message []byte, seq uint32) *Book {
	var symbol feed.SymbolIndexMapping
	var series feed.OutrightSeriesIndexMapping
	var name string
	if series.Decode(message) == nil {
		symbol = feed.SymbolIndexMapping{
			SymbolIndex: series.SeriesIndex, MarketID: series.MarketID, SystemID: series.SystemID, PriceScaleCode: series.PriceScaleCode,
		}
		right := [...]string{" P ", " C "}[series.PutOrCall&1]
		name = series.OptionSymbolRoot.String() + " " + series.MaturityDate.String() + right + series.StrikePrice.String()
	} else if r.product == feed.AmericanIntegrated && symbol.Decode(message) == nil {
		name = symbol.Symbol.String()
	} else {
		return nil
	}
	b := r.books[symbol.SymbolIndex]
	if b == nil {
		b = &Book{ID: symbol.SymbolIndex, Stale: true, spare: &r.spare}
		r.books[b.ID] = b
	} else if seq <= b.asOf {
		return nil
	}
	b.Name, b.market, b.system, b.unit = name, symbol.MarketID, symbol.SystemID, pillar.PriceScale
	for range symbol.PriceScaleCode {
		b.unit /= 10
	}
	return b
}

// apply returns false if the update does not fit the book.
func (r *FeedReader) apply(b *Book, u *feedUpdate, report bool) bool {
	b.symbolSeq = u.symbolSeq
	e := FeedEvent{Book: b, TimeNanos: int64(u.second)*int64(time.Second) + int64(u.nanos)}
	switch u.op {
	case opOther, opNone:
		return true
	case opClear:
		b.clear()
		e.Kind, e.TimeNanos = FeedBook, 0
	case opStatus:
		// A refresh, which is not reported, has its imbalance before its status.
		if b.Halted, b.State, e.Kind = u.halted, u.state, FeedStatus; report {
			b.Imbalance = Imbalance{}
		}
	case opImbalance:
		b.Imbalance, e.Kind = u.imbalance.scaled(b.unit), FeedImbalance
	case opRFQ, opRFQEnd:
		if e.Kind, e.Order = FeedCUBE, u.order(b); u.op == opRFQEnd {
			e.Kind = FeedCUBEEnd
		}
	case opQuote:
		b.setBest(pillar.SideBuy, u.price, u.qty, u.bidCustomer)
		b.setBest(pillar.SideSell, u.askPrice, u.askQty, u.askCustomer)
		e.Kind = FeedQuote
	case opTrade:
	default:
		if e.Kind = FeedOrder; !r.applyToOrder(&e, u) {
			return false
		}
	}
	if u.op == opTrade || u.op == opExecute {
		e.Kind, e.Price, e.Qty = FeedTrade, int64(u.price)*b.unit, u.qty
		e.DealID = uint64(u.tradeID)<<32 | uint64(b.market)<<16 | uint64(b.system)<<8
		if e.Condition, e.Auction = u.condition, u.auction; u.unprinted {
			e.Kind = FeedAuctionFill
		}
	}
	if report {
		r.report(e)
	}
	return true
}

func (r *FeedReader) applyToOrder(e *FeedEvent, u *feedUpdate) bool {
	b := e.Book
	o, price := b.orders[u.orderID], int64(u.price)*b.unit
	if (o == nil) != (u.op == opAdd) || u.op == opExecute && u.qty > o.Qty || u.op == opReplace && b.orders[u.newOrderID] != nil {
		return false
	}
	switch u.op {
	case opAdd:
		e.Order = u.order(b)
		b.add(e.Order)
		return true
	case opExecute:
		b.resize(o, o.Qty-u.qty)
	case opModify:
		if price == o.Price {
			b.resize(o, u.qty)
			break
		}
		fallthrough
	default:
		b.resize(o, 0)
	}
	e.Order = o.BookOrder
	if u.op == opReplace {
		r.report(*e) // the old id is gone
		e.Order.OrderID = u.newOrderID
	}
	if u.op == opReplace || u.op == opModify && price != e.Order.Price {
		e.Order.Price, e.Order.Qty = price, u.qty
		b.add(e.Order)
	}
	return true
}

func (u *feedUpdate) order(b *Book) BookOrder {
	o := BookOrder{OrderID: u.orderID, Side: pillar.SideSell, Price: int64(u.price) * b.unit, Qty: u.qty, Customer: u.capacity == feed.ForCustomer}
	if u.side == feed.SideBuy {
		o.Side = pillar.SideBuy
	}
	return o
}
