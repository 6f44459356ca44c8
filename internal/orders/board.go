package orders

import (
	"math"

	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/display"
	"github.com/curb/curb/internal/request"
	"github.com/curb/curb/internal/venue"
)

// board is the public face of a shard's books: what goes to the feeds, and the recent trades
// that an operator sees. Reports depend only on the scales, so a snapshot saves nothing else.
type board struct {
	sink display.Sink // nil if there are no feeds
	// scales is by book. It may lack the newest, so read it through scaleOf.
	scales []venue.PriceScale
	// pulled has given way to a replacement, and stays on show until it is known whether that
	// will be displayed in its place. Its ref is 0 if there is none.
	pulled struct {
		ref  core.Ref
		book core.SymbolID
		side core.Side
	}
	// spent is set once the arrival has nothing left. A quote trades before it pulls the old one.
	spent bool

	// awaiting lists the books that may have an auction coming. Once a second a round goes
	// through them and shows each one's imbalance; next is where the present round has got to.
	awaiting []core.SymbolID
	next     int
	dueNanos int64

	prints prints
}

const (
	imbalanceNanos = 1_000_000_000
	// imbalanceBatch is the most books whose imbalance one Timer works out, so that orders get
	// a turn in between.
	imbalanceBatch = 64
)

// SetDisplay directs the changes of the public book from now on. It starts with the books as
// they stand: their states, their running CUBEs and their displayed orders.
func (d *Desk) SetDisplay(sink display.Sink) {
	d.board.sink = sink
	for _, options := range [...]bool{false, true} { // an underlying's mapping needs its stock's close
		for i := range d.Listings {
			if book := core.SymbolID(i); d.isDisplayed(book) && d.Listings[i].Market.IsOptions() == options {
				d.showWholeBook(book)
			}
		}
	}
}

func (d *Desk) showWholeBook(book core.SymbolID) {
	if d.showState(book); d.awaitsAuction(book) {
		d.watchForAuction(book)
	}
	if cube, running := d.matcher.Cube(book); running {
		agency, _ := d.matcher.Describe(cube.Agency)
		d.showCube(display.CubeStarted, &core.Event{
			Symbol: book, Side: agency.Side, Quantity: agency.Quantity, Price: cube.Price, Order: core.Party{Ref: cube.Agency},
		})
	}
	d.showOrders(book)
}

func (d *Desk) showOrders(book core.SymbolID) {
	for side := range core.Sell + 1 {
		for part := range d.matcher.Book(book, side) {
			if part.Shown > 0 && !isHiddenReserve(&part) {
				c := d.change(display.Restated, book, side, part.Ref)
				c.Size, c.Price = part.Shown, part.Display
			}
		}
	}
}

// isHiddenReserve reports whether part is the second of a reserve order's two places in the
// queue, which has nothing to show beyond the first.
func isHiddenReserve(part *core.Part) bool { return !part.Displayed && part.Display == part.Working }

// isDisplayed reports whether a book's changes go anywhere. A strategy's never do.
func (d *Desk) isDisplayed(book core.SymbolID) bool {
	return d.board.sink != nil && !d.Listings[book].IsStrategy()
}

// change starts a Change about the order under ref, or for 0 about no order.
func (d *Desk) change(kind display.Kind, book core.SymbolID, side core.Side, ref core.Ref) *display.Change {
	c, listing := d.board.sink.Next(), &d.Listings[book]
	*c = display.Change{Kind: kind, Side: side, Symbol: listing.Index, Ref: ref, TimeNanos: d.nowNanos, Needs: c.Needs}
	if t := d.tickets.At(ref); ref != 0 {
		// Arca's feeds count Professionals as Customers. American's do not.
		c.Customer = t.Capacity == request.ForCustomer || t.Capacity == request.ForProfessional && listing.Market == venue.ARCO
		c.OrderID = t.OrderID
	}
	return c
}

// showPulled follows the event in which an order or a quote gives way to its replacement.
func (d *Desk) showPulled(e *core.Event) {
	if p := &d.board.pulled; d.rules.ShowsReplaces && !d.board.spent && d.isDisplayed(e.Symbol) {
		p.ref, p.book, p.side = e.Order.Ref, e.Symbol, e.Side
	} else {
		d.showShrunk(e)
	}
}

// showRested follows the event in which an arriving order or quote comes to rest.
func (d *Desk) showRested(e *core.Event) {
	if p := &d.board.pulled; p.ref != 0 && e.Order.Shown > 0 {
		d.widenScale(e.Symbol, e.Display)
		c := d.change(display.Replaced, e.Symbol, e.Side, e.Order.Ref)
		c.SetFormer(p.ref)
		c.Size, c.Price, p.ref = e.Order.Shown, e.Display, 0
		return
	}
	d.showUnreplaced()
	d.showPosted(e)
}

// showDelivered follows the last event of a call of the matcher.
func (d *Desk) showDelivered() {
	d.showUnreplaced()
	d.board.spent = false
}

// showUnreplaced takes away a pulled order, once its replacement has nothing to display.
func (d *Desk) showUnreplaced() {
	if p := &d.board.pulled; p.ref != 0 {
		d.change(display.Shrunk, p.book, p.side, p.ref)
		p.ref = 0
	}
}

// showPosted follows an event that gives an order a new place: a Rest, Reprice, Requeue or Refill.
func (d *Desk) showPosted(e *core.Event) {
	switch d.widenScale(e.Symbol, e.Display); {
	case !d.isDisplayed(e.Symbol):
	case e.Order.Shown > 0:
		c := d.change(display.Posted, e.Symbol, e.Side, e.Order.Ref)
		c.Size, c.Price = e.Order.Shown, e.Display
	case e.Kind == core.Reprice: // after an auction, it may have been displayed until now
		d.showShrunk(e)
	}
}

// showShrunk follows any other event that takes size off e.Order.
func (d *Desk) showShrunk(e *core.Event) {
	if p := &e.Order; p.Ref != 0 && d.isDisplayed(e.Symbol) {
		d.change(display.Shrunk, e.Symbol, e.Side, p.Ref).Size = p.Shown
	} else if p.Ref == 0 && p.Open == 0 { // the arrival is over, and others may move to the pulled order's price
		d.board.spent = true
		d.showUnreplaced()
	}
}

// showExecution shows the trade that was numbered last, for its party p.
func (d *Desk) showExecution(kind display.Kind, e *core.Event, side core.Side, p *core.Party) {
	if d.widenScale(e.Symbol, e.Price); d.board.sink != nil {
		c := d.change(kind, e.Symbol, side, p.Ref)
		c.Size, c.Shown, c.Price, c.TradeID = e.Quantity, p.Shown, e.Price, d.tradeIDs
	}
}

func (d *Desk) showCube(kind display.Kind, e *core.Event) {
	if d.board.sink != nil {
		c := d.change(kind, e.Symbol, e.Side, e.Order.Ref)
		c.Size, c.Price = e.Quantity, e.Price
	}
}

func (d *Desk) showState(book core.SymbolID) {
	if d.isDisplayed(book) {
		c := d.change(display.Status, book, core.Buy, 0)
		c.State, c.Price = d.Listings[book].State, d.matcher.Status(book).Close
		c.SetScale(uint8(d.scaleOf(book)))
	}
}

// watchForAuction follows a change of state, and the arrival of an order that waits for an
// auction. The next round drops the book again if nothing waits in it.
func (d *Desk) watchForAuction(book core.SymbolID) {
	b, listing := &d.board, &d.Listings[book]
	if listing.Awaiting || !d.isDisplayed(book) {
		return
	}
	if len(b.awaiting) == 0 {
		b.dueNanos = d.nowNanos + imbalanceNanos
	}
	b.awaiting, listing.Awaiting = append(b.awaiting, book), true
}

// awaitsAuction reports whether any order in a book would take part in its next auction.
func (d *Desk) awaitsAuction(book core.SymbolID) bool {
	state := d.Listings[book].State
	for side := core.Buy; side <= core.Sell && state != core.Closed; side++ {
		for o := range d.matcher.Parked(book, side) {
			if o.TimeInForce == core.OnClose && state == core.Open || o.TimeInForce == core.AtOpen {
				return true
			}
		}
		if state != core.Open {
			for range d.matcher.Book(book, side) {
				return true
			}
		}
	}
	return false
}

// showImbalances carries the round on by one batch, if it is due.
func (d *Desk) showImbalances() {
	b := &d.board
	if d.nowNanos < b.dueNanos {
		return
	}
	for n := 0; n < imbalanceBatch && b.next < len(b.awaiting); n++ {
		book := b.awaiting[b.next]
		listing := &d.Listings[book]
		if d.awaitsAuction(book) {
			d.showImbalance(book, d.matcher.Imbalance(book))
			listing.Imbalanced = true
			b.next++
			continue
		}
		if listing.Imbalanced { // its orders were cancelled, so take back what was shown
			d.showImbalance(book, core.Imbalance{})
		}
		last := len(b.awaiting) - 1
		b.awaiting[b.next], listing.Awaiting, listing.Imbalanced = b.awaiting[last], false, false
		b.awaiting = b.awaiting[:last]
	}
	if b.next == len(b.awaiting) {
		b.next, b.dueNanos = 0, d.nowNanos+imbalanceNanos
	}
}

func (d *Desk) showImbalance(book core.SymbolID, a core.Imbalance) {
	d.change(display.Collar, book, core.Buy, 0).Price = a.Low
	d.change(display.Collar, book, core.Sell, 0).Price = a.High
	d.change(display.Reference, book, core.Buy, 0).Price = a.Reference
	c := d.change(display.Imbalance, book, a.Side, 0)
	c.State, c.Price, c.Volume = d.Listings[book].State, a.Price, a.Paired
	c.Size, c.Shown = core.Quantity(min(a.Size, math.MaxUint32)), core.Quantity(min(a.MarketSize, math.MaxUint32))
}
