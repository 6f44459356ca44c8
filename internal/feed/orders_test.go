package feed

import (
	"cmp"
	"strconv"
	"strings"

	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/shard"
	"github.com/curb/curb/internal/venue"
	"github.com/curb/curb/wire/pillar"
)

// ticket is an order in a scenario's terms.
type ticket struct {
	session        venue.SessionID
	symbol         uint32
	firm           string
	id, replaces   uint64
	sell           bool
	qty, show      uint32
	price          int64 // 0 for a market order
	kind, tif, stp string
}

var selfTradeTypes = map[string]pillar.SelfTradeType{
	"newest": pillar.SelfTradeCancelNewest, "oldest": pillar.SelfTradeCancelOldest, "both": pillar.SelfTradeCancelBoth,
	"decrement": pillar.SelfTradeDecrement,
}

var orderTypes = map[string]struct {
	routing  pillar.RoutingInst
	reprice  pillar.CancelInsteadOfReprice
	exec     pillar.ExecInst
	extended pillar.ExtendedExecInst
}{
	"pnp":    {routing: pillar.RoutingNonRoutable, reprice: pillar.RepriceCancel},
	"pnpb":   {routing: pillar.RoutingNonRoutable, reprice: pillar.RepricePNPBlind},
	"rpnp":   {routing: pillar.RoutingNonRoutable},
	"alo":    {extended: pillar.ExtendedALONonTaking, reprice: pillar.RepriceCancel},
	"ralo":   {extended: pillar.ExtendedALONonTaking},
	"hidden": {exec: pillar.ExecNonDisplayed},
}

// orderBits is what the two gateways' instructions share.
type orderBits interface {
	SetSide(pillar.Side)
	SetOrdType(pillar.OrdType)
	SetTimeInForce(pillar.TimeInForce)
	SetTradingSessionID(pillar.TradingSessionID)
	SetSelfTradeType(pillar.SelfTradeType)
	SetRoutingInst(pillar.RoutingInst)
	SetCancelInsteadOfReprice(pillar.CancelInsteadOfReprice)
	SetExecInst(pillar.ExecInst)
	SetExtendedExecInst(pillar.ExtendedExecInst)
}

func (o *ticket) side() pillar.Side {
	if o.sell {
		return pillar.SideSell
	}
	return pillar.SideBuy
}

func (o *ticket) set(bits orderBits) {
	kind := orderTypes[o.kind]
	bits.SetSide(o.side())
	if bits.SetOrdType(pillar.OrdTypeLimit); o.price == 0 {
		bits.SetOrdType(pillar.OrdTypeMarket)
	}
	bits.SetTimeInForce(cmp.Or(map[string]pillar.TimeInForce{"ioc": pillar.TIFIOC, "on-close": pillar.TIFOnClose}[o.tif], pillar.TIFDay))
	bits.SetTradingSessionID(pillar.TradingCore)
	bits.SetSelfTradeType(selfTradeTypes[o.stp])
	bits.SetRoutingInst(kind.routing)
	bits.SetCancelInsteadOfReprice(kind.reprice)
	bits.SetExecInst(kind.exec)
	bits.SetExtendedExecInst(kind.extended)
}

func (r *rig) isOptions(o *ticket) bool {
	return r.directory.Venue.Sessions[o.session-1].Market.IsOptions()
}

func (r *rig) order(o *ticket) pillar.Message {
	mpid := pillar.NewMPID(o.firm)
	if !r.isOptions(o) {
		m := &pillar.EqNewOrderOrCancelReplace{SymbolID: o.symbol, MPID: mpid, ClOrdID: o.id, OrigClOrdID: o.replaces, Price: o.price, OrderQty: o.qty}
		m.HasAddOn, m.AddOn.MaxFloor = o.show != 0, o.show
		o.set(&m.BitfieldOrderInstructions)
		m.BitfieldOrderInstructions.SetOrderCapacity(pillar.CapacityPrincipal)
		return m
	}
	m := &pillar.OptNewOrderOrCancelReplace{SymbolID: o.symbol, MPID: mpid, ClOrdID: o.id, OrigClOrdID: o.replaces, Price: o.price, OrderQty: o.qty}
	m.HasAddOn, m.AddOn.MaxFloor = o.show != 0, o.show
	bits := &m.BitfieldOrderInstructions
	o.set(bits)
	bits.SetSecurityType(pillar.SecuritySingleLeg)
	bits.SetOpenClose(pillar.PositionOpen)
	if bits.SetCustomerOrFirm(pillar.ForFirm); r.directory.Venue.Firms[r.directory.Firm(0, mpid)-1].Customer {
		bits.SetCustomerOrFirm(pillar.ForCustomer)
	}
	return m
}

func (r *rig) cancel(o *ticket) pillar.Message {
	m := &pillar.EqOrderCancelRequest{SymbolID: o.symbol, MPID: pillar.NewMPID(o.firm), ClOrdID: 1 << 50, OrigClOrdID: o.id}
	if r.isOptions(o) {
		return (*pillar.OptOrderCancelRequest)(m)
	}
	return m
}

func (r *rig) modify(o *ticket) pillar.Message {
	mpid := pillar.NewMPID(o.firm)
	if r.isOptions(o) {
		return &pillar.OptOrderModifyRequest{SymbolID: o.symbol, MPID: mpid, ClOrdID: o.id, OrigClOrdID: o.replaces, OrderQty: o.qty}
	}
	return &pillar.EqOrderModifyRequest{SymbolID: o.symbol, MPID: mpid, ClOrdID: o.id, OrigClOrdID: o.replaces, OrderQty: o.qty}
}

func (o *ticket) quote() pillar.Message {
	m := &pillar.OptNewBulkQuoteWithOrderID{MPID: pillar.NewMPID(o.firm), ClOrdID: o.id, SelfTradeType: selfTradeTypes[o.stp], Count: 1}
	m.Quotes[0] = pillar.OptQuote{SeriesIndex: o.symbol, Price: o.price, OrderQty: o.qty}
	m.Quotes[0].BitFieldQuoteInst.SetSide(o.side())
	m.Quotes[0].BitFieldQuoteInst.SetMMQuoteType(map[string]pillar.MMQuoteType{
		"mmlo": pillar.QuoteMMLO, "mmalo": pillar.QuoteRepricingALO, "mmrp": pillar.QuoteRepricing,
	}[o.kind])
	return m
}

// player sends a scenario's commands to one symbol, through one session.
type player struct {
	*rig
	session venue.SessionID
	symbol  uint32
	orders  map[string]*ticket
	lastID  uint64
}

func (r *rig) player(session venue.SessionID, symbol uint32) *player {
	return &player{r, session, symbol, map[string]*ticket{}, uint64(symbol) << 32}
}

func sizeAndPrice(word string) (uint32, int64) {
	size, dollars, _ := strings.Cut(word, "@")
	qty, _ := strconv.Atoi(size)
	price, _ := core.ParsePrice(dollars)
	return uint32(qty), shard.WirePrice(price)
}

func (p *player) play(lines string) {
	for line := range strings.SplitSeq(lines, ";") {
		if words := strings.Fields(line); len(words) > 0 {
			p.command(words)
		}
	}
}

func (p *player) command(words []string) {
	options, market := map[string]string{}, p.directory.Venue.Sessions[p.session-1].Market
	for _, word := range words {
		key, value, _ := strings.Cut(word, "=")
		options[key] = value
	}
	p.lastID++
	show, _ := strconv.Atoi(options["show"])
	o := &ticket{
		session: p.session, symbol: p.symbol, id: p.lastID, firm: cmp.Or(options["firm"], "AAA"), sell: words[0] == "sell",
		show: uint32(show), kind: options["type"], tif: options["tif"], stp: options["stp"],
	}
	switch words[0] {
	case "buy", "sell":
		o.qty, o.price = sizeAndPrice(words[2])
		p.orders[words[1]] = o
		p.send(p.session, p.order(o))
	case "quote":
		o.firm, o.sell = words[1], words[2] == "sell"
		o.qty, o.price = sizeAndPrice(words[3])
		p.send(p.session, o.quote())
	case "cancel":
		if o := p.orders[words[1]]; o != nil {
			p.send(p.session, p.cancel(o))
		}
	case "replace":
		if o := p.orders[words[1]]; o != nil {
			p.replace(o, words[2])
		}
	case "away":
		m := &pillar.AwayQuote{SymbolID: p.symbol}
		m.BidQty, m.BidPrice = sizeAndPrice(words[1])
		m.OfferQty, m.OfferPrice = sizeAndPrice(words[2])
		p.input(market, m)
	case "last":
		_, price := sizeAndPrice("@" + words[1])
		p.input(market, &pillar.LastSale{SymbolID: p.symbol, Price: price})
	case "halt", "open", "close":
		actions := map[string]pillar.Action{"halt": pillar.ActionHalt, "open": pillar.ActionOpen, "close": pillar.ActionClose}
		p.input(market, &pillar.TradingAction{SymbolID: p.symbol, Action: actions[words[0]]})
	}
}

func (p *player) replace(o *ticket, word string) {
	qty, price := sizeAndPrice(word)
	reduces := price == o.price && qty <= o.qty
	if o.id, o.replaces, o.qty, o.price = p.lastID, o.id, qty, price; reduces {
		p.send(p.session, p.modify(o))
	} else {
		p.send(p.session, p.order(o))
	}
}
