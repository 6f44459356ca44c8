package orders

import (
	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/display"
	"github.com/curb/curb/internal/reason"
	"github.com/curb/curb/internal/report"
	"github.com/curb/curb/internal/request"
)

// cross runs an options order that arrives with its other side: a QCC trades at once, and a
// CUBE starts an auction.
func (d *Desk) cross(from sender, in *request.Cross) {
	x := core.Cross{Guarantee: in.Guarantee}
	why := d.checkHalf(from, &in.Halves[0], &x.Order)
	if why == 0 {
		why = d.checkHalf(from, &in.Halves[1], &x.Contra)
	}
	if why != 0 {
		d.rejectCross(in, why)
		return
	}
	if d.calls != nil {
		d.calls.Crossing(in, x)
	}
	if d.cause.cross = in; in.Kind == request.QCC {
		d.matcher.QCC(&x)
	} else {
		d.matcher.StartCube(&x)
	}
	d.deliver()
}

// checkHalf returns the reason to refuse one half of a cross, or else 0 and the half in o.
func (d *Desk) checkHalf(from sender, half *request.Order, o *core.Order) reason.Code {
	firm := d.firmNamed(from.session, half.MPID)
	book, listed := d.BookOf(from.market, half.SymbolID)
	switch {
	case firm == 0:
		return reason.InvalidMPID
	case !listed:
		return d.WhyUnlisted(from.market, half.SymbolID)
	case d.Listings[book].IsStrategy():
		return reason.InvalidSecurityType
	}
	setTerms(o, half, orderKey(from.id, firm, half.ClOrdID), book)
	// A cross never rests in the book, so like an IOC order it is not held to its firm's limit
	// of open orders.
	o.TimeInForce = core.IOC
	return d.checkOrder(from, half, o)
}

func (d *Desk) rejectCross(in *request.Cross, why reason.Code) {
	d.reject(&in.Halves[0].Header, why)
	d.reject(&in.Halves[1].Header, why)
}

// acceptHalf gives the next half of the cross its ticket and its acceptance.
func (d *Desk) acceptHalf(e *core.Event) {
	x, i, ref := d.cause.cross, d.cause.halvesAccepted, e.Order.Ref
	half := &x.Halves[i]
	d.cause.halvesAccepted++

	t, extra := d.tickets.Write(ref, half, report.Crossed), d.tickets.Extra(ref)
	d.tickets.AddOptions(ref, half, e.Symbol)
	t.OrderID = d.newOrderID()
	extra.CrossID, extra.CrossKind, extra.CrossRole = x.ID, x.Kind, report.Exposed+report.CrossRole(i)
	d.noteOpen(e.Order.Owner, ref)
	d.acceptedHalf = report.Acceptance{
		Order: half, OrderID: t.OrderID, Working: request.PriceOf(e.Price), DisplayedElsewhere: true,
		Leaves: half.Quantity, SelfTrade: half.SelfTrade,
	}
	d.reporter.Accepted(&d.acceptedHalf)
}

// reportCrossTrade handles a QCC's trade, and each of a CUBE's.
func (d *Desk) reportCrossTrade(e *core.Event) {
	deal, how := d.newDealID(e.Symbol), report.InCUBE
	if e.Kind == core.CrossTrade {
		how = report.InQCC
	}
	d.reportFill(e, &e.Order, &e.Contra, e.Quantity, deal, how)
	d.reportFill(e, &e.Contra, &e.Order, e.Quantity, deal, how)
	if e.Kind == core.CrossTrade {
		d.showExecution(display.CrossPrint, e, e.Side, &core.Party{})
	} else {
		d.showExecution(display.CubeExecuted, e, e.Side.Opposite(), &e.Contra)
	}
	d.finishTrade(e)
}

// isRunningAuction reports whether a response's AuctionID is that of the CUBE that runs in
// a book. An auction's id is the OrderID of the order that it exposes.
func (d *Desk) isRunningAuction(book core.SymbolID, id uint64) bool {
	cube, running := d.matcher.Cube(book)
	return running && d.tickets.At(cube.Agency).OrderID == id
}
