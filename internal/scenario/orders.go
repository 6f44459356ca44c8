package scenario

import (
	"fmt"
	"math"
	"strings"

	"github.com/curb/curb/core"
)

// Submit enters an order or one side of a quote.
type Submit struct {
	Order core.Order
	// MMID is set for the quote of a firm's second or later market maker.
	MMID string
}

// Cancel removes a resting order or one side of a quote.
type Cancel struct {
	Symbol core.SymbolID
	Key    core.Key
}

// Replace gives a resting order a new open quantity and limit. The order keeps its
// other terms, and keeps its rank too if the limit is the same and the size is no
// larger.
type Replace struct {
	Symbol core.SymbolID
	Key    core.Key
	Open   core.Quantity
	Limit  core.Price
}

func (c *Submit) apply(m *core.Matcher, _ *Transcript) error {
	m.Submit(&c.Order)
	return nil
}

func (c Cancel) apply(m *core.Matcher, _ *Transcript) error {
	m.Cancel(c.Symbol, c.Key)
	return nil
}

func (c Replace) apply(m *core.Matcher, _ *Transcript) error {
	m.Replace(c.Symbol, c.Key, c.Open, c.Limit)
	return nil
}

// restingNames is what a side is called in a quote's id and in the book.
var restingNames = [...]string{core.Buy: "bid", core.Sell: "ask"}

// key returns the matcher's key for an order id in a symbol, and assigns one if
// the id is new. FIRM.bid and FIRM.ask always get the key of that firm's quote, so
// that every command can name a quote.
func (p *parser) key(s *Symbol, id string) core.Key {
	key, known := s.keys[id]
	if known {
		return key
	}
	key = core.Key{ID: core.OrderID(len(p.OrderNames) + 1)}
	for side, name := range restingNames {
		if quoter, ok := strings.CutSuffix(id, "."+name); ok {
			key = core.Key{ID: core.QuoteID(s.ID, core.Side(side)), Owner: core.Owner(p.number(quoter))}
		}
	}
	s.keys[id], p.OrderNames[key] = key, id
	return key
}

// QuoteID returns the id by which a scenario refers to one side of a firm's quote.
func QuoteID(firm string, side core.Side) string { return firm + "." + restingNames[side] }

// OrderLine returns the command that enters o under the given id. firm names its
// sender, and directed the market maker that it is directed to, if any.
func OrderLine(id string, o *core.Order, firm, directed string) string {
	return fmt.Sprintf("%v %s %d@%v firm=%s%s", o.Side, id, o.Quantity, o.Price, firm, OrderOptions(o, directed))
}

// OrderOptions returns the options that state the terms of an order or a quote,
// each after a space. It leaves out firm= and every option that has its default.
// A self-trade modifier of "none" is left out too, so the line means what o does
// only if the firm is declared without a modifier of its own.
func OrderOptions(o *core.Order, directed string) (text string) {
	if o.Type != core.Limit && o.Type != core.Quote {
		text += fmt.Sprintf(" type=%v", o.Type)
	}
	preventsSelfTrade := o.SelfTrade > core.SelfTradeNone
	if preventsSelfTrade {
		text += fmt.Sprintf(" stp=%v", o.SelfTrade)
	}
	if o.Type.IsQuote() {
		return text
	}
	if o.TimeInForce != core.Day {
		text += fmt.Sprintf(" tif=%v", o.TimeInForce)
	}
	if o.Show != 0 {
		text += fmt.Sprintf(" show=%d", o.Show)
	}
	if preventsSelfTrade {
		text += identifierOption(o.Scope, o.Tag)
	}
	if o.Directed != 0 {
		text += " directed=" + directed
	}
	return text
}

func (p *parser) order(side core.Side) Command {
	s := p.selected()
	key := p.key(s, p.readName("an order id"))
	o := core.Order{ID: key.ID, Owner: key.Owner, Symbol: s.ID, Side: side}
	o.Quantity, o.Price = p.sizeAtPrice()
	p.options(
		p.senderOption("firm", &o),
		option{"type", func(v string) {
			o.Type = oneOf(p, v, core.Limit, core.PNP, core.PNPB, core.RPNP, core.ALO, core.RALO, core.Hidden)
		}},
		option{"tif", func(v string) {
			o.TimeInForce = oneOf(p, v, core.Day, core.IOC, core.GTC, core.AtOpen, core.OnClose, core.GTX)
		}},
		option{"show", func(v string) { o.Show = core.Quantity(p.count(v, 0, math.MaxUint32)) }},
		option{"stp", func(v string) { o.SelfTrade = p.modifier(v) }},
		option{"stp-by", func(v string) { o.Scope, o.Tag = p.identifier(v) }},
		option{"directed", func(v string) { o.Directed = p.firm(v).ID }},
	)
	return p.submit(o)
}

// identifierOption returns stp-by= after a space, or nothing for the default.
func identifierOption(scope core.Scope, tag uint32) string {
	switch {
	case scope == core.ByAffiliate:
		return " stp-by=affiliate"
	case scope == core.ByClient:
		return fmt.Sprintf(" stp-by=client:%d", tag)
	case tag != 0:
		return fmt.Sprintf(" stp-by=sub:%d", tag)
	}
	return ""
}

// identifier reads the value of stp-by=, which says which orders count as the same
// party's in self-trade prevention.
func (p *parser) identifier(text string) (scope core.Scope, tag uint32) {
	kind, name, named := strings.Cut(text, ":")
	switch kind = strings.ToLower(kind); {
	case kind == "mpid" && !named:
		return core.ByMPID, 0
	case kind == "affiliate" && !named:
		return core.ByAffiliate, 0
	case kind == "sub" && name != "":
		return core.ByMPID, p.number(name)
	case kind == "client" && name != "":
		return core.ByClient, p.number(name)
	}
	p.expect("mpid, sub:NAME, client:NAME or affiliate")
	return 0, 0
}

// Quoter returns what stands for the firm in the ids of a quote under an MMID, which may be empty.
func Quoter(firm, mmid string) string {
	if mmid == "" {
		return firm
	}
	return firm + "/" + mmid
}

// QuoteLine returns the command that enters o as one side of a firm's quote, under an MMID or none.
func QuoteLine(firm, mmid string, o *core.Order) string {
	line := fmt.Sprintf("quote %s %v %d@%v%s", firm, o.Side, o.Quantity, o.Price, OrderOptions(o, ""))
	if mmid != "" {
		line += " mmid=" + mmid
	}
	return line
}

func (p *parser) quote() Command {
	s := p.selected()
	f := p.sender(p.readName("a firm's name"))
	side := oneOf(p, p.next("buy or sell"), core.Buy, core.Sell)
	var mmid string
	o := core.Order{Symbol: s.ID, Side: side, Firm: f.ID, Type: core.Quote}
	o.Quantity, o.Price = p.sizeAtPrice()
	p.options(
		option{"type", func(v string) { o.Type = oneOf(p, v, core.MMLO, core.MMALO, core.MMRP) }},
		option{"stp", func(v string) { o.SelfTrade = p.modifier(v) }},
		option{"mmid", func(v string) { mmid = v }},
	)
	key := p.key(s, QuoteID(Quoter(f.Name, mmid), side))
	o.ID, o.Owner = key.ID, key.Owner
	c := p.submit(o)
	c.MMID = mmid
	return c
}

// submit returns the command for o, and counts o towards the size of the matcher.
func (p *parser) submit(o core.Order) *Submit {
	if (o.Type == core.Limit || o.Type == core.Quote) && o.Show == 0 && o.Price != core.Market && o.TimeInForce <= core.GTC {
		p.plainOrders++
	} else {
		p.specialOrders++
	}
	return &Submit{Order: o}
}

// CancelLine returns the command that cancels an order or one side of a quote.
func CancelLine(id string) string { return "cancel " + id }

func (p *parser) cancel() Command {
	s := p.selected()
	return Cancel{s.ID, p.key(s, p.readName("an order id"))}
}

// ReplaceLine returns the command that gives an order a new open quantity and limit.
func ReplaceLine(id string, open core.Quantity, limit core.Price) string {
	return fmt.Sprintf("replace %s %d@%v", id, open, limit)
}

func (p *parser) replace() Command {
	s := p.selected()
	c := Replace{Symbol: s.ID, Key: p.key(s, p.readName("an order id"))}
	c.Open, c.Limit = p.sizeAtPrice()
	return c
}
