package core

import (
	"math/rand/v2"
	"testing"
)

var rulebooks = []Rules{PriceTime, AmericanEquities, AmericanOptions, ArcaOptions}

// testFirms is indexed by FirmID. The first four make markets.
var testFirms = []Firm{
	{},
	{MarketMaker: true, SelfTrade: CancelNewest, Member: 1, Affiliate: 1},
	{MarketMaker: true, Member: 1, Affiliate: 1},
	{MarketMaker: true, SelfTrade: CancelBoth, Member: 2, Affiliate: 1},
	{MarketMaker: true},
	{Member: 2, Affiliate: 2},
	{},
}

// rig is a matcher with testFirms and one symbol, that keeps its events.
type rig struct {
	*Matcher
	log []Event
}

func newRig(t testing.TB, c Config, s Symbol) *rig {
	t.Helper()
	r := &rig{}
	c.Sink = func(events []Event) { r.log = append(r.log, events...) }
	var err error
	if r.Matcher, err = New(c); err != nil {
		t.Fatal(err)
	}
	for _, f := range testFirms[1:] {
		if _, err := r.AddFirm(f); err != nil {
			t.Fatal(err)
		}
	}
	if _, err := r.AddSymbol(s); err != nil {
		t.Fatal(err)
	}
	return r
}

// drain returns the events since the last call. The next command reuses them.
func (r *rig) drain() []Event {
	r.Flush()
	events := r.log
	r.log = r.log[:0]
	return events
}

type verb uint8

const (
	doSubmit verb = iota
	doCancel
	doReplace
	doSupersede
	doModify
	doAway
	doLastSale
	doHalt
)

// action is one command.
type action struct {
	verb  verb
	order Order
	old   OrderID
	away  [2]Level
}

func (r *rig) do(a *action) []Event {
	var err error
	switch o := &a.order; a.verb {
	case doSubmit:
		r.Submit(o)
	case doCancel:
		r.Cancel(0, o.Key())
	case doReplace:
		r.Replace(0, o.Key(), o.Quantity, o.Price)
	case doSupersede:
		r.Supersede(a.old, o)
	case doModify:
		r.Modify(0, Key{a.old, o.Owner}, o.ID, o.Quantity)
	case doAway:
		err = r.SetAway(0, a.away[Buy], a.away[Sell])
	case doLastSale:
		err = r.SetLastSale(0, o.Price)
	case doHalt:
		err = r.Halt(0)
	}
	if err != nil {
		panic(err)
	}
	return r.drain()
}

// flow is a seeded market around a price where the grid or a limit changes.
type flow struct {
	*rand.Rand
	symbol   Symbol
	grid     grid
	mid, top tick
	spread   int
	router   Router
}

// testConfig has room for any flow: ids are few, so that commands find orders.
func (f *flow) testConfig() Config {
	c := Config{Symbols: 1, Orders: 2 * flowIDs, Pages: 2048, QuoteLimits: 1, Restrictions: 32, Router: f.router, Seed: f.Uint64()}
	if f.oneIn(2) {
		c.Memory = func(bytes int) []byte { return make([]byte, (bytes+63)&^63) }
	}
	return c
}

const flowIDs = 48

func pick[T any](f *flow, choices ...T) T { return choices[f.IntN(len(choices))] }

func newFlow(rules Rules, seed uint64) *flow {
	f := &flow{Rand: rand.New(rand.NewPCG(seed, uint64(rules))), symbol: rules.Defaults()}
	s := &f.symbol
	s.Tick = pick(f, s.Tick, s.Tick, TickStandard, TickUnit, TickCent)
	s.RepriceLimit = pick[uint32](f, 0, 0, 3)
	s.Entitlements.Primary, s.Entitlements.Specialists = 1, []FirmID{2, 3}
	s.Entitlements.PrimaryWeight = pick[uint32](f, 1, 2, 5, MaxPrimaryWeight)
	f.grid = *gridOf(*s)
	f.top = f.grid.floor(rules.MaxPrice())
	f.mid, f.spread = f.grid.floor(pick(f, Cent, Dollar, 3*Dollar, 3*Dollar, 25*Dollar, rules.MaxPrice())), pick(f, 3, 8, 40)
	if f.oneIn(3) {
		s.Protection.Minimum, s.Protection.Percents = 3*Cent, [3]uint32{1, 0, 0}
	}
	if f.oneIn(2) {
		s.Close = f.price()
	}
	if f.oneIn(2) {
		f.router = stingyRouter{}
	}
	return f
}

// stingyRouter fills all, half or none, by the size.
type stingyRouter struct{}

func (stingyRouter) Route(_ SymbolID, _ Side, size Quantity, _ Price) Quantity {
	return size * (size % 3) / 2
}

func (f *flow) oneIn(n int) bool { return f.IntN(n) == 0 }

func (f *flow) price() Price {
	t := f.mid + tick(f.IntN(2*f.spread+1)-f.spread)
	if f.oneIn(25) {
		t = tick(f.Int64N(int64(f.top))) >> f.IntN(30)
	}
	return f.grid.price(min(max(t, 1), f.top))
}

func (f *flow) size() Quantity {
	most := f.symbol.Rules.MaxQuantity()
	if f.oneIn(15) {
		return pick(f, 0, most, most, most+1, 1+Quantity(f.Uint32N(uint32(most))))
	}
	return pick(f, 60, Quantity(1+f.IntN(8)), Quantity(1+f.IntN(700)))
}

func (f *flow) order() Order {
	o := Order{
		ID: OrderID(f.IntN(flowIDs)), Side: Side(f.IntN(2)), Price: f.price(), Quantity: f.size(),
		Firm: FirmID(f.IntN(len(testFirms))), Directed: pick[FirmID](f, 0, 0, 0, 2, 4),
		Type:        pick(f, Limit, Limit, Limit, Limit, PNP, PNPB, RPNP, RPNP, ALO, RALO, RALO, Hidden),
		TimeInForce: pick(f, Day, Day, Day, Day, Day, Day, IOC, GTC),
	}
	o.Customer = !testFirms[o.Firm].MarketMaker && f.oneIn(2)
	if f.oneIn(3) {
		o.SelfTrade, o.Scope, o.Tag = SelfTrade(f.IntN(6)), pick(f, ByMPID, ByMPID, ByClient, ByAffiliate), f.Uint32N(3)
	}
	switch {
	case f.symbol.Rules.IsOptions() && f.oneIn(3):
		o.Firm, o.Type, o.TimeInForce, o.Customer = FirmID(1+f.IntN(4)), pick(f, Quote, Quote, MMLO, MMALO, MMRP), Day, false
		o.Owner = Owner(o.Firm)
	case f.oneIn(10):
		o.Type, o.Price = Limit, Market
	case o.Type.has(reservable) && f.oneIn(3):
		o.Show = f.symbol.RoundLot * Quantity(1+f.IntN(3))
	}
	if f.oneIn(40) { // terms that may not go together
		o.Show, o.TimeInForce = Quantity(f.IntN(3)), TimeInForce(f.IntN(3))
	}
	return o
}

// actions returns n commands. Some flows halt for their last tenth.
func (f *flow) actions(n int) []action {
	actions := make([]action, n)
	for i := range actions {
		a := action{order: f.order(), old: OrderID(f.IntN(flowIDs))}
		a.verb = pick(f, doSubmit, doSubmit, doSubmit, doSubmit, doSubmit, doSubmit, doSubmit, doSubmit,
			doCancel, doReplace, doSupersede, doModify, doAway, doAway, doLastSale)
		if a.verb == doLastSale {
			a.order.Price = f.price()
		}
		for side := range a.away { // often locked or crossed
			if !f.oneIn(6) {
				a.away[side] = Level{f.price(), uint64(f.size())}
			}
		}
		actions[i] = a
	}
	if f.oneIn(2) {
		actions[n*9/10].verb = doHalt
	}
	return actions
}
