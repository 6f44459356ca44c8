package core

import (
	"errors"
	"fmt"
	"strings"
	"testing"
)

// expect compares the events so far, as kind, size and reason.
func (r *rig) expect(t *testing.T, want string) {
	t.Helper()
	var got []string
	for _, e := range r.drain() {
		got = append(got, strings.TrimSpace(fmt.Sprint(e.Kind, " ", e.Quantity, " ", e.Reason)))
	}
	if text := strings.Join(got, ", "); text != want {
		t.Errorf("got %q, want %q", text, want)
	}
	audit(t, r.Matcher)
}

func TestOrderLimit(t *testing.T) {
	r := newRig(t, Config{Orders: 2}, ArcaOptions.Defaults())
	quote := Order{Type: Quote, Firm: 4, Side: Sell, Quantity: 7, Price: 2 * Dollar}
	r.Submit(&quote)
	r.Submit(&Order{ID: 1, Quantity: 5, Price: Dollar})
	r.Submit(&Order{ID: 2, Quantity: 5, Price: Dollar})
	r.expect(t, "rest 7, rest 5, reject 0 capacity")

	// A full book still trades, and takes one order in place of another.
	r.Submit(&Order{ID: 2, Quantity: 1, Price: 2 * Dollar})
	r.Submit(&quote)
	r.Replace(0, Key{ID: 1}, 9, Dollar)
	r.expect(t, "trade 1, pull 6, rest 7, pull 5, rest 9")

	if err := r.SetAway(0, Level{}, Level{Dollar + Cent, 2}); err != nil {
		t.Fatal(err)
	}
	r.Submit(&Order{ID: 2, Quantity: 5, Price: Dollar + Cent})
	r.expect(t, "route 2, cancel 3 capacity")
}

func TestSpecialLimit(t *testing.T) {
	r := newRig(t, Config{Orders: 8, Special: 1}, PriceTime.Defaults())
	r.Submit(&Order{ID: 1, Quantity: 5, Price: Dollar, Type: Hidden})
	r.Submit(&Order{ID: 2, Quantity: 5, Price: Dollar, Show: 1})
	r.Submit(&Order{ID: 3, Quantity: 6, Price: Dollar})
	r.expect(t, "rest 5, reject 0 capacity, rest 6")
	r.Cancel(0, Key{ID: 1})
	r.Submit(&Order{ID: 2, Quantity: 5, Price: Dollar, Show: 1})
	r.expect(t, "cancel 5 user, rest 5")
}

func TestPageLimit(t *testing.T) {
	r := newRig(t, Config{Orders: 8, Pages: pagesForOrder + 1}, PriceTime.Defaults())
	r.Submit(&Order{ID: 1, Quantity: 5, Price: Dollar, Show: 1})
	r.Submit(&Order{ID: 2, Quantity: 5, Price: 400_000 * Dollar})
	r.expect(t, "rest 5, reject 0 capacity")
	r.Cancel(0, Key{ID: 1})
	r.Submit(&Order{ID: 2, Quantity: 5, Price: 400_000 * Dollar})
	r.expect(t, "cancel 5 user, rest 5")
}

func TestTightLimitsKeepTheBookSound(t *testing.T) {
	refused := 0
	eachFlow(t, 3, func(t *testing.T, f *flow) {
		config := f.testConfig()
		config.Orders, config.Special, config.Pages = 1+f.IntN(12), 1+f.IntN(6), pagesForOrder+f.IntN(20)
		r := newRig(t, config, f.symbol)
		for _, a := range f.actions(600) {
			for _, e := range r.do(&a) {
				if e.Reason == Capacity {
					refused++
				}
			}
			audit(t, r.Matcher)
		}
	})
	if refused == 0 {
		t.Error("no flow met a limit")
	}
}

func TestListingLimits(t *testing.T) {
	r := newRig(t, Config{Symbols: 1, Orders: 1}, PriceTime.Defaults())
	if _, err := r.AddSymbol(PriceTime.Defaults()); err == nil {
		t.Error("a symbol over the limit was listed")
	}
	for range MaxFirms - len(testFirms[1:]) {
		if _, err := r.AddFirm(Firm{}); err != nil {
			t.Fatal(err)
		}
	}
	if _, err := r.AddFirm(Firm{}); err == nil {
		t.Error("a firm over the limit was listed")
	}
	for cause, spoil := range map[string]func(*Symbol){
		"specialists": func(s *Symbol) { s.Entitlements.Specialists = make([]FirmID, MaxSpecialists+1) },
		"weight":      func(s *Symbol) { s.Entitlements.PrimaryWeight = MaxPrimaryWeight + 1 },
		"percentage":  func(s *Symbol) { s.Entitlements.PoolPercent = 101 },
		"cap":         func(s *Symbol) { s.Entitlements.CapOne = Fraction{1, 1} },
		"round lot":   func(s *Symbol) { s.RoundLot = 0 },
		"close":       func(s *Symbol) { s.Close = -1 },
	} {
		s := AmericanOptions.Defaults()
		if spoil(&s); !strings.Contains(fmt.Sprint(s.Check()), cause) {
			t.Errorf("bad %s: %v", cause, s.Check())
		}
	}
	sink := func([]Event) {}
	for _, c := range []Config{{}, {Sink: sink, Symbols: -1}, {Sink: sink, Orders: MaxOrders + 1}, {Sink: sink, Pages: 1}} {
		if _, err := New(c); err == nil {
			t.Errorf("accepted %+v", c)
		}
	}
}

func TestBadInputsChangeNothing(t *testing.T) {
	r := newRig(t, Config{Orders: 1}, PriceTime.Defaults())
	for i, c := range []struct{ got, want error }{
		{r.SetAway(1, Level{}, Level{}), ErrUnknownSymbol},
		{r.SetAway(0, Level{Dollar, 1}, Level{Dollar + 1, 1}), ErrBadPrice},
		{r.SetAway(0, Level{Dollar, 1 << 32}, Level{}), ErrBadSize},
		{r.SetLastSale(0, 0), ErrBadPrice},
		{r.SetLastSale(1, Dollar), ErrUnknownSymbol},
		{r.Halt(1), ErrUnknownSymbol},
	} {
		if !errors.Is(c.got, c.want) {
			t.Errorf("input %d: got %v, want %v", i, c.got, c.want)
		}
	}
	if status := r.Status(0); status != (Status{}) {
		t.Errorf("the status became %+v", status)
	}
	r.Submit(&Order{Symbol: 1, Quantity: 1, Price: Dollar})
	r.Submit(&Order{Quantity: 1, Price: Dollar, Type: 200})
	r.Submit(&Order{Quantity: 1, Price: Dollar, Firm: 200})
	r.expect(t, "reject 0 unknown-symbol, reject 0 not-allowed, reject 0 not-allowed")
}

func TestOneCommandMayOutrunTheEventBatch(t *testing.T) {
	const orders = 3 * eventBatch
	for _, rules := range rulebooks {
		r := newRig(t, Config{Orders: orders}, rules.Defaults())
		for id := range OrderID(orders) {
			r.Submit(&Order{ID: id, Side: Sell, Quantity: 1, Price: Dollar})
		}
		r.drain()
		r.Submit(&Order{ID: orders, Quantity: orders, Price: Dollar})
		r.expect(t, strings.Repeat("trade 1, ", orders-1)+"trade 1")
	}
}
