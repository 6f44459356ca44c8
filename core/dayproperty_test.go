package core

import (
	"bytes"
	"slices"
	"strings"
	"testing"
)

// clerk follows a whole day as a server does, by Ref and from events alone.
type clerk struct {
	*rig
	t       *testing.T
	index   int
	event   Event
	tickets map[Ref]Party
	legs    []Event // since the last ComplexFill
	// owed is what the latest auction or CUBE has yet to trade.
	owed uint64
}

func (c *clerk) need(ok bool, what string) {
	if !ok {
		c.t.Helper()
		c.t.Fatalf("%s\ncommand %d, event %+v", what, c.index, c.event)
	}
}

func (c *clerk) take(p Party, size Quantity) {
	if p.Ref == 0 {
		return
	}
	c.need(c.tickets[p.Ref].Open == p.Open+size && p.Open+size > 0, "quantity is not conserved, or a Ref is unknown")
	if c.tickets[p.Ref] = p; p.Open == 0 {
		delete(c.tickets, p.Ref)
	}
}

func (c *clerk) follow(e Event) {
	switch c.event = e; e.Kind {
	case Rest, Accept:
		c.need(e.Order.Ref != 0 && c.tickets[e.Order.Ref].Open == 0, "a Ref is given twice")
		c.tickets[e.Order.Ref] = e.Order
	case Reprice, Requeue, Refill:
		c.take(e.Order, 0)
	case Route:
		c.take(e.Order, e.Quantity-e.Returned)
	case Reduce, Cancel, Pull:
		c.take(e.Order, e.Quantity)
	case Auction:
		c.owed += e.Volume
	case CubeEnd:
		c.owed += uint64(e.Quantity)
	case AuctionTrade, CubeTrade:
		c.owed -= uint64(e.Quantity)
		fallthrough
	case Trade, CrossTrade, ComplexFill:
		c.need(e.Quantity > 0, "a trade of nothing")
		c.take(e.Order, e.Quantity)
		c.take(e.Contra, e.Quantity)
	case LegTrade:
		c.take(e.Contra, e.Quantity)
		fallthrough
	case LegFill:
		c.take(e.Order, 0)
		c.legs = append(c.legs, e)
	}
	if e.Kind == ComplexFill {
		c.checkRatio(e)
	}
}

// checkRatio holds a complex fill to all its legs, in ratio, at its net price.
func (c *clerk) checkRatio(fill Event) {
	var net Price
	for _, leg := range c.Legs(nil, fill.Symbol) {
		var size Quantity
		for _, e := range c.legs {
			if e.Symbol == leg.Symbol {
				c.need(e.Side == leg.Side^fill.Side && e.Price > 0 && e.Order.Key() == fill.Order.Key(), "a leg's side, price or order")
				size, net = size+e.Quantity, net+signed(leg.Side, e.Price)*Price(e.Quantity)
			}
		}
		c.need(size == leg.Ratio*fill.Quantity, "a leg is out of ratio")
	}
	c.need(net == fill.Price*Price(fill.Quantity), "the legs do not sum to the net price")
	c.legs = c.legs[:0]
}

func (c *clerk) end() {
	c.need(len(c.legs) == 0 && c.owed == 0, "a leg traded alone, or an auction or CUBE fell short")
	c.need(len(c.tickets) == c.Len(), "other orders rest than the events say")
	open := make([]Price, len(testFirms))
	for ref, p := range c.tickets {
		r, _ := c.Describe(ref)
		c.need(r.Key() == p.Key() && r.Quantity == p.Open && r.Shown == p.Shown, "an order is not as the events say")
		c.need(r.Price == Market || c.Exposure(ref) == c.books[r.Symbol].notional(r.Quantity, r.Price), "an order does not count at its limit")
		open[r.Firm] += c.Exposure(ref)
		c.need(r.TimeInForce == GTC || c.Status(r.Symbol).State != Closed, "an order outlives its day")
		for _, leg := range c.Legs(nil, r.Symbol) {
			c.need(r.Quantity*leg.Ratio <= 999_999, "a complex order comes to too much in a leg")
		}
		_, tripped := c.QuoteLimits(r.Firm, 0)
		c.need(tripped == NoReason || !r.Type.IsQuote(), "a quote outlives a breach")
	}
	for firm := 1; c.guarded && firm < len(open); firm++ {
		c.need(c.Risk(FirmID(firm)).Open == open[firm], "open exposure is not that of the resting orders")
	}
	for i := range c.books {
		b := &c.books[i]
		c.need(b.state != Open || b.legs != nil || b.own(Buy).working() < -b.own(Sell).working(), "an open book is locked or crossed")
		for side := Buy; b.legs != nil && c.strategyTrades(b) && side <= Sell; side++ {
			if ref := c.firstComplex(b, side); ref != 0 {
				_, units := c.legMarket(b, &c.orders[ref])
				c.need(units == 0, "a complex order rests though the legs can fill it")
			}
		}
	}
	audit(c.t, c.Matcher)
}

// checkAuction compares the imbalance with brute force, and returns it.
func (c *clerk) checkAuction(symbol SymbolID) Imbalance {
	a, b := c.Imbalance(symbol), &c.books[symbol]
	if !b.rules.IsOptions() || b.state != Open && b.legalAway() {
		price, volume, ok := c.bruteAuction(symbol)
		c.need(!ok || a.Price == price && a.Paired == volume, "the auction's price or volume is not that of brute force")
	}
	return a
}

func TestWholeDayProperties(t *testing.T) {
	seen := map[Kind]int{}
	eachFlow(t, 1, func(t *testing.T, f *flow) {
		c := &clerk{rig: f.dayRig(t, f.dayConfig()), t: t, tickets: map[Ref]Party{}}
		for i, s := range f.daySteps(500) {
			var want Imbalance
			if c.index = i; s.auctions {
				want = c.checkAuction(s.symbol)
			}
			for _, e := range c.step(&s) {
				c.follow(e)
				c.need(e.Kind != Auction || want.Paired == 0 || e.Price == want.Price && e.Volume == want.Paired, "the auction is not its imbalance")
				seen[e.Kind]++
			}
			c.end()
		}
	})
	for kind := Trade; kind <= Breach; kind++ {
		if seen[kind] == 0 {
			t.Errorf("no flow caused a %v", kind)
		}
	}
}

func (r *rig) saveAll() (parts [][]byte) {
	parts = append(parts, r.AppendShared(nil))
	for i := range r.books {
		parts = append(parts, r.AppendBook(nil, SymbolID(i)))
	}
	return parts
}

func (r *rig) restoreAll(parts [][]byte) error {
	err := r.RestoreShared(parts[0])
	for i := 1; i < len(parts) && err == nil; i++ {
		err = r.RestoreBook(SymbolID(i-1), parts[i])
	}
	return err
}

// The restored matcher also explains itself, which must change nothing.
func TestRestoredDayCarriesOnAlike(t *testing.T) {
	var said notes
	eachFlow(t, 2, func(t *testing.T, f *flow) {
		config := f.dayConfig()
		original := f.dayRig(t, config)
		config.Explainer = &said
		restored := f.dayRig(t, config)
		for i, s := range f.daySteps(500) {
			if want, got := original.step(&s), restored.step(&s); !sameEvents(want, got) {
				t.Fatalf("command %d: got %+v, want %+v", i, got, want)
			}
			audit(t, restored.Matcher)
			if !f.oneIn(20) {
				continue
			}
			saved := restored.saveAll()
			restored = f.dayRig(t, config)
			if err := restored.restoreAll(saved); err != nil {
				t.Fatalf("command %d: %v", i, err)
			}
			audit(t, restored.Matcher)
			if !slices.EqualFunc(restored.saveAll(), original.saveAll(), bytes.Equal) {
				t.Fatalf("command %d: equal states save different bytes", i)
			}
		}
	})
	if i := slices.IndexFunc(said, func(note string) bool { return strings.Contains(note, "%!") }); i >= 0 {
		t.Errorf("a note is garbled: %s", said[i])
	}
}

func TestRestoreDamagedDay(t *testing.T) {
	eachFlow(t, 8, func(t *testing.T, f *flow) {
		config, steps := f.dayConfig(), f.daySteps(300)
		config.Pages = 256
		r := f.dayRig(t, config)
		for _, s := range steps[:220] {
			r.step(&s)
		}
		for range 60 {
			saved := r.saveAll()
			part := pick(f, saved...)
			part[f.IntN(len(part))] ^= 1 << f.IntN(8)
			if damaged := f.dayRig(t, config); damaged.restoreAll(saved) == nil {
				for _, s := range steps[220:] {
					damaged.step(&s)
					auditDamaged(t, damaged.Matcher)
				}
			}
		}
	})
}

func TestWholeDayDoesNotAllocate(t *testing.T) {
	eachFlow(t, 6, func(t *testing.T, f *flow) {
		const runs = 4
		steps, config, rigs := f.daySteps(800), f.dayConfig(), make([]*rig, runs+1)
		for i := range rigs {
			rigs[i] = f.dayRig(t, config)
			rigs[i].log = make([]Event, 0, 2*eventBatch)
		}
		allocations := testing.AllocsPerRun(runs, func() {
			for i := range steps {
				rigs[0].step(&steps[i])
				rigs[0].Imbalance(steps[i].symbol)
				rigs[0].ExposureChanges()
			}
			rigs = rigs[1:]
		})
		if allocations != 0 {
			t.Errorf("%v allocations", allocations)
		}
	})
}
