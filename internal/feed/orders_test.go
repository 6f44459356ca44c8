package feed

import (
	"cmp"
	"strconv"
	"strings"

	"github.com/curb/curb/core"
	pillarentry "github.com/curb/curb/internal/entry/pillar"
	"github.com/curb/curb/internal/request"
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

// word reads one of a scenario's words, or gives otherwise for none.
func word[T any, P interface {
	*T
	UnmarshalText([]byte) error
}](text string, otherwise T) T {
	if text != "" {
		if err := P(&otherwise).UnmarshalText([]byte(text)); err != nil {
			panic(err)
		}
	}
	return otherwise
}

func (o *ticket) side() request.Side {
	if o.sell {
		return request.Sell
	}
	return request.Buy
}

func (o *ticket) header() request.Header {
	return request.Header{SymbolID: o.symbol, MPID: request.NewMPID(o.firm), ClOrdID: o.id, OrigClOrdID: o.replaces}
}

func (r *rig) encode(o *ticket, in request.Request) pillar.Message {
	return pillarentry.Encode(&r.directory.Venue.Sessions[o.session-1], in)
}

func (r *rig) order(o *ticket) pillar.Message {
	in := &request.Order{
		Header: o.header(), Side: o.side(), Price: request.Price(o.price), AtMarket: o.price == 0, Quantity: core.Quantity(o.qty), Show: core.Quantity(o.show),
		Type: word(o.kind, core.Limit), TimeInForce: word(o.tif, core.Day), SelfTrade: word(o.stp, core.SelfTradeDefault),
		Options: request.Options{Position: request.Opens, Capacity: request.ForFirm},
	}
	if r.directory.Venue.Firms[r.directory.Firm(0, in.MPID)-1].Customer {
		in.Capacity = request.ForCustomer
	}
	return r.encode(o, in)
}

func (r *rig) cancel(o *ticket) pillar.Message {
	named := o.header()
	named.ClOrdID, named.OrigClOrdID = 1<<50, o.id
	return r.encode(o, &request.Cancel{Header: named})
}

func (r *rig) modify(o *ticket) pillar.Message {
	return r.encode(o, &request.Modify{Header: o.header(), Quantity: core.Quantity(o.qty)})
}

func (o *ticket) quote() pillar.Message {
	in := &request.BulkQuote{Header: o.header(), SelfTrade: word(o.stp, core.SelfTradeDefault), WantsOrderIDs: true, Count: 1}
	in.Quotes[0] = request.Quote{SymbolID: o.symbol, Side: o.side(), Type: word(o.kind, core.Quote), Price: request.Price(o.price), Quantity: core.Quantity(o.qty)}
	return pillarentry.Encode(&venue.Session{Market: venue.ARCO}, in)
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
	return uint32(qty), pillarentry.WirePrice(price)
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
