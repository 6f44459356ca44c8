package core

import (
	"fmt"
	"slices"
	"strings"
	"testing"
)

// outline spells the events that say what became of orders.
func outline(events []Event) (lines []string) {
	for _, e := range events {
		switch e.Kind {
		case Reject:
			lines = append(lines, fmt.Sprintf("reject %v", e.Reason))
		case Rest, Reduce, Cancel, Route, Trade, AuctionTrade:
			lines = append(lines, strings.TrimSpace(fmt.Sprintf("%v %d %d@%v %v", e.Kind, e.Order.ID, e.Quantity, e.Price, e.Reason)))
		}
	}
	return lines
}

// dayCase is a few commands whose events depend on one correction. Symbols 0 and 1
// have a close of 10.00. In options, symbol 2 buys one of the first and sells three
// of the second.
type dayCase struct {
	name       string
	correction Corrections
	rules      Rules
	state      State
	// prepare's events are dropped. play's are compared, joined by "; ".
	prepare, play func(r *rig)
	with, without string
}

const spreadSymbol SymbolID = 2

func (c *dayCase) rig(t *testing.T, without Corrections) *rig {
	s := c.rules.Defaults()
	s.State, s.Close = c.state, 10*Dollar
	r := newRig(t, Config{Without: without}, s)
	_, err := r.AddSymbol(s)
	if err == nil && c.rules.IsOptions() {
		_, err = r.AddStrategy([]Leg{{0, Buy, 1}, {1, Sell, 3}})
	}
	if err != nil {
		t.Fatal(err)
	}
	return r
}

// entering returns a step that submits some orders.
func entering(orders ...Order) func(*rig) {
	return func(r *rig) {
		for _, o := range orders {
			r.Submit(&o)
		}
	}
}

// moving returns a step that halts, opens or closes a symbol.
func moving(move func(*Matcher, SymbolID) error, symbol SymbolID) func(*rig) {
	return func(r *rig) {
		if err := move(r.Matcher, symbol); err != nil {
			panic(err)
		}
	}
}

func inTurn(steps ...func(*rig)) func(*rig) {
	return func(r *rig) {
		for _, step := range steps {
			step(r)
		}
	}
}

var (
	strayBid    = Order{ID: 1, Price: 12 * Dollar, Quantity: 5, TimeInForce: GTC}
	marketClose = Order{ID: 1, Price: Market, Quantity: 5, TimeInForce: OnClose}
	heldBuy     = entering(Order{ID: 2, Side: Sell, Price: 20 * Dollar, Quantity: 5}, Order{ID: 1, Price: Market, Quantity: 5})
	daySpread   = Order{ID: 1, Symbol: spreadSymbol, Price: Cent, Quantity: 5}
)

var dayCases = []dayCase{
	{
		"an order against a stray bid", AwayOnlyProtection, AmericanEquities, Closed,
		entering(strayBid), entering(Order{ID: 2, Side: Sell, Price: 10 * Dollar, Quantity: 5, TimeInForce: GTC}),
		"rest 2 5@10.00", "reject price-protection",
	},
	{
		"a replacement against a stray bid", AwayOnlyProtection, AmericanEquities, Halted,
		entering(strayBid, Order{ID: 2, Side: Sell, Price: 13 * Dollar, Quantity: 5}),
		func(r *rig) { r.Replace(0, Key{ID: 2}, 5, 10*Dollar) },
		"rest 2 5@10.00", "reject price-protection",
	},
	{
		"a reopening beyond the collars", BestLimitFirst, PriceTime, Halted,
		entering(Order{ID: 1, Side: Sell, Price: 12 * Dollar, Quantity: 5},
			Order{ID: 2, Price: 1210 * Cent, Quantity: 5}, Order{ID: 3, Price: 13 * Dollar, Quantity: 5}),
		moving((*Matcher).Open, 0),
		"auction-trade 3 5@12.00", "trade 2 5@12.00",
	},
	{
		"a Day order after the close", DayOrdersEnd, PriceTime, Closed,
		entering(), entering(Order{ID: 1, Price: Dollar, Quantity: 5}),
		"reject not-open", "rest 1 5@1.00",
	},
	{
		"an auction-only order after the close", DayOrdersEnd, PriceTime, Closed,
		entering(), entering(marketClose),
		"reject not-open", "rest 1 5@market",
	},
	{
		"a Day order in place of a GTC one after the close", DayOrdersEnd, PriceTime, Closed,
		entering(strayBid), func(r *rig) { r.Supersede(1, &Order{ID: 2, Price: Dollar, Quantity: 5}) },
		"reject not-open", "rest 2 5@1.00",
	},
	{
		"a quote after the close", DayOrdersEnd, ArcaOptions, Closed,
		entering(), entering(Order{Type: Quote, Firm: 4, Price: Dollar, Quantity: 5}),
		"reject not-open", fmt.Sprintf("rest %d 5@1.00", QuoteID(0, Buy)),
	},
	{
		"a complex order after its legs' close", DayOrdersEnd, ArcaOptions, Closed,
		entering(), entering(daySpread),
		"reject not-open", "rest 1 5@0.01",
	},
	{
		"a complex order whose leg starts another day", DayOrdersEnd, ArcaOptions, Open,
		inTurn(entering(daySpread), moving((*Matcher).Close, 1)), moving((*Matcher).Open, 1),
		"cancel 1 5@0.01 expired", "",
	},
	{
		"modifying a market-on-close order", AmendableMarketOrders, PriceTime, Open,
		entering(marketClose), func(r *rig) { r.Modify(0, Key{ID: 1}, 2, 3) },
		"reduce 2 2@market user", "reject not-allowed",
	},
	{
		"superseding a market-on-close order", AmendableMarketOrders, PriceTime, Open,
		entering(marketClose), func(r *rig) { r.Supersede(1, &Order{ID: 2, Price: Market, Quantity: 9, TimeInForce: OnClose}) },
		"rest 2 9@market", "reject not-allowed",
	},
	{
		"turning a market-on-close order into one for now", AmendableMarketOrders, PriceTime, Open,
		entering(marketClose), func(r *rig) { r.Supersede(1, &Order{ID: 2, Price: Market, Quantity: 9}) },
		"reject not-allowed", "reject not-allowed",
	},
	{
		"replacing a market order before the open", AmendableMarketOrders, AmericanEquities, PreOpen,
		heldBuy, func(r *rig) { r.Replace(0, Key{ID: 1}, 9, Market) },
		"rest 1 9@10.99", "reject not-allowed",
	},
	{
		"reducing a market order that is at work", AmendableMarketOrders, AmericanEquities, Open,
		heldBuy, func(r *rig) { r.Replace(0, Key{ID: 1}, 3, Market) },
		"reject not-allowed", "reject not-allowed",
	},
	{
		"too much in a leg", LegSizeCap, AmericanOptions, Open,
		entering(), entering(Order{ID: 1, Symbol: spreadSymbol, Price: Cent, Quantity: 333_334}),
		"reject bad-quantity", "rest 1 333334@0.01",
	},
	{
		"a replacement with too much in a leg", LegSizeCap, ArcaOptions, Open,
		entering(daySpread), func(r *rig) { r.Replace(spreadSymbol, Key{ID: 1}, 333_334, Cent) },
		"reject bad-quantity", "rest 1 333334@0.01",
	},
}

func TestEachDayCorrectionHasItsOwnFlag(t *testing.T) {
	for _, c := range dayCases {
		for without, want := range map[Corrections]string{
			0: c.with, AllCorrections &^ c.correction: c.with, c.correction: c.without, AllCorrections: c.without,
		} {
			r := c.rig(t, without)
			c.prepare(r)
			r.drain()
			c.play(r)
			if got := strings.Join(outline(r.drain()), "; "); got != want {
				t.Errorf("%s, without %b: got %q, want %q", c.name, without, got, want)
			}
			audit(t, r.Matcher)
		}
	}
}

func TestDayOrdersSavedAfterACloseExpire(t *testing.T) {
	closed := dayCase{rules: PriceTime, state: Closed}
	old := closed.rig(t, DayOrdersEnd)
	entering(Order{ID: 1, Price: 10 * Dollar, Quantity: 5}, Order{ID: 2, Side: Sell, Price: 10 * Dollar, Quantity: 5, TimeInForce: GTC})(old)
	startDay := func(m *Matcher, symbol SymbolID) error { return m.StartDay(symbol, 0) }
	for name, nextDay := range map[string]func(*rig){
		"open":      moving((*Matcher).Open, 0),
		"start":     inTurn(moving(startDay, 0), moving((*Matcher).Open, 0)),
		"kept halt": inTurn(moving((*Matcher).Halt, 0), moving(startDay, 0), moving((*Matcher).Open, 0)),
	} {
		r := closed.rig(t, 0)
		if err := r.restoreAll(old.saveAll()); err != nil {
			t.Fatal(err)
		}
		nextDay(r)
		if got, want := outline(r.drain()), []string{"cancel 1 5@10.00 expired"}; !slices.Equal(got, want) {
			t.Errorf("%s: got %q, want %q", name, got, want)
		}
	}
}
