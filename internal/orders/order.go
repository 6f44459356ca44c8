package orders

import (
	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/command"
	"github.com/curb/curb/internal/reason"
	"github.com/curb/curb/internal/request"
	"github.com/curb/curb/internal/risk"
	"github.com/curb/curb/internal/ticket"
	"github.com/curb/curb/internal/venue"
)

// Single orders: new, replace, modify and cancel.

// resolve finds a request's firm and book, or rejects the request.
func (d *Desk) resolve(from sender, named *request.Header) (core.FirmID, core.SymbolID, bool) {
	firm := d.firmNamed(from.session, named.MPID)
	book, listed := d.BookOf(from.market, named.SymbolID)
	switch {
	case firm == 0:
		d.reject(named, reason.InvalidMPID)
	case !listed:
		d.reject(named, d.WhyUnlisted(from.market, named.SymbolID))
	default:
		return firm, book, true
	}
	return 0, 0, false
}

// setTerms fills in the matcher's form of an order, but for its self-trade prevention.
func setTerms(o *core.Order, in *request.Order, key core.Key, book core.SymbolID) {
	o.ID, o.Owner, o.Firm, o.Symbol = key.ID, key.Owner, FirmOf(key.Owner), book
	o.Side, o.Price, o.Quantity, o.Show = in.Side.Core(), in.Price.Core(), in.Quantity, in.Show
	o.Type, o.TimeInForce, o.Customer = in.Type, in.TimeInForce, in.Capacity == request.ForCustomer
	if in.AtMarket {
		o.Price = core.Market
	}
}

// order runs a new order or a replacement.
func (d *Desk) order(from sender, in *request.Order) {
	firm, book, ok := d.resolve(from, &in.Header)
	if !ok {
		return
	}
	var o core.Order
	setTerms(&o, in, orderKey(from.id, firm, in.ClOrdID), book)
	var sub request.SubID
	if !in.WholeFirm {
		sub = in.SubID
	}
	selfTrade := d.identify(from.session, &o, in.SelfTrade, sub)
	if why := d.checkOrder(from, in, &o); why != 0 {
		d.reject(&in.Header, why)
		// The throttle refuses only new interest, so a replacement still cancels.
		if why == reason.ThrottleReject && d.lookup(from, &in.Header, firm, book) != 0 {
			d.cancel(from, &in.Header, firm, book)
		}
		return
	}
	var filled core.Quantity
	if in.OrigClOrdID != 0 {
		if filled, ok = d.carryFills(from, in, firm, book); !ok {
			return
		}
		o.Quantity -= filled
	}
	d.tickets.Write(0, in, ticket.TimeMarks[o.TimeInForce]).Filled = filled
	if from.market.IsOptions() {
		d.tickets.AddOptions(0, in, book)
	} else if in.MakerNumber != 0 {
		d.tickets.At(0).Capacity = request.ForMarketMaker
	}
	if d.calls != nil {
		d.calls.Submitting(o, core.OrderID(in.OrigClOrdID))
	}
	d.cause.submitting(in, o.Quantity, selfTrade)
	d.noteTops(&o)
	if in.OrigClOrdID == 0 {
		d.matcher.Submit(&o)
	} else {
		d.matcher.Supersede(core.OrderID(in.OrigClOrdID), &o)
	}
	d.deliver()
}

// checkOrder returns the first reason to refuse an order short of the matcher's own, or 0.
// It completes o with the market maker that the order is directed to.
func (d *Desk) checkOrder(from sender, in *request.Order, o *core.Order) reason.Code {
	if in.Faults.Form != 0 {
		return in.Faults.Form
	}
	if from.market.IsOptions() {
		if why := d.checkOptionsOrder(from, in, o); why != 0 {
			return why
		}
	} else if in.Faults.Fields != 0 {
		return in.Faults.Fields
	}
	if in.Faults.Instructions != 0 {
		return in.Faults.Instructions
	}
	if in.MakerNumber != 0 || from.market.IsOptions() {
		if why := d.checkMaker(in, o); why != 0 {
			return why
		}
	}
	if !in.AtMarket && !d.fitsScale(o.Symbol, o.Price) {
		return reason.InvalidPrice
	}
	if why := from.checkNewID(&in.Header); why != 0 {
		return why
	}
	if !in.UserData.Valid() {
		return reason.InvalidUserData
	}
	if from.throttled() {
		return reason.ThrottleReject
	}
	if d.risk.MayBar(o.Firm) {
		if why := d.risk.BarsOrder(o, d.Listings[o.Symbol].Place, d.isActivity(o.Firm, from.market)); why != 0 {
			return why
		}
	}
	if addsOpenOrder(in.OrigClOrdID, o.TimeInForce) && d.risk.Room(from.room, o.Firm, 1) == 0 {
		return reason.FirmFull
	}
	return 0
}

// addsOpenOrder reports whether an order counts against its firm's limit of open orders.
// A replacement takes its predecessor's place, and an IOC order never rests.
func addsOpenOrder(origClOrdID uint64, timeInForce core.TimeInForce) bool {
	return origClOrdID == 0 && timeInForce != core.IOC
}

func (d *Desk) checkOptionsOrder(from sender, in *request.Order, o *core.Order) reason.Code {
	legs := 0
	if d.Listings[o.Symbol].IsStrategy() {
		legs = d.StrategyOf(o.Symbol).Count
	}
	switch {
	case in.Complex != (legs > 0):
		return reason.InvalidSecurityType
	// A market maker's MPID trades in no other capacity, and no other firm has its standing.
	case in.Capacity == request.NoCapacity || in.Capacity > request.ForProfessional,
		d.Firms[o.Firm].MarketMaker != (in.Capacity == request.ForMarketMaker):
		return reason.InvalidCustomerOrFirm
	case in.Faults.Fields != 0:
		return in.Faults.Fields
	case in.ClosingLegs>>legs != 0:
		return reason.InvalidLegOpenClose
	case in.AuctionID != 0 && !d.isRunningAuction(o.Symbol, in.AuctionID):
		return reason.Of(core.NoAuction)
	case !in.HasAddOn:
		return 0
	case in.AddOn.StopPrice != 0:
		return reason.InvalidStopPx
	}
	if to := in.AddOn.DirectedTo.Canonical(); to != (request.CompID{}) {
		o.Directed = d.Directory.Firm(0, request.MPID(to[:4]))
		if to[4] != 0 || !d.Firms[o.Directed].MarketMaker || from.market != venue.AMXO {
			return reason.InvalidDeliverToCompID
		}
	}
	return 0
}

// checkNewID checks the ClOrdID that a request would give an open order, and notes it as
// the session's highest if it is. The matcher looks for a duplicate on this shard, and the
// gateway has looked on the others.
func (from sender) checkNewID(named *request.Header) reason.Code {
	from.TopClOrdID = max(from.TopClOrdID, named.ClOrdID)
	if named.ClOrdID == 0 || named.ClOrdID == named.OrigClOrdID || from.flags&command.OpenElsewhere != 0 {
		return reason.InvalidClOrdID
	}
	return 0
}

// IsOpen reports whether the ClOrdID that a session's request would give an order is
// already open on this shard.
func (d *Desk) IsOpen(session venue.SessionID, in request.Request) bool {
	isOpen := func(named *request.Header) bool {
		return d.matcher.Lookup(orderKey(session, d.Directory.Firm(session, named.MPID), named.ClOrdID)) != 0
	}
	switch in := in.(type) {
	case *request.Order:
		return isOpen(&in.Header)
	case *request.Modify:
		return isOpen(&in.Header)
	case *request.Cross:
		return isOpen(&in.Halves[0].Header) || isOpen(&in.Halves[1].Header)
	}
	return false
}

// lookup returns the sender's open order in a book that OrigClOrdID names, or 0.
func (d *Desk) lookup(from sender, named *request.Header, firm core.FirmID, book core.SymbolID) core.Ref {
	if named.OrigClOrdID == 0 {
		return 0
	}
	ref := d.matcher.Lookup(orderKey(from.id, firm, named.OrigClOrdID))
	if resting, ok := d.matcher.Describe(ref); !ok || resting.Symbol != book {
		return 0
	}
	return ref
}

// carryFills returns how much of a replacement's total has already traded. If that is all of
// it, the order is cancelled instead. ok is false if the request has had its answer.
func (d *Desk) carryFills(from sender, in *request.Order, firm core.FirmID, book core.SymbolID) (filled core.Quantity, ok bool) {
	old := d.lookup(from, &in.Header, firm, book)
	switch filled = d.tickets.At(old).Filled; {
	case old == 0 || in.Quantity == 0:
		return 0, true // for the matcher to reject
	case from.market.IsOptions() && !d.mayReplace(in.MarketMaker, old):
		d.reject(&in.Header, reason.InvalidMMID)
	case in.Quantity <= filled:
		d.cancel(from, &in.Header, firm, book)
	default:
		return filled, true
	}
	return 0, false
}

// cancel cancels the order that a request's OrigClOrdID names.
func (d *Desk) cancel(from sender, named *request.Header, firm core.FirmID, book core.SymbolID) {
	key := orderKey(from.id, firm, named.OrigClOrdID)
	if d.calls != nil {
		d.calls.Cancelling(book, key, 0)
	}
	d.cause.request = named
	d.matcher.Cancel(book, key)
	d.deliver()
}

// modify lowers an order's total. A total that its fills have already reached cancels it.
func (d *Desk) modify(from sender, in *request.Modify) {
	firm, book, ok := d.resolve(from, &in.Header)
	if !ok {
		return
	}
	open, why, who := in.Quantity, from.checkNewID(&in.Header), risk.Trader{Firm: firm}
	if old := d.lookup(from, &in.Header, firm, book); old != 0 {
		t := d.tickets.At(old)
		who.Maker = d.MakerOf(firm, t.MarketMaker)
		// Only one kind of sale can become another.
		if in.Side != request.NoSide && (in.Side > request.SellShortExempt || in.Side == request.Buy || t.Side == request.Buy) {
			why = reason.InvalidSide
		} else if in.Quantity <= t.Filled {
			d.cancel(from, &in.Header, firm, book)
			return
		}
		open -= t.Filled
	}
	if why == 0 && from.market.IsOptions() {
		why = d.risk.Blocked(who, d.Listings[book].Place, 0, risk.Orders)
	}
	if why != 0 {
		d.reject(&in.Header, why)
		return
	}
	key := orderKey(from.id, firm, in.OrigClOrdID)
	if d.calls != nil {
		d.calls.Modifying(book, key, core.OrderID(in.ClOrdID), open)
	}
	d.cause.request, d.cause.newSide = &in.Header, in.Side
	d.matcher.Modify(book, key, core.OrderID(in.ClOrdID), open)
	d.deliver()
}
