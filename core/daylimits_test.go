package core

import (
	"errors"
	"slices"
	"testing"
)

func must(t *testing.T, errs ...error) {
	t.Helper()
	if err := errors.Join(errs...); err != nil {
		t.Fatal(err)
	}
}

func TestRiskTablesFill(t *testing.T) {
	r := newRig(t, Config{QuoteLimits: 1, Restrictions: 1}, ArcaOptions.Defaults())
	for i, c := range []struct{ got, want error }{
		{r.SetQuoteLimits(1, 0, QuoteLimits{Trades: 1}), errWindow},
		{r.SetQuoteLimits(1, 0, QuoteLimits{}), nil},
		{r.SetQuoteLimits(2, 0, QuoteLimits{}), ErrRiskFull},
		{r.Restrict(1, 0, true), nil},
		{r.Restrict(2, 0, true), ErrRiskFull},
		{r.Restrict(1, 9, true), ErrUnknownSymbol},
		{r.SetLimits(0, Limits{}), ErrUnknownFirm},
		{r.SetLimits(1, Limits{GrossCredit: -1}), errNegativeLimit},
		{r.StartDay(0, -1), ErrBadPrice},
		{r.Open(9), ErrUnknownSymbol},
	} {
		if !errors.Is(c.got, c.want) {
			t.Errorf("command %d: got %v, want %v", i, c.got, c.want)
		}
	}
}

func TestParkedOrdersNeedRoom(t *testing.T) {
	r := newRig(t, Config{Orders: 3, Special: 2}, AmericanOptions.Defaults())
	c := Cross{Order{ID: 1, Quantity: 1000, Price: Dollar}, Order{ID: 2}, AutoMatch}
	r.StartCube(&c)
	r.Submit(&Order{ID: 3, Side: Sell, Quantity: 1, Price: Dollar, TimeInForce: GTX})
	c.Order.ID, c.Contra.ID = 4, 5
	r.QCC(&c)
	r.expect(t, "accept 1000, accept 1000, cube-start 1000, reject 0 capacity, reject 0 capacity")
	if due, ok := r.NextTimer(); !ok || due != defaultCubeNanos {
		t.Errorf("the next timer is %d, %v", due, ok)
	}
}

func TestFullWindowStillCounts(t *testing.T) {
	const trades = windowTallies + 10
	r := newRig(t, Config{}, ArcaOptions.Defaults())
	must(t, r.SetQuoteLimits(4, 0, QuoteLimits{WindowNanos: trades, Trades: trades}))
	r.Submit(&Order{Type: Quote, Firm: 4, Side: Sell, Quantity: 1000, Price: Dollar})
	for now := range int64(trades) {
		r.drain()
		r.Advance(now)
		r.Submit(&Order{Quantity: 1, Price: Dollar})
	}
	r.expect(t, "trade 1, breach 0 trade-limit, cancel 734 trade-limit")
}

func TestExposureStopsShortOfMarket(t *testing.T) {
	var sum total
	for range 3 {
		sum.add(Market / 2)
	}
	if got := sum.price(); got != Market-1 || got.String() == Market.String() {
		t.Errorf("it is %v", got)
	}
}

func TestCreditSpansMatchers(t *testing.T) {
	here, there := newRig(t, Config{}, PriceTime.Defaults()), newRig(t, Config{}, PriceTime.Defaults())
	limits := Limits{GrossCredit: 100 * Dollar, OnBreach: CancelAndBlock}
	must(t, here.SetLimits(6, limits), there.SetLimits(6, limits))
	there.Submit(&Order{Firm: 6, Quantity: 60, Price: Dollar})
	if changed := there.ExposureChanges(); !slices.Equal(changed, []FirmID{6}) || len(there.ExposureChanges()) != 0 {
		t.Errorf("changed: %v", changed)
	}
	must(t, here.SetExposureElsewhere(6, there.Risk(6).Open))
	here.Submit(&Order{Firm: 6, Quantity: 41, Price: Dollar})
	here.expect(t, "reject 0 credit-limit, breach 0 credit-limit")
	must(t, there.BreachCredit(6), there.BreachCredit(6))
	there.expect(t, "rest 60, breach 0 credit-limit, cancel 60 credit-limit")
}

func TestStrategyLimits(t *testing.T) {
	r := newRig(t, Config{Symbols: 2 * MaxStrategiesPerLeg}, ArcaOptions.Defaults())
	var many []Leg
	for range 100 {
		id, err := r.AddSymbol(ArcaOptions.Defaults())
		must(t, err)
		many = append(many, Leg{id, Buy, 1})
	}
	listed, err := r.AddStrategy(many[:MaxLegs])
	must(t, err)
	if id, err := r.AddStrategy(many[:MaxLegs]); id != listed || !errors.Is(err, ErrStrategyListed) {
		t.Errorf("listed twice: %v, %v", id, err)
	}
	for _, legs := range [][]Leg{
		many[:1], many[:MaxLegs+1], {{0, Buy, 1}, {1, Buy, 4}}, {{0, Buy, 2}, {1, Buy, 2}}, {{0, Buy, 1}, {0, Sell, 1}},
		{{0, Buy, MaxRatio}, {1, Buy, MaxRatio + 1}}, {{0, Buy, 1}, {listed, Buy, 1}}, {{0, Buy, 1}, {999, Buy, 1}},
	} {
		if _, err := r.AddStrategy(legs); err == nil {
			t.Errorf("%v was listed", legs)
		}
	}
	for i := range MaxStrategiesPerLeg + 1 {
		if _, err := r.AddStrategy([]Leg{{0, Buy, 1}, many[i%50], {many[50+i/50%50].Symbol, Side(i / 2500), 1}}); (err == nil) != (i < MaxStrategiesPerLeg) {
			t.Fatalf("strategy %d: %v", i, err)
		}
	}
}

func TestLegPriceSearchGivesUp(t *testing.T) {
	// Only the last leg could make the sum odd, and its price is fixed.
	s := split{legs: []Leg{{Ratio: 2}, {Ratio: 2}, {Ratio: 1}}, high: legPrices{1 << 20, 1 << 20}}
	s.most[0], s.most[1], s.divisor[0], s.divisor[1], s.divisor[2] = 1<<22, 1<<21, 1, 1, 1
	if s.solve(0, 1<<20+1) || s.steps > maxSplitSteps+MaxLegs {
		t.Errorf("solved, or took %d steps", s.steps)
	}
}
