package scenario

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/curb/curb/core"
)

// Submit enters an order or one side of a quote.
type Submit struct {
	Order core.Order
	// Quoter is set for a quote.
	Quoter Quoter
	// Replaces, unless it is zero, is the resting order that this one takes the place of.
	Replaces core.Key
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
	if c.Replaces != (core.Key{}) {
		m.Supersede(c.Replaces.ID, &c.Order)
	} else {
		m.Submit(&c.Order)
	}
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

// OrderNames holds what a scenario calls an order, and those that it names. Only ID and Firm
// must be set.
type OrderNames struct {
	ID string
	Quoter
	// Directed is the market maker that it is directed to, and Replaces the order that it replaces.
	Directed, Replaces string
}

// OrderLine returns the command that enters an order, or one side of a quote.
func OrderLine(o *core.Order, names OrderNames) string {
	if o.Type.IsQuote() {
		return fmt.Sprintf("quote %s %v %d@%v%s", names.Firm, o.Side, o.Quantity, o.Price, OrderOptions(o, names))
	}
	return fmt.Sprintf("%v %s %d@%v firm=%s%s", o.Side, names.ID, o.Quantity, o.Price, names.Firm, OrderOptions(o, names))
}

// OrderOptions returns the options that state the terms of an order or a quote,
// each after a space. It leaves out firm= and every option that has its default.
// It takes the firm to be declared with no self-trade modifier, and not as a Customer.
func OrderOptions(o *core.Order, names OrderNames) (text string) {
	if o.Type != core.Limit && o.Type != core.Quote {
		text += fmt.Sprintf(" type=%v", o.Type)
	}
	preventsSelfTrade := o.SelfTrade > core.SelfTradeNone
	if preventsSelfTrade {
		text += fmt.Sprintf(" stp=%v", o.SelfTrade)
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
	return text + optionText("directed", names.Directed) + partyText(o, names, "") +
		optionText("session", names.Session) + optionText("replaces", names.Replaces)
}

// optionText returns an option after a space, or nothing if its value is empty.
func optionText(name, value string) string {
	if value == "" {
		return ""
	}
	return " " + name + "=" + value
}

// partyText returns the options for an order's capacity and market maker, with prefix before each name.
func partyText(o *core.Order, names OrderNames, prefix string) (text string) {
	if o.Customer {
		text = optionText(prefix+"capacity", customerRole.String())
	}
	return text + optionText(prefix+"mmid", names.MMID)
}

// party is an order whose sender is being read.
type party struct {
	order *core.Order
	// statesCapacity is set once the order has said whether it is a Customer's, which otherwise
	// follows from the role of its firm.
	statesCapacity bool
}

// partyOptions returns the option firm, which names the sender, and those that partyText prints.
func (p *parser) partyOptions(who *party, firm, prefix string) []option {
	o := who.order
	return []option{
		{firm, func(v string) {
			f := p.sender(v)
			if o.Firm = f.ID; !who.statesCapacity {
				o.Customer = f.Customer
			}
		}},
		{prefix + "capacity", func(v string) {
			o.Customer, who.statesCapacity = oneOf(p, v, plainRole, customerRole) == customerRole, true
		}},
		p.makerOption(prefix+"mmid", &o.Maker),
	}
}

// draft is the order that is being read. Orders are most of a long file, so their options are
// made once, and all write here.
type draft struct {
	Submit
	sender party
	// terms are the options of any order, and arriving those of one that is not a saved order.
	terms, arriving []option
}

func (p *parser) prepareDraft() {
	o := &p.draft.Order
	p.draft.sender.order = o
	p.draft.terms = append(p.partyOptions(&p.draft.sender, "firm", ""),
		option{"type", func(v string) {
			o.Type = oneOf(p, v, core.Limit, core.PNP, core.PNPB, core.RPNP, core.ALO, core.RALO, core.Hidden)
		}},
		option{"tif", func(v string) { o.TimeInForce = p.timeInForce(v) }},
		option{"show", func(v string) { o.Show = core.Quantity(p.count(v, 0, math.MaxUint32)) }},
		option{"stp", func(v string) { o.SelfTrade = p.modifier(v) }},
		option{"stp-by", func(v string) { o.Scope, o.Tag = p.identifier(v) }},
		option{"directed", func(v string) { o.Directed = p.firm(v).ID }},
	)
	p.draft.arriving = append(slices.Clone(p.draft.terms), option{"replaces", func(id string) {
		if p.draft.Replaces = p.key(p.selected(), id); p.draft.Replaces.Owner|o.Owner != 0 {
			p.expect("no quote's id on a line with replaces=")
		}
	}})
}

// order reads what follows "buy" or "sell". options must include those of draft.terms.
func (p *parser) order(side core.Side, options []option) *Submit {
	s, o := p.selected(), &p.draft.Order
	key := p.key(s, p.readName("an order id"))
	p.draft.Submit, p.draft.sender = Submit{Order: core.Order{ID: key.ID, Owner: key.Owner, Symbol: s.ID, Side: side}}, party{order: o}
	o.Quantity, o.Price = p.sizeAtPrice()
	p.options(options...)
	p.countOrder(o)
	return new(p.draft.Submit)
}

func (p *parser) timeInForce(text string) core.TimeInForce {
	return oneOf(p, text, core.Day, core.IOC, core.GTC, core.AtOpen, core.OnClose, core.GTX)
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

// quote reads what follows "quote". It takes the extra options too.
func (p *parser) quote(extra ...option) *Submit {
	s := p.selected()
	f := p.sender(p.readName("a firm's name"))
	side := oneOf(p, p.next("buy or sell"), core.Buy, core.Sell)
	c := &Submit{Order: core.Order{Symbol: s.ID, Side: side, Firm: f.ID, Type: core.Quote}, Quoter: Quoter{Firm: f.Name}}
	o := &c.Order
	o.Quantity, o.Price = p.sizeAtPrice()
	p.options(append([]option{
		{"type", func(v string) { o.Type = oneOf(p, v, core.MMLO, core.MMALO, core.MMRP) }},
		{"stp", func(v string) { o.SelfTrade = p.modifier(v) }},
		{"stp-by", func(v string) { o.Scope, o.Tag = p.identifier(v) }},
		{"mmid", func(v string) { c.Quoter.MMID = v }},
		{"session", func(v string) { c.Quoter.Session = v }},
	}, extra...)...)
	key := p.key(s, c.Quoter.QuoteID(side))
	o.ID, o.Owner, o.Maker = key.ID, key.Owner, p.makerOf(c.Quoter.String())
	p.countOrder(o)
	return c
}

// countOrder counts o towards the size of the matcher, and notes its sender.
func (p *parser) countOrder(o *core.Order) {
	if (o.Type == core.Limit || o.Type == core.Quote) && o.Show == 0 && o.Price != core.Market && o.TimeInForce <= core.GTC {
		p.plainOrders++
	} else {
		p.specialOrders++
	}
	p.noteSender(Sender{Firm: o.Firm, Scope: o.Scope, Tag: o.Tag})
}

// noteSender takes the sender of a command in the selected symbol.
func (p *parser) noteSender(who Sender) {
	if who.Rules = p.selected().Rules; p.listsSenders && !p.senders[who] {
		p.senders[who], p.Senders = true, append(p.Senders, who)
	}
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
