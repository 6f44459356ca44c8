package wirecheck

import (
	"cmp"
	"math"
	"slices"

	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/request"
	"github.com/curb/curb/internal/scenario"
	"github.com/curb/curb/internal/venue"
	"github.com/curb/curb/wire/client"
)

// placed is an order or one side of a quote, as the client that sent it should
// know it from the replies so far.
type placed struct {
	// terms has the script's key and symbol id. In a reversed strategy, its side
	// and price are the server's.
	terms   core.Order
	session *session
	// contraFirm is set only for the contra of a cross, whose firm need not be the
	// session's.
	contraFirm   core.FirmID
	clOrdID      uint64
	open, filled core.Quantity
	working      core.Price
	// posted numbers the orders in the sequence in which they came to rest.
	posted int
	// legsTraded is what a complex order has traded in each leg since its last
	// fill in the strategy as a whole.
	legsTraded map[core.SymbolID]core.Quantity
}

// sending describes a message that is being sent, with what is needed to tell
// which replies it should get.
type sending struct {
	from   *session
	symbol core.SymbolID
	// key is the script key of the order that the message is about. It names the
	// order in a reject.
	key     core.Key
	clOrdID uint64
	// arrival is the order, replacement or quote that the message enters, if any.
	arrival *placed
	// replaces is the ClOrdID that a replacement takes the place of.
	replaces uint64
	// crossHalves holds the orders of a cross that are yet to be accepted.
	crossHalves []*placed
}

// notAllowedStandIn returns what to send in place of an order that the rules do
// not allow and that Pillar cannot express. It is a GTC ALO, which the matcher
// also refuses as not allowed, and likewise only after checking the id, size and
// price.
func notAllowedStandIn(o core.Order) core.Order {
	key := o.Key()
	o.ID, o.Owner, o.Type, o.TimeInForce = key.ID, key.Owner, core.ALO, core.GTC
	return o
}

// rejectUnsent records a reject without asking the server. It is for a command
// that no Pillar message can express, and whose fate depends on what rests: for
// example, one that treats a resting quote as an order.
func (w *wire) rejectUnsent(key core.Key, reason core.Reason) error {
	w.transcript.Record([]core.Event{{Kind: core.Reject, Reason: reason, Order: core.Party{ID: key.ID, Owner: key.Owner}}})
	return nil
}

// forAuctions are the times in force of orders that wait for an auction.
var forAuctions = []core.TimeInForce{core.AtOpen, core.OnClose, core.GTX}

// submit plays an order or a quote.
func (w *wire) submit(c *scenario.Submit) error {
	switch o := c.Order; {
	case c.Quoter.MMID != "":
		return cannotSend("a quote with mmid=")
	case c.Quoter.Session != "":
		return cannotSend("a quote with session=")
	case o.Type.IsQuote() && w.books[o.Symbol].legs > 0:
		return w.refuseUnsent(c)
	case o.Type.IsQuote():
		return w.quote(o)
	}
	if err := w.checkParty(&c.Order); err != nil {
		return err
	}
	if c.Replaces != (core.Key{}) {
		return w.supersede(c)
	}
	return w.order(c.Order)
}

// checkParty refuses an order whose sender the gateway would not take.
func (w *wire) checkParty(o *core.Order) error {
	switch {
	case o.Maker != 0:
		return cannotSend("an order with mmid=")
	case o.Customer && w.isMarketMaker(o.Firm):
		return cannotSend("a market maker's order with capacity=customer")
	}
	return nil
}

// supersede sends an order with replaces= as a Cancel/Replace, which only the session that has
// the old order can send.
func (w *wire) supersede(c *scenario.Submit) error {
	o, old := c.Order, w.byScript[c.Replaces]
	switch {
	case old == nil:
		return w.rejectUnsent(c.Replaces, core.UnknownOrder)
	case old.contraFirm != 0 || old.session != w.sessionOf[w.identityOf(&o)] || o.Key() != c.Replaces && w.IsOpen(o.Key()):
		return cannotSend("a replacement with another firm, another stp-by= or an id that is in use")
	}
	if w.books[o.Symbol].reversed {
		o.Side, o.Price = o.Side.Opposite(), w.orient(o.Symbol, o.Price)
	}
	return w.enter(&placed{terms: o, session: old.session, clOrdID: w.nextID(), open: o.Quantity, filled: old.filled}, old.clOrdID)
}

// order plays a "buy" or "sell". A scenario can state orders that Pillar cannot,
// and each of those must still get the reject that a direct matcher would give.
// docs/scenarios.md lists the cases.
func (w *wire) order(o core.Order) error {
	from, id := w.sessionOf[w.identityOf(&o)], w.nextID()
	// Auction-only orders, CUBE responses and complex orders ignore self-trade
	// modifiers, and must be plain limit or market orders.
	plain := slices.Contains(forAuctions, o.TimeInForce) || w.books[o.Symbol].legs > 0
	noPillarForm := o.TimeInForce == core.GTX && !from.market.IsOptions() || plain && o.Type == core.RPNP
	switch holder := w.byScript[o.Key()]; {
	case holder != nil && (holder.terms.Type.IsQuote() || noPillarForm):
		return w.rejectUnsent(o.Key(), core.DuplicateID)
	case holder != nil:
		// A ClOrdID is a duplicate only within its session, so the order must go there.
		from, id = holder.session, holder.clOrdID
	case noPillarForm:
		return w.refuseUnsent(&scenario.Submit{Order: o})
	case plain:
	case o.Firm == 0 && o.SelfTrade != core.SelfTradeDefault, o.Type == core.RPNP && o.TimeInForce == core.IOC:
		o = notAllowedStandIn(o)
	}
	if w.books[o.Symbol].reversed {
		o.Side, o.Price = o.Side.Opposite(), w.orient(o.Symbol, o.Price)
	}
	return w.enter(&placed{terms: o, session: from, clOrdID: id, open: o.Quantity}, 0)
}

// enter sends an order. replaces is the ClOrdID that it replaces, or 0 for a new
// order.
func (w *wire) enter(o *placed, replaces uint64) error {
	r := &sending{from: o.session, symbol: o.terms.Symbol, key: o.terms.Key(), clOrdID: o.clOrdID, arrival: o, replaces: replaces}
	return w.exchange(r, w.orderRequest(o, replaces))
}

// quote sends one side of a quote. The gateway takes quotes only from options
// market makers, so any other becomes an order that the matcher refuses.
func (w *wire) quote(o core.Order) error {
	from, holder := w.sessionOf[w.identityOf(&o)], w.byScript[o.Key()]
	switch {
	case holder != nil && !holder.terms.Type.IsQuote():
		return w.order(notAllowedStandIn(o))
	case from.market.IsOptions() && w.isMarketMaker(o.Firm):
	case o.Quantity == 0:
		return nil // a firm that cannot quote has no quote to cancel
	default:
		return w.order(notAllowedStandIn(o))
	}
	if o.Price == core.Market {
		// Pillar has no quote at the market. Options do not allow Decrement, so the
		// matcher refuses this one for the same reason.
		o.Price, o.SelfTrade = core.Dollar, core.Decrement
	}
	in := &request.BulkQuote{
		Header: request.Header{MPID: mpid(from.firm), ClOrdID: w.nextID()}, SelfTrade: o.SelfTrade, SubID: from.subID, WantsOrderIDs: true, Count: 1,
	}
	in.Quotes[0] = request.Quote{SymbolID: symbolID(o.Symbol), Side: request.SideOf(o.Side), Type: o.Type, Price: statedLimit(o.Price), Quantity: o.Quantity}
	arrival := &placed{terms: o, session: from, clOrdID: in.ClOrdID, open: o.Quantity}
	return w.exchange(&sending{from: from, symbol: o.Symbol, key: o.Key(), clOrdID: in.ClOrdID, arrival: arrival}, in)
}

// target returns the order that a cancel or replace names. If none is open, it
// makes one up with an unused ClOrdID, so that the server gives the reject.
func (w *wire) target(symbol core.SymbolID, key core.Key) *placed {
	if o := w.byScript[key]; o != nil {
		return o
	}
	terms := core.Order{ID: key.ID, Owner: key.Owner, Symbol: symbol}
	return &placed{terms: terms, session: w.sessionOf[w.identityOf(&terms)], clOrdID: w.nextID()}
}

// cancel sends a cancel request, or for a quote, the same quote with size 0.
func (w *wire) cancel(c scenario.Cancel) error {
	o := w.target(c.Symbol, c.Key)
	if terms := o.terms; terms.Type.IsQuote() {
		terms.Quantity = 0
		return w.quote(terms)
	}
	r := &sending{from: o.session, symbol: c.Symbol, key: c.Key, clOrdID: w.nextID()}
	return w.exchange(r, &request.Cancel{Header: w.header(c.Symbol, o, r.clOrdID, o.clOrdID)})
}

// replace sends a Modify if the order keeps its rank, and otherwise a
// Cancel/Replace.
func (w *wire) replace(c scenario.Replace) error {
	old := w.target(c.Symbol, c.Key)
	if old.terms.Type.IsQuote() {
		return w.rejectUnsent(c.Key, core.NotAllowed)
	}
	next := *old
	next.terms.Price, next.open, next.clOrdID = c.Limit, c.Open, w.nextID()
	if c.Limit != old.terms.Price || c.Open == 0 || c.Open > old.open {
		return w.enter(&next, old.clOrdID)
	}
	r := &sending{from: old.session, symbol: c.Symbol, key: c.Key, clOrdID: next.clOrdID}
	return w.exchange(r, &request.Modify{Header: w.header(c.Symbol, old, r.clOrdID, old.clOrdID), Quantity: core.Quantity(next.total())})
}

// sendFromFeed sends market data or a trading action from the feed session of the
// symbol's market, and expects an ack of clOrdID.
func (w *wire) sendFromFeed(symbol core.SymbolID, clOrdID uint64, in request.Request) error {
	feed := w.sessionOf[identity{market: w.marketOf(symbol)}]
	feed.want = append(feed.want, reply{kind: client.KindInputAck, symbolID: w.books[symbol].id, clOrdID: clOrdID})
	return w.exchange(&sending{from: feed, symbol: symbol}, in)
}

// firmOf returns the firm that an order is sent for: the session's, except for the
// contra of a cross.
func (w *wire) firmOf(o *placed) core.FirmID { return cmp.Or(o.contraFirm, o.session.firm) }

// header returns that of a request about an order.
func (w *wire) header(symbol core.SymbolID, o *placed, clOrdID, origClOrdID uint64) request.Header {
	return request.Header{SymbolID: w.books[symbol].id, MPID: mpid(w.firmOf(o)), ClOrdID: clOrdID, OrigClOrdID: origClOrdID}
}

// total returns Pillar's OrderQty, which counts the filled size as well as the
// open. An open size of 0, or one that is too large, stays out of range.
func (o *placed) total() uint32 {
	if o.open == 0 {
		return 0
	}
	return uint32(min(uint64(o.open)+uint64(o.filled), math.MaxUint32))
}

// statedLimit converts a limit for a request. A price beyond every rulebook's
// range is first brought to just beyond it, so that it cannot overflow and is
// still refused.
func statedLimit(p core.Price) request.Price {
	if p != core.Market {
		p = min(max(p, -core.PriceTime.MaxPrice()-1), core.PriceTime.MaxPrice()+1)
	}
	return request.PriceOf(p)
}

// orderRequest returns the request that enters an order.
func (w *wire) orderRequest(o *placed, replaces uint64) *request.Order {
	terms := &o.terms
	in := &request.Order{
		Header: w.header(terms.Symbol, o, o.clOrdID, replaces), Side: request.SideOf(terms.Side), Price: statedLimit(terms.Price),
		AtMarket: terms.Price == core.Market, Quantity: core.Quantity(o.total()), Show: terms.Show, Type: terms.Type,
		TimeInForce: terms.TimeInForce, SelfTrade: terms.SelfTrade, SubID: o.session.subID,
	}
	if !o.session.market.IsOptions() {
		return in
	}
	in.Complex, in.Position, in.Capacity = w.books[terms.Symbol].legs > 0, request.Opens, request.ForFirm
	if w.isMarketMaker(w.firmOf(o)) {
		in.Capacity = request.ForMarketMaker
	} else if terms.Customer {
		in.Capacity = request.ForCustomer
	}
	// The gateway refuses any other direction, which the rules give no effect.
	if o.session.market == venue.AMXO && w.isMarketMaker(terms.Directed) {
		to := mpid(terms.Directed)
		copy(in.AddOn.DirectedTo[:], to[:])
	}
	return in
}
