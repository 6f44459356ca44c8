package client

import (
	"cmp"
	"fmt"

	"github.com/curb/curb/wire/pillar"
)

// Order is an order for any of the markets. SymbolID, Side, Price and Qty make
// a Day limit order for the core session; the rest is optional. For
// instructions not listed here, Send the pillar message.
type Order struct {
	SymbolID uint32 // the series index on options
	Side     pillar.Side
	Price    int64  // pillar.PriceScale to the dollar
	Qty      uint32 // the total, also when replacing a partly filled order
	MaxFloor uint32 // the displayed size of a reserve order

	OrdType     pillar.OrdType     // default limit
	TimeInForce pillar.TimeInForce // default Day
	SelfTrade   pillar.SelfTradeType
	Routing     pillar.RoutingInst
	ExecInst    pillar.ExecInst
	Extended    pillar.ExtendedExecInst
	Reprice     pillar.CancelInsteadOfReprice

	// Options only. For defaults to market maker if the Client has a MarketMaker
	// id and to firm if not; OpenClose defaults to open.
	For       pillar.CustomerOrFirm
	OpenClose pillar.OpenClose
}

// NewOrder buffers an order and returns its ClOrdID.
func (c *Client) NewOrder(o *Order) (uint64, error) { return c.sendOrder(0, o) }

// Replace buffers the replacement of an order by o, which loses its rank. It
// returns the ClOrdID that names the order from then on.
func (c *Client) Replace(origClOrdID uint64, o *Order) (uint64, error) {
	if origClOrdID == 0 {
		return 0, fmt.Errorf("%w: a replacement of ClOrdID 0 would be a new order", ErrBadMessage)
	}
	return c.sendOrder(origClOrdID, o)
}

func (c *Client) sendOrder(origClOrdID uint64, o *Order) (uint64, error) {
	b, err := c.begin()
	if err != nil {
		return 0, err
	}
	id, out := c.NextClOrdID(), &c.out
	if !c.options {
		m := pillar.EqNewOrderOrCancelReplace{
			SymbolID: o.SymbolID, MPID: out.mpid, MPSubID: out.subID[0], ClOrdID: id, OrigClOrdID: origClOrdID,
			BitfieldOrderInstructions: o.eqBits(), Price: o.Price, OrderQty: o.Qty,
		}
		m.HasAddOn, m.AddOn.MaxFloor = o.MaxFloor != 0, o.MaxFloor
		c.commit(m.Append(b))
		return id, nil
	}
	m := pillar.OptNewOrderOrCancelReplace{
		SymbolID: o.SymbolID, MPID: out.mpid, MPSubID: out.subID, ClOrdID: id, OrigClOrdID: origClOrdID,
		BitfieldOrderInstructions: o.optBits(), Price: o.Price, OrderQty: o.Qty,
	}
	m.HasAddOn, m.AddOn.MaxFloor = o.MaxFloor != 0, o.MaxFloor
	if out.marketMaker != (pillar.MarketMaker{}) && (o.For == pillar.ForNone || o.For == pillar.ForMarketMaker) {
		m.MarketMaker = out.marketMaker
		m.BitfieldOrderInstructions.SetCustomerOrFirm(pillar.ForMarketMaker)
	}
	c.commit(m.Append(b))
	return id, nil
}

func (o *Order) eqBits() (bits pillar.EqOrderBits) {
	bits.SetSide(o.Side)
	bits.SetOrdType(cmp.Or(o.OrdType, pillar.OrdTypeLimit))
	bits.SetTimeInForce(cmp.Or(o.TimeInForce, pillar.TIFDay))
	bits.SetTradingSessionID(pillar.TradingCore)
	bits.SetOrderCapacity(pillar.CapacityPrincipal)
	bits.SetSelfTradeType(o.SelfTrade)
	bits.SetRoutingInst(o.Routing)
	bits.SetExecInst(o.ExecInst)
	bits.SetExtendedExecInst(o.Extended)
	bits.SetCancelInsteadOfReprice(o.Reprice)
	return bits
}

func (o *Order) optBits() (bits pillar.OptOrderBits) {
	bits.SetSide(o.Side)
	bits.SetOrdType(cmp.Or(o.OrdType, pillar.OrdTypeLimit))
	bits.SetTimeInForce(cmp.Or(o.TimeInForce, pillar.TIFDay))
	bits.SetTradingSessionID(pillar.TradingCore)
	bits.SetSecurityType(pillar.SecuritySingleLeg)
	bits.SetCustomerOrFirm(cmp.Or(o.For, pillar.ForFirm))
	bits.SetOpenClose(cmp.Or(o.OpenClose, pillar.PositionOpen))
	bits.SetSelfTradeType(o.SelfTrade)
	bits.SetRoutingInst(o.Routing)
	bits.SetExecInst(o.ExecInst)
	bits.SetExtendedExecInst(o.Extended)
	bits.SetCancelInsteadOfReprice(o.Reprice)
	return bits
}

// Cancel buffers the cancel of an order and returns the request's ClOrdID.
func (c *Client) Cancel(symbolID uint32, origClOrdID uint64) (uint64, error) {
	b, err := c.begin()
	if err != nil {
		return 0, err
	}
	m := pillar.EqOrderCancelRequest{SymbolID: symbolID, MPID: c.out.mpid, ClOrdID: c.NextClOrdID(), OrigClOrdID: origClOrdID}
	if c.options {
		c.commit((*pillar.OptOrderCancelRequest)(&m).Append(b))
	} else {
		c.commit(m.Append(b))
	}
	return m.ClOrdID, nil
}

// Modify buffers a cut of an order's total quantity to qty, which keeps its
// rank, and returns the request's ClOrdID.
func (c *Client) Modify(symbolID uint32, origClOrdID uint64, qty uint32) (uint64, error) {
	b, err := c.begin()
	if err != nil {
		return 0, err
	}
	id := c.NextClOrdID()
	if c.options {
		m := pillar.OptOrderModifyRequest{SymbolID: symbolID, MPID: c.out.mpid, ClOrdID: id, OrigClOrdID: origClOrdID, OrderQty: qty}
		c.commit(m.Append(b))
	} else {
		m := pillar.EqOrderModifyRequest{SymbolID: symbolID, MPID: c.out.mpid, ClOrdID: id, OrigClOrdID: origClOrdID, OrderQty: qty}
		c.commit(m.Append(b))
	}
	return id, nil
}

// BulkCancel buffers a cancel of the session's orders and returns the request's
// ClOrdID. Symbol 0 means every symbol and SideNone both sides. On options the
// symbol may be an underlying or a series; Pillar leaves GTC orders standing,
// and quotes are for CancelQuotes.
func (c *Client) BulkCancel(symbolID uint32, side pillar.Side) (uint64, error) {
	if c.options {
		return c.optBulkCancel(&pillar.OptBulkCancelRequest{SymbolID: symbolID, Side: side, BulkAction: pillar.BulkActionBoth})
	}
	b, err := c.begin()
	if err != nil {
		return 0, err
	}
	m := pillar.EqBulkCancelRequest{
		SymbolID: symbolID, MPID: c.out.mpid, ClOrdID: c.NextClOrdID(), BulkCancelType: pillar.BulkCancelSessionAll, Side: side,
	}
	c.commit(m.Append(b))
	return m.ClOrdID, nil
}

// CancelQuotes is BulkCancel for a market maker's quotes.
func (c *Client) CancelQuotes(symbolID uint32, side pillar.Side) (uint64, error) {
	if !c.options {
		return 0, errNoQuotes
	}
	return c.optBulkCancel(&pillar.OptBulkCancelRequest{
		SymbolID: symbolID, Side: side, MarketMaker: c.out.marketMaker, CancelScope: pillar.CancelScopeQuotes,
	})
}

func (c *Client) optBulkCancel(m *pillar.OptBulkCancelRequest) (uint64, error) {
	b, err := c.begin()
	if err != nil {
		return 0, err
	}
	m.MPID, m.ClOrdID = c.out.mpid, c.NextClOrdID()
	if c.out.marketMaker != (pillar.MarketMaker{}) {
		m.MMSentTime = c.out.batchNanos // required of market makers, and refused from others
	}
	m.TargetCancelUsername = pillar.NewUsername(c.config.User)
	c.commit(m.Append(b))
	return m.ClOrdID, nil
}

// Quote is one side of a market maker's quote in one series. It replaces the
// last one there, and Qty 0 withdraws it.
type Quote struct {
	SeriesIndex uint32
	Side        pillar.Side
	Type        pillar.MMQuoteType
	Price       int64 // pillar.PriceScale to the dollar
	Qty         uint32
}

var errNoQuotes = fmt.Errorf("%w: equities have no quotes", ErrBadMessage)

// BulkQuote buffers 1 to pillar.MaxQuotes quotes in one underlying and returns
// their ClOrdID. The answer is a KindQuoteAck that lists each of them.
func (c *Client) BulkQuote(quotes []Quote) (uint64, error) {
	if !c.options {
		return 0, errNoQuotes
	}
	if len(quotes) == 0 || len(quotes) > pillar.MaxQuotes {
		return 0, fmt.Errorf("%w: %d quotes; want 1 to %d", ErrBadMessage, len(quotes), pillar.MaxQuotes)
	}
	for i := range quotes {
		// The side has two bits here, so a short sale would turn into something else.
		if side := quotes[i].Side; side != pillar.SideBuy && side != pillar.SideSell {
			return 0, fmt.Errorf("%w: quote %d has side %v; want Buy or Sell", ErrBadMessage, i, side)
		}
	}
	b, err := c.begin()
	if err != nil {
		return 0, err
	}
	m := pillar.OptNewBulkQuoteWithOrderID{
		MPID: c.out.mpid, MarketMaker: c.out.marketMaker, SubID: c.out.subID,
		ClOrdID: c.NextClOrdID(), MMSentTime: c.out.batchNanos, Count: uint8(len(quotes)),
	}
	for i, q := range quotes {
		m.Quotes[i] = pillar.OptQuote{SeriesIndex: q.SeriesIndex, Price: q.Price, OrderQty: q.Qty}
		m.Quotes[i].BitFieldQuoteInst.SetSide(q.Side)
		m.Quotes[i].BitFieldQuoteInst.SetMMQuoteType(q.Type)
	}
	c.commit(m.Append(b))
	return m.ClOrdID, nil
}
