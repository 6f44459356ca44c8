package faultsim

import (
	"math/rand/v2"
	"slices"

	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/entry/pillar"
	"github.com/curb/curb/internal/request"
	"github.com/curb/curb/internal/venue"
)

// To add a command to the workload, write a method that makes one and give it a
// row in requests, or in the operator's operations. The auditor needs no change.

var requests = []weighted[func(*Trader) request.Request]{
	{400, (*Trader).order},
	{100, (*Trader).replace},
	{60, (*Trader).modify},
	{80, (*Trader).cancel},
	{15, (*Trader).bulkCancel},
	{200, (*Trader).bulkQuote},
	{70, (*Trader).input},
	{10, (*Trader).configure},
	{50, (*Trader).cross},
	{40, (*Trader).respond},
	{20, (*Trader).strategy},
	{120, (*Trader).complexOrder},
	{10, (*Trader).riskLimit},
	{20, (*Trader).riskAction},
}

// riskRequests are those of a session with the risk role.
var riskRequests = []weighted[func(*Trader) request.Request]{
	{10, (*Trader).riskLimit},
	{30, (*Trader).riskAction},
	{1, (*Trader).order},
}

type weighted[T any] struct {
	weight int
	value  T
}

func choose[T any](random *rand.Rand, table []weighted[T]) T {
	total := 0
	for _, row := range table {
		total += row.weight
	}
	i := 0
	for n := random.IntN(total); n >= table[i].weight; i++ {
		n -= table[i].weight
	}
	return table[i].value
}

func oneOf[T any](random *rand.Rand, choices ...T) T { return choices[random.IntN(len(choices))] }

var cent = request.PriceOf(core.Cent)

// Trader makes up one session's requests. It reads no replies, so some of its requests name orders
// that are gone.
type Trader struct {
	random   *rand.Rand
	settings *venue.Session
	firms    []request.MPID
	makers   []request.MPID // the market makers among them
	symbols  []uint32
	lastID   uint64
	orders   []request.Order // all that it has sent
	cube     request.Order   // the order that its latest CUBE exposed
}

// NewTrader returns the workload of one of a venue's sessions.
func NewTrader(v *venue.Venue, id venue.SessionID, random *rand.Rand) *Trader {
	t := &Trader{random: random, settings: &v.Sessions[id-1]}
	for _, firm := range t.settings.Firms {
		mpid := request.NewMPID(v.Firms[firm-1].Name)
		if t.firms = append(t.firms, mpid); v.Firms[firm-1].MarketMaker {
			t.makers = append(t.makers, mpid)
		}
	}
	for _, s := range v.Symbols {
		if s.Market() == t.settings.Market {
			t.symbols = append(t.symbols, s.ID)
		}
	}
	return t
}

// Next returns the message of another request.
func (t *Trader) Next() []byte {
	table := requests
	if t.settings.Risk {
		table = riskRequests
	}
	return pillar.Encode(t.settings, choose(t.random, table)(t)).Append(nil)
}

func (t *Trader) options() bool { return t.settings.Market.IsOptions() }

// newID returns a ClOrdID. They mostly rise, but now and then one repeats an id that may still be open.
func (t *Trader) newID() uint64 {
	if len(t.orders) > 0 && t.random.IntN(8) == 0 {
		return t.recent().ClOrdID
	}
	t.lastID++
	return t.lastID
}

// recent returns one of the last few orders.
func (t *Trader) recent() request.Order {
	if len(t.orders) == 0 {
		o := dayOrder(t.symbol(), t.firms[0], request.Buy)
		o.ClOrdID, o.Capacity = 1, request.ForFirm
		return o
	}
	return t.orders[len(t.orders)-1-t.random.IntN(min(len(t.orders), 6))]
}

func (t *Trader) symbol() uint32 {
	if t.random.IntN(16) == 0 {
		return firstListedID + t.random.Uint32N(maxListings) // listed by now, or not
	}
	return oneOf(t.random, t.symbols...)
}

func (t *Trader) firm() request.MPID { return oneOf(t.random, t.firms...) }
func (t *Trader) side() request.Side { return oneOf(t.random, request.Buy, request.Sell) }

func (t *Trader) quantity() core.Quantity {
	return oneOf[core.Quantity](t.random, 1, 7, 100, 100, 200, 300, 900)
}

// price is near $2, and more often passive than not.
func (t *Trader) price(side request.Side) request.Price {
	behind := request.Price(t.random.Int64N(9) - 3)
	if side == request.Buy {
		behind = -behind
	}
	return (200 + behind) * cent
}

// dayOrder returns a Day limit order that has yet to get its id, price and size.
func dayOrder(symbol uint32, firm request.MPID, side request.Side) request.Order {
	return request.Order{
		Header: request.Header{SymbolID: symbol, MPID: firm}, Side: side,
		Options: request.Options{Position: request.Opens, Complex: symbol >= venue.FirstStrategyID},
	}
}

// setCapacity says for whom an options order trades.
func (t *Trader) setCapacity(o *request.Order) {
	if slices.Contains(t.makers, o.MPID) {
		o.Capacity, o.MarketMaker = request.ForMarketMaker, mmidOf(&o.Header)
	} else {
		o.Capacity = oneOf(t.random, request.ForFirm, request.ForFirm, request.ForCustomer)
	}
}

// mmidOf gives one request in three to a second market maker of its firm.
func mmidOf(h *request.Header) request.MMID {
	if h.ClOrdID%3 == 0 {
		return request.MMID{'S', 'E', 'C', 'O', 'N', 'D'}
	}
	return h.MPID.UsualMMID()
}

func (t *Trader) order() request.Request {
	o := dayOrder(t.symbol(), t.firm(), t.side())
	switch t.setCapacity(&o); t.random.IntN(18) {
	case 0:
		o.TimeInForce = core.IOC
	case 1, 2:
		o.TimeInForce = core.GTC
	case 3:
		o.Show = 100
	case 4:
		o.Type = core.RPNP
	case 5:
		o.Type = core.RALO
	case 6:
		o.Type = core.Hidden
	case 7, 8:
		o.SelfTrade = core.SelfTrade(t.random.IntN(int(core.Decrement) + 1))
	case 9:
		o.TimeInForce = oneOf(t.random, core.AtOpen, core.OnClose)
	}
	return t.enter(o)
}

func (t *Trader) replace() request.Request {
	o := t.recent()
	o.OrigClOrdID = o.ClOrdID
	return t.enter(o)
}

// enter gives an order its id, price and size, and remembers it.
func (t *Trader) enter(o request.Order) request.Request {
	if o.ClOrdID, o.Price, o.Quantity = t.newID(), t.price(o.Side), t.quantity(); o.Complex {
		o.Price -= 200 * cent // a spread of two legs near $2
	}
	t.orders = append(t.orders, o)
	return &o
}

func (t *Trader) modify() request.Request {
	o := t.recent()
	o.OrigClOrdID, o.ClOrdID, o.Quantity = o.ClOrdID, t.newID(), o.Quantity/2
	t.orders = append(t.orders, o)
	return &request.Modify{Header: o.Header, Quantity: o.Quantity}
}

func (t *Trader) cancel() request.Request {
	named := t.recent().Header
	named.OrigClOrdID, named.ClOrdID = named.ClOrdID, t.newID()
	return &request.Cancel{Header: named}
}

// equitiesBulkCancels lift a block twice as often as they set one.
var equitiesBulkCancels = []request.BulkCancel{
	{Cancels: request.AllOrders},
	{Cancels: request.DayOrders, AllSessions: true},
	{Cancels: request.GTCOrders, AllSessions: true},
	{Cancels: request.DayOrders, AllSessions: true, Block: request.Block{Action: request.SetBlock, Orders: true}},
	{AllSessions: true, Block: request.Block{Action: request.LiftBlock, Orders: true}},
	{AllSessions: true, Block: request.Block{Action: request.LiftBlock, Orders: true}},
}

func (t *Trader) bulkCancel() request.Request {
	named := request.Header{MPID: t.firm(), SymbolID: oneOf(t.random, 0, t.symbol()), ClOrdID: t.newID()}
	in := request.BulkCancel{Cancels: request.DayOrders, AllSessions: true, Owner: named.MPID}
	if !t.options() {
		in = oneOf(t.random, equitiesBulkCancels...)
	} else if t.settings.Quotes {
		in.Cancels = oneOf(t.random, request.Quotes, request.Quotes|request.DayOrders)
	}
	in.Header = named
	return &in
}

func (t *Trader) bulkQuote() request.Request {
	if !t.settings.Quotes {
		return t.order()
	}
	in := &request.BulkQuote{Header: request.Header{MPID: oneOf(t.random, t.makers...), ClOrdID: t.newID()}}
	in.MarketMaker, in.Count = mmidOf(&in.Header), oneOf(t.random, 1, 2, 2, 4, request.MaxQuotes)
	series := t.symbol()
	for i := range in.Count {
		side := t.side()
		in.Quotes[i] = request.Quote{
			SymbolID: series, Side: side, Price: t.price(side), Quantity: oneOf(t.random, 0, 50, t.quantity(), t.quantity()),
			Type: oneOf(t.random, core.Quote, core.Quote, core.MMRP, core.MMALO),
		}
	}
	in.WantsOrderIDs = t.random.IntN(2) == 0
	return in
}

// input is an away quote, a last sale or a trading action. A session without the feed role is refused it.
func (t *Trader) input() request.Request {
	switch named, n := (request.Header{SymbolID: t.symbol()}), t.random.IntN(40); {
	case n < 8:
		named.ClOrdID = t.newID()
		return &request.TradingAction{Header: named, Action: anyAction(t.random)}
	case n < 14:
		named.ClOrdID = t.newID()
		return &request.LastSale{Header: named, Price: t.price(t.side())}
	default:
		bid := t.price(request.Buy) - cent
		named.ClOrdID = t.newID()
		return &request.AwayQuote{
			Header: named, Bid: request.Level{Price: bid, Size: t.quantity()},
			Offer: request.Level{Price: bid + request.Price(1+t.random.Int64N(6))*cent, Size: t.quantity()},
		}
	}
}

// anyAction leaves a symbol open most of the time.
func anyAction(random *rand.Rand) request.Action {
	return choose(random, []weighted[request.Action]{{5, request.Open}, {2, request.Halt}, {1, request.Close}})
}

func (t *Trader) configure() request.Request {
	return &request.Configure{Preferences: request.Preferences{
		CancelOnDisconnect: oneOf(t.random, venue.CancelNothing, venue.CancelNothing, venue.CancelAll),
		RejectThrottled:    t.random.IntN(2) == 1,
		SelfTrade:          core.SelfTrade(t.random.IntN(3)),
	}}
}
