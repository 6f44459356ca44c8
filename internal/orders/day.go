package orders

import (
	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/display"
	"github.com/curb/curb/internal/reason"
	"github.com/curb/curb/internal/report"
	"github.com/curb/curb/internal/request"
	"github.com/curb/curb/internal/venue"
)

// Trading states, auctions and the turn of the day. The matcher's errors are dropped here,
// since it gives them only for a book that it does not have.

// Day returns how many StartDay commands the shard has run.
func (d *Desk) Day() uint32 { return d.day }

// DayEnded reports whether an EndDay has run, and no StartDay since.
func (d *Desk) DayEnded() bool { return d.dayEnded }

// ScheduledNanos returns when the latest step of the venue's schedule that has run was due, or 0.
func (d *Desk) ScheduledNanos() int64 { return d.scheduledNanos }

// act halts, opens or closes one book.
func (d *Desk) act(book core.SymbolID, action request.Action) reason.Code {
	switch action {
	case request.Halt:
		d.showAction(book, action)
		_ = d.matcher.Halt(book)
	case request.Open:
		d.expire(book)
		d.showAction(book, action)
		_ = d.matcher.Open(book)
	case request.Close:
		d.showAction(book, action)
		_ = d.matcher.Close(book)
		d.deliver()
		d.expire(book)
	default:
		return reason.UnsupportedOrderType
	}
	d.deliver()
	return 0
}

// actOnMarket acts on every book of a market. Strategies close before their legs and open
// after them, so that none trades against a market that is only half there. They need no
// halt of their own, since halting a leg stops them.
func (d *Desk) actOnMarket(market venue.Market, action request.Action) {
	each := func(strategies bool) {
		for i := range d.Listings {
			if l := &d.Listings[i]; l.Market == market && l.IsStrategy() == strategies {
				d.act(core.SymbolID(i), action)
			}
		}
	}
	if action == request.Close {
		each(true)
	}
	if each(false); action == request.Open {
		each(true)
	}
}

// enterPhase runs a step of the day. No such step ends a halt.
func (d *Desk) enterPhase(phase venue.Phase, dueNanos int64) {
	d.scheduledNanos = max(d.scheduledNanos, dueNanos)
	switch phase {
	case venue.PreOpen:
		d.keepingHalts(d.endDay)
	case venue.Closed:
		d.keepingHalts(d.closeAll)
	default:
		// A strategy is listed after its legs, and so opens after them.
		for i := range d.Listings {
			if d.Listings[i].State == core.PreOpen {
				d.act(core.SymbolID(i), request.Open)
			}
		}
	}
}

// keepingHalts runs step, and then halts again whatever was halted before. It allocates,
// which does no harm at the end of a day.
func (d *Desk) keepingHalts(step func()) {
	var halted []core.SymbolID
	for i := range d.Listings {
		if d.Listings[i].State == core.Halted {
			halted = append(halted, core.SymbolID(i))
		}
	}
	step()
	for _, book := range halted {
		d.act(book, request.Halt)
	}
}

func (d *Desk) closeAll() {
	for market := range venue.Markets {
		d.actOnMarket(market, request.Close)
	}
	// The day's last trades decide its close, and must not become last sales of the next day.
	d.tape.dueNanos = 0
	d.runTape()
}

// endDay runs command.EndDay.
func (d *Desk) endDay() {
	if d.closeAll(); !d.dayEnded {
		d.eachCarriedOrder(d.reportDoneForDay)
	}
	for i := 1; i < len(d.sessions); i++ {
		d.sessions[i].Seq, d.sessions[i].announced = 0, report.Announced{}
	}
	d.dayEnded = true
}

// startDay runs command.StartDay. Halts that outlived the end of the day before stay.
func (d *Desk) startDay() {
	if d.dayEnded {
		d.keepingHalts(d.preOpenAll)
		d.forgetPreferences()
	} else {
		d.preOpenAll()
	}
	d.restateRisk(nil)
	d.day, d.dayEnded = d.day+1, false
}

func (d *Desk) preOpenAll() {
	d.closeAll()
	if d.calls != nil {
		d.calls.StartingDay()
	}
	for i := range d.Listings {
		_ = d.matcher.StartDay(core.SymbolID(i), 0)
		d.deliver()
	}
	d.fixScales()
	d.risk.StartDay()
	d.eachCarriedOrder(func(o core.Resting) { d.reporter.Restated(d.party(o.Owner, o.Ref), d.Listings[o.Symbol].ID, o) })
}

// eachCarriedOrder visits the GTC options orders, which are reported as done at the end of
// each day and restated at the start of the next. GTC equities orders just stay.
func (d *Desk) eachCarriedOrder(visit func(core.Resting)) {
	for i := range d.sessions {
		s := &d.sessions[i]
		for ref := s.orders.First; ref != 0 && s.market.IsOptions(); ref = d.tickets.After(ref) {
			if d.tickets.At(ref).Marks&report.GoodTillCancel != 0 {
				o, _ := d.matcher.Describe(ref)
				visit(o)
			}
		}
	}
}

func (d *Desk) reportDoneForDay(o core.Resting) {
	c := d.describeCut(report.Cancelled, o.Symbol, o.Owner, o.Ref)
	c.Reason, c.CauseID, c.Quantity, c.Leaves = reason.DoneForDay, 0, c.Ticket.Filled+o.Quantity, o.Quantity
	d.reporter.Cut(c)
}

func (d *Desk) reportState(e *core.Event) {
	d.Listings[e.Symbol].State, d.Listings[e.Symbol].Imbalanced = e.State, false
	d.showState(e.Symbol)
	d.watchForAuction(e.Symbol)
}

// reportAuction gives the auction as a whole a trade's number, under which the feeds print it.
func (d *Desk) reportAuction(e *core.Event) {
	d.tradeIDs++
	if d.isDisplayed(e.Symbol) {
		c := d.change(display.AuctionPrint, e.Symbol, core.Buy, 0)
		c.State, c.Price, c.Volume, c.TradeID = e.State, e.Price, e.Volume, d.tradeIDs
	}
}

func (d *Desk) reportAuctionTrade(e *core.Event) {
	deal, how := d.newDealID(e.Symbol), report.InOpeningAuction
	if d.Listings[e.Symbol].State == core.Open {
		how = report.InClosingAuction
	}
	d.reportFill(e, &e.Order, &e.Contra, e.Quantity, deal, how)
	d.reportFill(e, &e.Contra, &e.Order, e.Quantity, deal, how)
	d.showExecution(display.AuctionFill, e, e.Side, &e.Order)
	d.showExecution(display.AuctionFill, e, e.Side.Opposite(), &e.Contra)
	d.finishTrade(e)
}
