package core

import (
	"fmt"
	"slices"
	"testing"
)

// queuedOrders fills a book that is not open with plain orders, often far beyond
// its collars, and returns those that rest, in order of entry. They are all
// displayed and may all route, so that only limit and time rank them.
func (f *flow) queuedOrders(t *testing.T, r *rig) (queued []Order) {
	if f.symbol.Rules.IsOptions() || f.oneIn(2) {
		bid := min(max(f.mid, 1), f.top-1)
		offer := Level{f.grid.price(bid + 1), uint64(1 + f.IntN(40))}
		if err := r.SetAway(0, Level{f.grid.price(bid), uint64(1 + f.IntN(40))}, offer); err != nil {
			t.Fatal(err)
		}
	}
	spread := pick(f, 3, 40, 400)
	centre := f.mid + tick(f.IntN(4*spread+1)-2*spread)
	for id := range OrderID(2 + f.IntN(14)) {
		limit := min(max(centre+tick(f.IntN(2*spread+1)-spread), 1), f.top)
		o := Order{ID: id, Side: Side(f.IntN(2)), Price: f.grid.price(limit), Quantity: Quantity(1 + f.IntN(30))}
		switch {
		case f.oneIn(8):
			o.Price = Market
		case f.oneIn(4) && len(queued) > 0:
			like := pick(f, queued...)
			o.Side, o.Price = like.Side, like.Price
		}
		if r.Submit(&o); r.drain()[0].Kind == Rest {
			queued = append(queued, o)
		}
	}
	return queued
}

// openingFault opens a book of queued orders, and returns what went wrong, or "".
func (f *flow) openingFault(t *testing.T, without Corrections) string {
	config, symbol := f.testConfig(), f.symbol
	config.Without, config.Router = without, nil
	symbol.State, symbol.Close = pick(f, PreOpen, Halted), f.grid.price(max(f.mid, 1))
	r := newRig(t, config, symbol)
	queued := f.queuedOrders(t, r)
	published := r.Imbalance(0)
	if err := r.Open(0); err != nil {
		t.Fatal(err)
	}
	var auction Event
	filled, tradesAfter := map[OrderID]Quantity{}, false
	for _, e := range r.drain() {
		switch e.Kind {
		case Auction:
			auction = e
		case AuctionTrade, Trade:
			filled[e.Order.ID] += e.Quantity
			filled[e.Contra.ID] += e.Quantity
			tradesAfter = tradesAfter || e.Kind == Trade
		case Route:
			filled[e.Order.ID] += e.Quantity
		}
	}
	audit(t, r.Matcher)
	switch b := &r.books[0]; {
	case b.state != Open || b.own(Buy).working() >= -b.own(Sell).working():
		return "the book is not open, or is locked or crossed"
	case auction.Price != published.Price || auction.Volume != published.Paired:
		return fmt.Sprintf("the imbalance was %+v, and the auction %+v", published, auction)
	case auction.Volume > 0 && (auction.Price < published.Low || auction.Price > published.High):
		return fmt.Sprintf("the auction is outside the collars of %+v", published)
	case tradesAfter && !symbol.Rules.IsOptions():
		return "an equities book still crossed after its auction"
	}
	return passedOver(symbol.Rules, queued, filled)
}

// passedOver describes an order that was left with size while one behind it
// filled, or returns "".
func passedOver(rules Rules, queued []Order, filled map[OrderID]Quantity) string {
	for _, ahead := range queued {
		// The trading collar may keep a market order from a price that a limit reaches.
		if filled[ahead.ID] == ahead.Quantity || ahead.Price == Market && rules == AmericanEquities {
			continue
		}
		for _, o := range queued {
			worse := signed(o.Side, o.Price) < signed(o.Side, ahead.Price)
			later := o.Price == ahead.Price && o.ID > ahead.ID && rules != AmericanOptions // which is pro rata
			if o.Side == ahead.Side && filled[o.ID] > 0 && (worse || later) {
				return fmt.Sprintf("order %d fills ahead of order %d in %+v", o.ID, ahead.ID, queued)
			}
		}
	}
	return ""
}

const openingsPerFlow = 40

func TestNoWorseLimitFillsFirstAtAnOpening(t *testing.T) {
	eachFlow(t, 1, func(t *testing.T, f *flow) {
		for range openingsPerFlow {
			if fault := f.openingFault(t, 0); fault != "" {
				t.Fatal(fault)
			}
		}
	})
}

// This shows that the flows above do reach the cases that the correction is for.
func TestOpeningsGoWrongWithoutBestLimitFirst(t *testing.T) {
	for _, rules := range rulebooks {
		faults := 0
		for seed := range uint64(openingsPerFlow) {
			if newFlow(rules, seed).openingFault(t, BestLimitFirst) != "" {
				faults++
			}
		}
		if faults == 0 {
			t.Errorf("%v: no opening went wrong", rules)
		}
	}
}

func TestCollarsWidenAcrossTheWholeGrid(t *testing.T) {
	top := PriceTime.MaxPrice()
	for _, c := range []struct{ close, limit, low, high Price }{
		{close: 1, limit: top, low: 1, high: top},
		{close: top, limit: 1, low: 1, high: top},
		{close: 10 * Dollar, limit: 500 * Dollar, low: 1, high: 500 * Dollar},
	} {
		s := PriceTime.Defaults()
		s.Tick, s.Close, s.State = TickUnit, c.close, PreOpen
		r := newRig(t, Config{}, s)
		r.Submit(&Order{ID: 1, Side: Buy, Price: c.limit, Quantity: 5})
		r.Submit(&Order{ID: 2, Side: Sell, Price: c.limit, Quantity: 5})
		if got, want := r.Imbalance(0), (Imbalance{Price: c.limit, Paired: 5, Reference: c.close, Low: c.low, High: c.high}); got != want {
			t.Errorf("got %+v, want %+v", got, want)
		}
	}
}

// Orders that wait their turn are on no ladder, and a breach must still cancel them.
func TestBreachAtAnOpeningCancelsOrdersYetToArrive(t *testing.T) {
	s := ArcaOptions.Defaults()
	s.State = PreOpen
	r := newRig(t, Config{}, s)
	must := func(err error) {
		if err != nil {
			t.Fatal(err)
		}
	}
	must(r.SetAway(0, Level{Dollar, 1}, Level{120 * Cent, 1}))
	must(r.SetLimits(6, Limits{GrossCredit: 1000 * Dollar, OnBreach: CancelAndBlock}))
	r.Submit(&Order{ID: 1, Side: Buy, Price: 130 * Cent, Quantity: 1, Firm: 6})
	r.Submit(&Order{ID: 2, Side: Buy, Price: 150 * Cent, Quantity: 1, Firm: 6})
	must(r.SetExposureElsewhere(6, 1000*Dollar))
	r.drain()
	must(r.Open(0))
	if got, want := outline(r.drain()), []string{"route 2 1@1.20", "cancel 1 1@1.30 credit-limit"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
	audit(t, r.Matcher)
}
