package faultsim

import (
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/curb/curb/internal/shard"
	"github.com/curb/curb/internal/venue"
	"github.com/curb/curb/wire/pillar"
)

// To add a command to the workload, write a method that makes one and give it a
// row in requests or operations. The auditor needs no change.

var requests = []weighted[func(*Trader) pillar.Message]{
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
var riskRequests = []weighted[func(*Trader) pillar.Message]{
	{10, (*Trader).riskLimit},
	{30, (*Trader).riskAction},
	{1, (*Trader).order},
}

var operations = []weighted[func(*operator) operation]{
	{6, (*operator).input},
	{6, (*operator).actOnMarket},
	{4, (*operator).keepSchedule},
	{1, (*operator).cancelFirm},
	{2, (*operator).list},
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

const cent = pillar.PriceScale / 100

// Trader makes up one session's requests. It reads no replies, so some of its
// requests name orders that are gone.
type Trader struct {
	random   *rand.Rand
	settings *venue.Session
	firms    []pillar.MPID
	makers   []pillar.MPID // the market makers among them
	symbols  []uint32
	lastID   uint64
	orders   []Order
	cube     Order // the latest agency order
}

// NewTrader returns the workload of one of a venue's sessions.
func NewTrader(v *venue.Venue, id venue.SessionID, random *rand.Rand) *Trader {
	t := &Trader{random: random, settings: &v.Sessions[id-1]}
	for _, firm := range t.settings.Firms {
		mpid := pillar.NewMPID(v.Firms[firm-1].Name)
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

// Next returns another request.
func (t *Trader) Next() []byte {
	if t.settings.Risk {
		return choose(t.random, riskRequests)(t).Append(nil)
	}
	return choose(t.random, requests)(t).Append(nil)
}

func (t *Trader) options() bool { return t.settings.Market.IsOptions() }

// newID mostly rises, and now and then repeats one that may still be open.
func (t *Trader) newID() uint64 {
	if len(t.orders) > 0 && t.random.IntN(8) == 0 {
		return t.recent().ClOrdID
	}
	t.lastID++
	return t.lastID
}

func (t *Trader) recent() Order {
	if len(t.orders) == 0 {
		return Order{SymbolID: t.symbol(), MPID: t.firms[0], ClOrdID: 1, Side: pillar.SideBuy}
	}
	return t.orders[len(t.orders)-1-t.random.IntN(min(len(t.orders), 6))]
}

func (t *Trader) symbol() uint32 {
	if t.random.IntN(16) == 0 {
		return firstListedID + t.random.Uint32N(maxListings) // listed by now, or not
	}
	return oneOf(t.random, t.symbols...)
}

func (t *Trader) side() pillar.Side { return oneOf(t.random, pillar.SideBuy, pillar.SideSell) }
func (t *Trader) quantity() uint32  { return oneOf[uint32](t.random, 1, 7, 100, 100, 200, 300, 900) }

// price is near $2, and more often passive than not.
func (t *Trader) price(side pillar.Side) int64 {
	behind := t.random.Int64N(9) - 3
	if side == pillar.SideBuy {
		behind = -behind
	}
	return (200 + behind) * cent
}

func (t *Trader) capacity(firm pillar.MPID) pillar.CustomerOrFirm {
	if slices.Contains(t.makers, firm) {
		return pillar.ForMarketMaker
	}
	return oneOf(t.random, pillar.ForFirm, pillar.ForFirm, pillar.ForCustomer)
}

func (t *Trader) order() pillar.Message {
	o := Order{SymbolID: t.symbol(), MPID: oneOf(t.random, t.firms...), Side: t.side()}
	o.For = t.capacity(o.MPID)
	switch t.random.IntN(18) {
	case 0:
		o.TimeInForce = pillar.TIFIOC
	case 1, 2:
		o.TimeInForce = pillar.TIFGTC
	case 3:
		o.MaxFloor = 100
	case 4:
		o.Routing = pillar.RoutingNonRoutable
	case 5:
		o.Extended = pillar.ExtendedALONonTaking
	case 6:
		o.Exec = pillar.ExecNonDisplayed
	case 7, 8:
		o.SelfTrade = pillar.SelfTradeType(t.random.IntN(int(pillar.SelfTradeDecrement) + 1))
	case 9:
		o.TimeInForce = oneOf(t.random, pillar.TIFAtTheOpening, pillar.TIFOnClose)
	}
	return t.enter(o)
}

func (t *Trader) replace() pillar.Message {
	o := t.recent()
	o.OrigClOrdID = o.ClOrdID
	return t.enter(o)
}

func (t *Trader) enter(o Order) pillar.Message {
	o.ClOrdID, o.Price, o.Quantity = t.newID(), t.price(o.Side), t.quantity()
	if o.isComplex() {
		o.Price -= 200 * cent // a spread of two legs near $2
	}
	t.orders = append(t.orders, o)
	return o.Message(t.settings.Market)
}

func (t *Trader) modify() pillar.Message {
	o := t.recent()
	old := o.ClOrdID
	o.ClOrdID, o.Quantity = t.newID(), o.Quantity/2
	t.orders = append(t.orders, o)
	if t.options() {
		return &pillar.OptOrderModifyRequest{SymbolID: o.SymbolID, MPID: o.MPID, ClOrdID: o.ClOrdID, OrigClOrdID: old, OrderQty: o.Quantity}
	}
	return &pillar.EqOrderModifyRequest{SymbolID: o.SymbolID, MPID: o.MPID, ClOrdID: o.ClOrdID, OrigClOrdID: old, OrderQty: o.Quantity}
}

func (t *Trader) cancel() pillar.Message {
	o := t.recent()
	m := &pillar.EqOrderCancelRequest{SymbolID: o.SymbolID, MPID: o.MPID, ClOrdID: t.newID(), OrigClOrdID: o.ClOrdID}
	if t.options() {
		return (*pillar.OptOrderCancelRequest)(m)
	}
	return m
}

func (t *Trader) bulkCancel() pillar.Message {
	firm, symbol := oneOf(t.random, t.firms...), oneOf(t.random, 0, t.symbol())
	if !t.options() {
		return &pillar.EqBulkCancelRequest{SymbolID: symbol, MPID: firm, ClOrdID: t.newID(), BulkCancelType: oneOf(t.random,
			pillar.BulkCancelSessionAll, pillar.BulkCancelMPIDDay, pillar.BulkCancelMPIDGTC, pillar.BulkCancelMPIDDayAndBlock,
			pillar.BulkCancelUnblockMPID, pillar.BulkCancelUnblockMPID)}
	}
	m := &pillar.OptBulkCancelRequest{SymbolID: symbol, MPID: firm, ClOrdID: t.newID(), TargetCancelMPID: firm}
	if t.settings.Quotes {
		m.CancelScope, m.MMSentTime = oneOf(t.random, pillar.CancelScopeQuotes, pillar.CancelScopeBoth), 1
	}
	return m
}

func (t *Trader) bulkQuote() pillar.Message {
	if !t.settings.Quotes {
		return t.order()
	}
	m := &pillar.OptNewBulkQuote{MPID: oneOf(t.random, t.makers...), ClOrdID: t.newID(), MMSentTime: 1}
	m.MarketMaker, m.Count = pillar.NewMarketMaker(m.MPID.String()), oneOf[uint8](t.random, 1, 2, 2, 4, pillar.MaxQuotes)
	series := t.symbol()
	for i := range m.Quotes[:m.Count] {
		q, side := &m.Quotes[i], t.side()
		q.SeriesIndex, q.Price, q.OrderQty = series, t.price(side), oneOf(t.random, 0, 50, t.quantity(), t.quantity())
		q.BitFieldQuoteInst.SetSide(side)
		q.BitFieldQuoteInst.SetMMQuoteType(oneOf(t.random, pillar.QuoteStandard, pillar.QuoteStandard, pillar.QuoteRepricing, pillar.QuoteRepricingALO))
	}
	if t.random.IntN(2) == 0 {
		return (*pillar.OptNewBulkQuoteWithOrderID)(m)
	}
	return m
}

// input is refused to a session without the feed role.
func (t *Trader) input() pillar.Message {
	switch symbol, n := t.symbol(), t.random.IntN(40); {
	case n < 8:
		return &pillar.TradingAction{SymbolID: symbol, ClOrdID: t.newID(), Action: anyAction(t.random)}
	case n < 14:
		return &pillar.LastSale{SymbolID: symbol, ClOrdID: t.newID(), Price: t.price(t.side())}
	default:
		bid := t.price(pillar.SideBuy) - cent
		return &pillar.AwayQuote{
			SymbolID: symbol, ClOrdID: t.newID(), BidPrice: bid, BidQty: t.quantity(),
			OfferPrice: bid + (1+t.random.Int64N(6))*cent, OfferQty: t.quantity(),
		}
	}
}

// anyAction leaves a symbol open most of the time.
func anyAction(random *rand.Rand) pillar.Action {
	return choose(random, []weighted[pillar.Action]{{5, pillar.ActionOpen}, {2, pillar.ActionHalt}, {1, pillar.ActionClose}})
}

func (t *Trader) configure() pillar.Message {
	return &pillar.SessionConfigurationRequest{
		Username:            pillar.NewUsername(t.settings.User),
		CancelOnDisconnect:  oneOf(t.random, pillar.CancelOnDisconnectOff, pillar.CancelOnDisconnectOff, pillar.CancelOnDisconnectAll),
		ThrottlePreference:  pillar.ThrottlePreference(t.random.IntN(2)),
		SelfTradePrevention: pillar.SelfTradeType(t.random.IntN(3)),
	}
}

// Symbols listed while running take these ids.
const (
	firstListedID = 900
	maxListings   = 3
)

// operator makes up the commands of session 0.
type operator struct {
	random    *rand.Rand
	directory *shard.Directory
}

type operation struct {
	kind    shard.Kind
	target  uint8
	payload []byte
}

func (o *operator) input() operation {
	v := o.directory.Venue
	t := NewTrader(v, venue.SessionID(1+o.random.IntN(len(v.Sessions))), o.random)
	payload := t.input().Append([]byte{byte(t.settings.Market)})
	return operation{shard.Input, o.directory.Target(t.settings.Market, payload[1:]), payload}
}

func (o *operator) actOnMarket() operation {
	m := pillar.TradingAction{Action: anyAction(o.random)}
	return operation{shard.Input, shard.Everywhere, m.Append([]byte{byte(o.random.IntN(int(venue.Markets)))})}
}

// keepSchedule leaves the step that ends a day to world.nextDay.
func (o *operator) keepSchedule() operation {
	return calendarStep(choose(o.random, []weighted[venue.Phase]{{15, venue.Open}, {1, venue.Closed}}))
}

func calendarStep(phase venue.Phase) operation {
	return operation{shard.Calendar, shard.Everywhere, shard.CalendarStep(phase, 1)}
}

func (o *operator) cancelFirm() operation {
	return operation{shard.CancelFirm, shard.Everywhere, []byte(oneOf(o.random, o.directory.Venue.Firms...).Name)}
}

func (o *operator) list() operation {
	v := o.directory.Venue
	id := max(v.Symbols[len(v.Symbols)-1].ID+1, firstListedID)
	if id >= firstListedID+maxListings {
		return o.input()
	}
	rules := oneOf(o.random, "price-time", "american-options", "arca-options")
	return operation{shard.List, shard.Everywhere, fmt.Appendf(nil, "name = \"NEW%d\"\nid = %[1]d\nrules = %q\n", id, rules)}
}
