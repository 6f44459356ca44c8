package core

import "testing"

// A whole-day flow has three series and, in options, two strategies on them.
const daySeries = 3

var dayStrategies = [][]Leg{
	{{0, Buy, 1}, {1, Sell, 1}},
	{{0, Buy, 2}, {1, Sell, 3}, {2, Buy, 1}},
}

// dayStep is one command. auctions is set if it only opens or closes symbol.
type dayStep struct {
	run      func(*Matcher) error
	symbol   SymbolID
	auctions bool
}

func (f *flow) dayConfig() Config {
	c := f.testConfig()
	c.Symbols, c.QuoteLimits = daySeries+len(dayStrategies), len(testFirms)
	if f.oneIn(4) {
		c.Orders, c.Special, c.Pages = 20, 8, pagesForOrder+24
	}
	return c
}

func (f *flow) dayRig(t *testing.T, c Config) *rig {
	r := newRig(t, c, f.symbol)
	for range daySeries - 1 {
		if _, err := r.AddSymbol(f.symbol); err != nil {
			t.Fatal(err)
		}
	}
	for _, legs := range dayStrategies {
		if _, err := r.AddStrategy(legs); (err == nil) != f.symbol.Rules.IsOptions() {
			t.Fatalf("listing a strategy: %v", err)
		}
	}
	return r
}

func (r *rig) step(s *dayStep) []Event {
	if err := s.run(r.Matcher); err != nil {
		panic(err)
	}
	return r.drain()
}

func (f *flow) daySteps(n int) []dayStep {
	steps := make([]dayStep, n)
	for i := range steps {
		s, o := &steps[i], f.order()
		s.symbol = SymbolID(f.IntN(daySeries))
		switch o.Symbol = s.symbol; f.IntN(20) {
		case 0:
			s.run, s.auctions = func(m *Matcher) error { return m.Open(o.Symbol) }, true
		case 1:
			f.stateStep(s)
		case 2:
			s.run = f.riskStep(o.Symbol)
		case 3, 4:
			s.run = f.crossStep(o)
		case 5, 6:
			s.run = f.awayStep(o.Symbol)
		case 7, 8, 9:
			s.run = f.orderStep(f.complexOrder(o))
		case 10, 11:
			o.TimeInForce, o.Type, o.Show = pick(f, AtOpen, OnClose, GTX, GTX), Limit, 0
			fallthrough
		default:
			s.run = f.orderStep(o)
		}
	}
	return steps
}

func (f *flow) orderStep(o Order) func(*Matcher) error {
	old, which := OrderID(f.IntN(flowIDs)), f.IntN(14)
	return func(m *Matcher) error {
		switch which {
		case 0:
			m.Cancel(o.Symbol, o.Key())
		case 1:
			m.Replace(o.Symbol, o.Key(), o.Quantity, o.Price)
		case 2:
			m.Supersede(old, &o)
		case 3:
			m.Modify(o.Symbol, Key{old, o.Owner}, o.ID, o.Quantity)
		default:
			m.Submit(&o)
		}
		return nil
	}
}

func (f *flow) complexOrder(o Order) Order {
	if f.symbol.Rules.IsOptions() {
		o.Symbol, o.Type, o.Show = daySeries+SymbolID(f.IntN(2)), Limit, 0
		bought, sold := f.price(), f.price()
		o.Price = centsDown(bought - sold)
	}
	return o
}

func (f *flow) stateStep(s *dayStep) {
	symbol, price, which := s.symbol, f.price(), f.IntN(12)
	s.auctions = which == 1
	s.run = func(m *Matcher) error {
		switch which {
		case 0:
			return m.Halt(symbol)
		case 1:
			return m.Close(symbol)
		case 2:
			m.ResetExecuted()
			return m.StartDay(symbol, 0)
		case 3, 4, 5:
			return m.SetLastSale(symbol, price)
		}
		m.Advance(m.NowNanos() + 60_000_000)
		return nil
	}
}

func (f *flow) awayStep(symbol SymbolID) func(*Matcher) error {
	a, b := f.price(), f.price()
	bid, offer := Level{min(a, b), uint64(f.IntN(9))}, Level{max(a, b), uint64(f.IntN(90))}
	return func(m *Matcher) error { return m.SetAway(symbol, bid, offer) }
}

func (f *flow) crossStep(o Order) func(*Matcher) error {
	o.Type, o.Show = Limit, 0
	c := Cross{o, Order{ID: OrderID(f.IntN(flowIDs)), Owner: 9, Firm: FirmID(f.IntN(7)), Price: f.price()}, Guarantee(f.IntN(3))}
	enter := (*Matcher).StartCube
	if f.oneIn(4) {
		c.Order.Quantity, enter = leastQCC, (*Matcher).QCC
	}
	return func(m *Matcher) error {
		enter(m, &c)
		return nil
	}
}

func (f *flow) riskStep(symbol SymbolID) func(*Matcher) error {
	firm, on, which := FirmID(1+f.IntN(len(testFirms)-1)), f.oneIn(5), f.IntN(9)
	limits := Limits{pick[Quantity](f, 0, 600), 0, f.price() * pick[Price](f, 0, 3000, 300_000), Action(f.IntN(3))}
	quotes := QuoteLimits{100_000_000, f.Uint32N(4), f.Uint32N(200), f.Uint32N(200)}
	return func(m *Matcher) error {
		switch which {
		case 0:
			return m.SetLimits(firm, limits)
		case 1, 2:
			return m.SetQuoteLimits(firm, 0, quotes)
		case 3:
			return m.EnableQuotes(firm, 0)
		case 4:
			return m.Restrict(firm, symbol, on)
		case 5:
			return m.SetKillSwitch(firm, on)
		case 6:
			return m.CancelFirm(firm, Day, GTX)
		case 7:
			return m.SetExposureElsewhere(firm, limits.GrossCredit/2)
		}
		return m.Reinstate(firm)
	}
}
