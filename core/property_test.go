package core

import (
	"flag"
	"fmt"
	"testing"
)

var seeds = flag.Uint64("seeds", 24, "how many random flows to play under each rulebook")

// eachFlow runs test on one in every so many seeded flows of each rulebook.
func eachFlow(t *testing.T, every uint64, test func(*testing.T, *flow)) {
	for _, rules := range rulebooks {
		for seed := uint64(0); seed < *seeds; seed += every {
			t.Run(fmt.Sprintf("%v/%d", rules, seed), func(t *testing.T) { test(t, newFlow(rules, seed)) })
		}
	}
}

func TestProperties(t *testing.T) {
	eachFlow(t, 1, func(t *testing.T, f *flow) {
		r := newRig(t, f.testConfig(), f.symbol)
		j := &judge{t: t, naiveBook: naiveBook{symbol: f.symbol, orders: map[Key]*naiveOrder{}}}
		for i, a := range f.actions(600) {
			j.begin(i, &a)
			for _, j.event = range r.do(&a) {
				j.follow(&j.event)
			}
			j.end(r)
			audit(t, r.Matcher)
		}
	})
}

// judge rebuilds the book from events alone and holds each to the rules.
type judge struct {
	naiveBook
	t       *testing.T
	index   int
	action  *action
	event   Event
	arrival *naiveOrder
	mover   *naiveOrder // the resting order whose turn it is
	// through is set if price protection must refuse the arrival.
	through bool
}

func (j *judge) need(ok bool, what string) {
	if !ok {
		j.t.Helper()
		j.t.Fatalf("%s\ncommand %d: %+v\nevent: %+v", what, j.index, *j.action, j.event)
	}
}

func (j *judge) begin(index int, a *action) {
	j.index, j.action, j.event, j.mover = index, a, Event{}, nil
	j.arrival = &naiveOrder{entry: index, display: -far}
	switch a.verb {
	case doSubmit, doSupersede:
		j.arrival.Order = a.order
	case doReplace:
		if old := j.orders[a.order.Key()]; old != nil {
			j.arrival.Order = old.Order
			j.arrival.Quantity, j.arrival.Price = a.order.Quantity, a.order.Price
		}
	case doAway:
		j.away = a.away
	case doLastSale:
		j.lastSale = a.order.Price
	case doHalt:
		j.halted = true
	}
	j.through = j.pricedThrough(j.arrival)
}

func (j *judge) orderOf(p *Party) *naiveOrder {
	if p.Ref == 0 {
		return j.arrival
	}
	j.need(j.orders[p.Key()] != nil, "an event names an order that does not rest")
	return j.orders[p.Key()]
}

// take conserves quantity.
func (j *judge) take(p *Party, size Quantity) {
	o := j.orderOf(p)
	j.need(size <= o.Quantity && o.Quantity-size == p.Open, "quantity is not conserved")
	if o.Quantity -= size; o.Quantity == 0 && p.Ref != 0 {
		delete(j.orders, p.Key())
	}
}

func (j *judge) follow(e *Event) {
	j.checkTurn(e)
	switch e.Kind {
	case Reject:
		j.need(e.Reason != Capacity, "the flow should fit")
		j.need(e.Reason != PriceProtection || j.through, "price protection refuses an order within its band")
		j.arrival.Quantity = 0
	case Rest:
		j.need(j.orders[e.Order.Key()] == nil, "an id rests twice")
		j.need(!j.through, "an order beyond the band of price protection rests")
		j.orders[e.Order.Key()], j.arrival = j.arrival, &naiveOrder{}
		j.checkPrices(e)
	case Reprice:
		j.checkPrices(e)
	case Trade:
		j.checkTrade(e, j.orderOf(&e.Order), j.orderOf(&e.Contra))
		j.take(&e.Order, e.Quantity)
		j.take(&e.Contra, e.Quantity)
	case Route:
		j.checkRoute(e, j.orderOf(&e.Order))
		j.take(&e.Order, e.Quantity-e.Returned)
	case Reduce, Cancel, Pull:
		if e.Kind == Reduce && e.Reason == ByUser {
			j.amend(e)
		}
		j.take(&e.Order, e.Quantity)
		j.need((e.Order.Open > 0) == (e.Kind == Reduce), "only a reduced order lives on")
	}
}

// amend follows a command that keeps the order's rank.
func (j *judge) amend(e *Event) {
	j.need(e.Order.Open == j.action.order.Quantity, "the reduction is not the one asked for")
	j.arrival.Quantity = 0
	if old := (Key{j.action.old, e.Order.Owner}); j.action.verb == doModify {
		o := j.orders[old]
		delete(j.orders, old)
		o.ID, j.orders[e.Order.Key()] = e.Order.ID, o
	}
}

// checkTurn holds settling to its order.
func (j *judge) checkTurn(e *Event) {
	settling := e.Kind == Reprice || e.Kind == Trade || e.Kind == Route || e.Reason == NoContra ||
		e.Reason == WouldSelfTrade && e.Contra.Ref != 0
	if !settling || e.Order.Ref == 0 {
		return
	}
	moves := func() bool {
		return j.mover != nil && (j.mover.Key() == e.Order.Key() || e.Reason == WouldSelfTrade && j.mover.Key() == e.Contra.Key())
	}
	if !moves() {
		j.mover = j.nextToMove()
		j.need(moves(), "an order moves out of turn")
	}
	if e.Kind == Reprice {
		j.mover = nil
	}
}

func (j *judge) checkPrices(e *Event) {
	o := j.orderOf(&e.Order)
	working, display := j.prices(o)
	j.need(e.Kind == Rest || working != o.working || display != o.display, "a reprice changes nothing")
	o.working, o.display = signed(o.Side, e.Price), signed(o.Side, e.Display)
	if e.Display == 0 {
		o.display = -far
	}
	j.need(o.working == working && o.display == display, "the prices are not the table's")
	j.need(e.Quantity == o.Quantity && o.TimeInForce != IOC, "the wrong size rests")
}

func (j *judge) checkTrade(e *Event, taker, maker *naiveOrder) {
	price := signed(taker.Side, e.Price)
	away, local, _ := j.offers(taker.Side)
	j.need(!j.halted && e.Quantity > 0 && taker.Side != maker.Side, "an impossible trade")
	j.need(price == -maker.working, "a trade is not at the working price")
	j.need(price <= taker.limit() && -price <= maker.limit(), "a trade is outside a limit")
	j.need(taker.Price != Market || price <= j.held(taker.Side), "a trade is outside the collar")
	j.need(price <= away, "a trade-through")
	j.need(!taker.Type.has(addOnly), "an add-only type takes")
	j.need(!j.prevented(&taker.Order, &maker.Order), "a prevented pair trades")
	if taker.Type == MMLO && e.Order.Ref == 0 {
		j.need(!e.Undisplayed && maker.display == maker.working, "an MMLO takes undisplayed size")
	} else {
		j.need(price == local, "a better level is not used up")
	}
}

func (j *judge) checkRoute(e *Event, o *naiveOrder) {
	away, local, _ := j.offers(o.Side)
	level := &j.away[o.Side.Opposite()]
	j.need(!j.halted && o.Type == Limit && o.TimeInForce != IOC, "an order that may not route does")
	j.need(e.Price == level.Price && away < local && away <= o.limit(), "a route at the wrong price")
	j.need(o.Price != Market || away <= j.held(o.Side), "a route is outside the collar")
	j.need(uint64(e.Quantity) == min(level.Size, uint64(o.Quantity)), "a route of the wrong size")
	if level.Size -= uint64(e.Quantity); e.Returned > 0 {
		level.Size = 0
	}
}

// end compares the matcher's own account with the one that the events gave.
func (j *judge) end(r *rig) {
	j.need(j.arrival.Quantity == 0, "an arrival is unaccounted for")
	j.need(j.nextToMove() == nil, "the book has not settled")
	j.need(r.Len() == len(j.orders), "the book holds other orders than the events say")
	_, offer, _ := j.offers(Buy)
	_, bid, _ := j.offers(Sell)
	j.need(j.halted || -bid < offer, "the book is locked or crossed")
	for side := range Sell + 1 {
		j.checkQueries(r, side)
	}
}

func (j *judge) checkQueries(r *rig, side Side) {
	sizes, displayed, previous := map[Key]Quantity{}, map[Price]uint64{}, far
	for p := range r.Book(0, side) {
		o := j.orders[p.Key()]
		j.need(o != nil && signed(side, p.Working) == o.working && o.working <= previous, "Book is out of order")
		j.need(p.Show == 0 || p.Shown >= min(j.symbol.RoundLot, p.Quantity), "a reserve order was not refilled")
		if previous = o.working; sizes[p.Key()] == 0 && p.Display != 0 {
			displayed[p.Display] += uint64(p.Shown)
		}
		sizes[p.Key()] += p.Size
	}
	for key, o := range j.orders {
		j.need(o.Side != side || sizes[key] == o.Quantity, "Book has the wrong size")
	}
	depth := r.Depth(make([]Level, 0, len(displayed)+1), 0, side)
	j.need(len(depth) == len(displayed), "Depth has the wrong levels")
	for _, level := range depth {
		j.need(displayed[level.Price] == level.Size, "Depth has the wrong size")
	}
}
