package core

import (
	"errors"
	"fmt"
	"slices"
	"testing"
)

// Journals and snapshots hold these numbers. A new row adds to the lists, and
// nothing in them ever changes.
var (
	storedTypes = map[uint8]Type{
		0: Limit, 1: PNP, 2: PNPB, 3: RPNP, 4: ALO, 5: RALO, 6: Hidden, 7: Quote, 8: MMLO, 9: MMALO, 10: MMRP, 11: held,
	}
	storedTimesInForce = map[uint8]TimeInForce{0: Day, 1: IOC, 2: GTC, 3: AtOpen, 4: OnClose, 5: GTX, 6: paired}
)

func TestStoredNumbersNeverShift(t *testing.T) {
	for i := range 256 {
		n := uint8(i)
		if kind, listed := storedTypes[n]; listed != Type(n).hasRow() || listed && kind != Type(n) {
			t.Errorf("type %d: listed %v as %d, has a row %v", n, listed, kind, Type(n).hasRow())
		}
		if tif, listed := storedTimesInForce[n]; listed != TimeInForce(n).hasRow() || listed && tif != TimeInForce(n) {
			t.Errorf("time in force %d: listed %v as %d, has a row %v", n, listed, tif, TimeInForce(n).hasRow())
		}
	}
}

func TestRowsAreWellFormed(t *testing.T) {
	for n, kind := range storedTypes {
		if named := kind.String() != fmt.Sprint(n); named != kind.has(enterable) {
			t.Errorf("type %v must have a word exactly if a caller may send it", kind)
		}
		if kind.has(quoting) && !kind.has(dayOnly) {
			t.Errorf("quote type %v must be dayOnly: nothing else checks a quote's time in force", kind)
		}
		if kind.has(neverDisplayed) && (!kind.has(blind) || kind.has(postsAtLimit)) {
			t.Errorf("type %v is never displayed, so it must be blind and must not post at its limit", kind)
		}
	}
	for n, tif := range storedTimesInForce {
		if named := tif.String() != fmt.Sprint(n); named != tif.enterable() {
			t.Errorf("time in force %v must have a word exactly if a caller may send it", tif)
		}
		if tif.has(continuous) == tif.has(parks) {
			t.Errorf("time in force %v must either trade continuously or park", tif)
		}
		if packTerms(tif, SelfTradeDefault, ByMPID).timeInForce() != tif {
			t.Errorf("time in force %v does not fit an order's record", tif)
		}
	}
}

// unknownTerms returns copies of o with each Type and each TimeInForce that a
// caller may not send.
func unknownTerms(o Order) (orders []Order) {
	for n := range 256 {
		if kind, listed := storedTypes[uint8(n)]; !listed || kind == held {
			orders = append(orders, o)
			orders[len(orders)-1].Type = Type(n)
		}
		if tif, listed := storedTimesInForce[uint8(n)]; !listed || tif == paired {
			orders = append(orders, o)
			orders[len(orders)-1].TimeInForce = TimeInForce(n)
		}
	}
	return orders
}

func (r *rig) expectNotAllowed(t *testing.T, o *Order) {
	t.Helper()
	if events := r.drain(); len(events) != 1 || events[0].Kind != Reject || events[0].Reason != NotAllowed {
		t.Fatalf("%+v caused %+v", *o, events)
	}
}

func TestValuesWithoutARowAreRefused(t *testing.T) {
	const strategy = 2
	bid := Order{ID: 2, Firm: 4, Quantity: 5, Price: Dollar}
	for name, c := range map[string]struct {
		adjust func(*Order)
		// prepare runs on two options series and their strategy, once order 1 rests.
		prepare func(*rig) error
	}{
		"limit":    {},
		"market":   {adjust: func(o *Order) { o.Price = Market }},
		"reserve":  {adjust: func(o *Order) { o.Show = 1 }},
		"quote":    {adjust: func(o *Order) { o.Type = Quote }},
		"complex":  {adjust: func(o *Order) { o.Symbol = strategy }},
		"leg":      {adjust: func(o *Order) { o.Symbol = 1 }},
		"at-open":  {func(o *Order) { o.TimeInForce = AtOpen }, func(r *rig) error { return r.Halt(0) }},
		"guarded":  {prepare: func(r *rig) error { return r.SetLimits(4, Limits{}) }},
		"response": {func(o *Order) { o.TimeInForce = GTX }, (*rig).startSellingCube},
	} {
		t.Run(name, func(t *testing.T) {
			r, o := newRig(t, Config{Orders: 8}, AmericanOptions.Defaults()), bid
			if c.adjust != nil {
				c.adjust(&o)
			}
			if o.Symbol != 0 { // otherwise the series stays on the plain path
				r.listSpread(t)
			}
			must(t, r.SetAway(0, Level{}, Level{2 * Dollar, 1}))
			r.Submit(&Order{ID: 1, Symbol: o.Symbol, Quantity: 1, Price: Cent})
			if c.prepare != nil {
				must(t, c.prepare(r))
			}
			r.drain()
			for _, unknown := range unknownTerms(o) {
				r.Submit(&unknown)
				r.expectNotAllowed(t, &unknown)
				r.Supersede(1, &unknown)
				r.expectNotAllowed(t, &unknown)
			}
			r.Submit(&o)
			if events := r.drain(); slices.ContainsFunc(events, func(e Event) bool { return e.Kind == Reject }) {
				t.Errorf("the same order with known terms is refused too: %+v", events)
			}
			audit(t, r.Matcher)
		})
	}
}

// listSpread adds series 1, and strategy 2 on both series.
func (r *rig) listSpread(t *testing.T) {
	_, err := r.AddSymbol(AmericanOptions.Defaults())
	must(t, err)
	_, err = r.AddStrategy([]Leg{{0, Buy, 1}, {1, Sell, 1}})
	must(t, err)
}

// startSellingCube starts a CUBE in series 0, of orders 8 and 9.
func (r *rig) startSellingCube() error {
	r.StartCube(&Cross{Order{ID: 8, Side: Sell, Quantity: 10, Price: Dollar}, Order{ID: 9}, AutoMatch})
	if _, running := r.Cube(0); !running {
		return errors.New("the CUBE did not start")
	}
	return nil
}

func TestCrossRefusesTypesWithoutARow(t *testing.T) {
	r := newRig(t, Config{Orders: 8}, AmericanOptions.Defaults())
	plain := Order{ID: 1, Quantity: leastQCC, Price: Dollar}
	for _, unknown := range unknownTerms(plain) {
		if unknown.Type == Limit { // a cross ignores the time in force
			continue
		}
		unknown.ID = 2
		for _, c := range []Cross{{Order: unknown, Contra: plain}, {Order: plain, Contra: unknown}} {
			r.QCC(&c)
			r.expectNotAllowed(t, &unknown)
			r.StartCube(&c)
			r.expectNotAllowed(t, &unknown)
		}
	}
}

func TestRestoreRefusesValuesWithoutARow(t *testing.T) {
	config := Config{Symbols: 1, Orders: 1, Pages: 64, QuoteLimits: 1}
	restore := func(kind Type, tif TimeInForce) error {
		r := newRig(t, config, PriceTime.Defaults())
		r.Submit(&Order{Quantity: 1, Price: Dollar})
		o := &r.orders[r.Lookup(Key{})]
		o.kind, o.terms = kind, packTerms(tif, SelfTradeDefault, ByMPID)
		return newRig(t, config, PriceTime.Defaults()).RestoreBook(0, r.AppendBook(nil, 0))
	}
	must(t, restore(Limit, Day))
	for n := range 256 {
		if kind := Type(n); !kind.hasRow() && !errors.Is(restore(kind, Day), errSavedBook) {
			t.Errorf("type %d was restored", n)
		}
		if tif := TimeInForce(n); n <= timeInForceMask && !tif.hasRow() && !errors.Is(restore(Limit, tif), errSavedBook) {
			t.Errorf("time in force %d was restored", n)
		}
	}
}
