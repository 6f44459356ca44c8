package core

import (
	"bytes"
	"slices"
	"testing"
)

// twinStep is one command, as a caller gives it and as the general steps alone would run it.
type twinStep struct{ usual, general func(*Matcher) }

// plainStep returns a command that is likely to be plain, or nearly so.
func (f *flow) plainStep(symbol SymbolID) twinStep {
	o := f.order()
	if o.Symbol = symbol; f.oneIn(2) && !o.Type.IsQuote() {
		o.Type, o.Show, o.SelfTrade, o.Firm = Limit, 0, SelfTradeDefault, pick[FirmID](f, 0, 5, 6)
	}
	if f.oneIn(2) { // behind the market, at times by far enough to need more pages
		behind := tick(f.spread + f.IntN(pick(f, 2, 200, 20_000)))
		o.Price = f.grid.price(min(max(f.mid-o.Side.view(behind), 1), f.top))
	}
	if f.oneIn(60) {
		o.Price, o.Side = pick(f, o.Price+1, 0, -Cent, f.grid.price(f.top+1)), pick(f, o.Side, o.Side, Sell+1)
	}
	switch f.IntN(6) {
	case 0:
		return twinStep{func(m *Matcher) { m.Cancel(o.Symbol, o.Key()) }, func(m *Matcher) { m.cancel(o.Symbol, o.Key()) }}
	case 2:
		old, copies := pick(f, o.ID, f.order().ID), !f.oneIn(4)
		like := func(m *Matcher) *Order { // mostly of the same book, side and firm as the order that it replaces
			in := o
			if resting, ok := m.Describe(m.Lookup(Key{old, o.Owner})); ok && copies {
				in.Symbol, in.Side, in.Firm, in.Price = resting.Symbol, resting.Side, resting.Firm, min(resting.Price, o.Price)
			}
			return &in
		}
		return twinStep{func(m *Matcher) { m.Supersede(old, like(m)) }, func(m *Matcher) { m.supersede(old, like(m)) }}
	case 1:
		return twinStep{
			func(m *Matcher) { m.Replace(o.Symbol, o.Key(), o.Quantity, o.Price) },
			func(m *Matcher) { m.replace(o.Symbol, o.Key(), o.Quantity, o.Price) },
		}
	}
	return twinStep{func(m *Matcher) { m.Submit(&o) }, func(m *Matcher) { m.submit(&o) }}
}

// withoutRefs leaves of each Ref only whether there is one, since its number is no part of the rules.
func withoutRefs(events []Event) []Event {
	for i := range events {
		e := &events[i]
		e.Order.Ref, e.Contra.Ref = min(e.Order.Ref, 1), min(e.Contra.Ref, 1)
	}
	return events
}

// The second matcher takes no plain path, keeps no page that it does not need, and settles fully after
// every command. All of that may only save time.
func TestShortCutsChangeNothing(t *testing.T) {
	eachFlow(t, 1, func(t *testing.T, f *flow) {
		config := f.dayConfig()
		config.Symbols++
		config.Pages = pick(f, config.Pages, config.Pages, pagesForOrder+30, pagesForOrder+80)
		usual, general := f.dayRig(t, config), f.dayRig(t, config)
		for _, r := range [...]*rig{usual, general} { // a symbol that is no strategy's leg
			_, err := r.AddSymbol(f.symbol)
			must(t, err)
		}
		dayShare := pick(f, 4, 40, 1<<30) // the first risk command changes every later one
		for i := range 1500 {
			step := f.plainStep(pick(f, 0, 1, SymbolID(len(usual.books)-1)))
			if f.oneIn(dayShare) {
				run := f.daySteps(1)[0].run
				step.usual = func(m *Matcher) { must(t, run(m)) }
				step.general = step.usual
			} else if f.oneIn(12) {
				run := f.awayStep(pick(f, 0, 1, SymbolID(len(usual.books)-1)))
				step.usual = func(m *Matcher) { must(t, run(m)) }
				step.general = step.usual
			}
			general.reclaimPages(0)
			step.usual(usual.Matcher)
			step.general(general.Matcher)
			for symbol := range general.books {
				general.settleAll(&general.books[symbol])
			}
			if got, want := withoutRefs(usual.drain()), withoutRefs(general.drain()); !slices.Equal(got, want) {
				t.Fatalf("command %d gave\n%+v\nand not\n%+v", i, got, want)
			}
			if i%8 == 0 {
				audit(t, usual.Matcher)
				if !slices.EqualFunc(usual.saveAll(), general.saveAll(), bytes.Equal) || !slices.Equal(usual.accounts, general.accounts) {
					t.Fatalf("after command %d the books differ", i)
				}
			}
		}
	})
}

func TestPlainCommandsFillAWholeBatchOfEvents(t *testing.T) {
	for first := range 3 {
		r := newRig(t, Config{}, PriceTime.Defaults())
		var want []Kind
		for range first {
			r.Cancel(0, Key{ID: 9})
			want = append(want, Reject)
		}
		for range eventBatch {
			r.Submit(&Order{ID: 1, Price: Dollar, Quantity: 1})
			r.Replace(0, Key{ID: 1}, 2, Dollar)
			r.Cancel(0, Key{ID: 1})
			r.Submit(&Order{ID: 1, Price: Dollar, Quantity: 1, TimeInForce: IOC})
			want = append(want, Rest, Pull, Rest, Cancel, Cancel)
		}
		if !slices.EqualFunc(r.drain(), want, func(e Event, kind Kind) bool { return e.Kind == kind }) {
			t.Errorf("after %d other events, some were lost or repeated", first)
		}
	}
}
