package scenario

import (
	"fmt"
	"strings"

	"github.com/curb/curb/core"
)

type (
	// QCC enters a Qualified Contingent Cross: an order with its other side, which
	// trade with each other at once or not at all.
	QCC struct{ Cross core.Cross }
	// Cube starts a CUBE, the price-improvement auction for an agency order that a
	// contra order guarantees.
	Cube struct{ Cross core.Cross }
)

func (c *QCC) apply(m *core.Matcher, _ *Transcript) error {
	m.QCC(&c.Cross)
	return nil
}

func (c *Cube) apply(m *core.Matcher, _ *Transcript) error {
	m.StartCube(&c.Cross)
	return nil
}

// cross reads an id, and gives keys to the two orders of c. The first is called
// ID, and the other ID.contra.
func (p *parser) cross(c *core.Cross) {
	s := p.selected()
	id := p.readName("an order id")
	key, contra := p.key(s, id), p.key(s, id+".contra")
	c.Order = core.Order{ID: key.ID, Owner: key.Owner, Symbol: s.ID}
	c.Contra = core.Order{ID: contra.ID, Owner: contra.Owner}
	p.specialOrders += 2
}

// senderOption returns an option, such as firm=, whose value is the firm that
// sends o.
func (p *parser) senderOption(name string, o *core.Order) option {
	return option{name, func(v string) {
		f := p.sender(v)
		o.Firm, o.Customer = f.ID, f.Customer
	}}
}

func (p *parser) qcc() Command {
	var c core.Cross
	p.cross(&c)
	c.Order.Quantity, c.Order.Price = p.sizeAtPrice()
	p.options(p.senderOption("firm", &c.Order), p.senderOption("contra", &c.Contra),
		option{"side", func(v string) { c.Order.Side = oneOf(p, v, core.Buy, core.Sell) }})
	return &QCC{c}
}

func (p *parser) cube() Command {
	var c core.Cross
	p.cross(&c)
	c.Order.Side = oneOf(p, p.next("buy or sell"), core.Buy, core.Sell)
	c.Order.Quantity, c.Order.Price = p.sizeAtPrice()
	c.Contra.Price = c.Order.Price
	guarantees := 0
	guarantee := func(g core.Guarantee, v string) {
		if guarantees++; guarantees > 1 {
			p.expect("only one of stop= and auto-match=")
		}
		if c.Guarantee = g; g == core.AutoMatchLimit && strings.EqualFold(v, core.Market.String()) {
			c.Guarantee = core.AutoMatch
		} else {
			c.Contra.Price = p.price(v)
		}
	}
	p.options(p.senderOption("firm", &c.Order), p.senderOption("contra", &c.Contra),
		option{"stop", func(v string) { guarantee(core.Stop, v) }},
		option{"auto-match", func(v string) { guarantee(core.AutoMatchLimit, v) }})
	return &Cube{c}
}

// QCCLine returns the command that enters a QCC. firm and contra name the firms of its two orders.
func QCCLine(id string, c *core.Cross, firm, contra string) string {
	return fmt.Sprintf("qcc %s %d@%v firm=%s contra=%s side=%v", id, c.Order.Quantity, c.Order.Price, firm, contra, c.Order.Side)
}

// CubeLine is QCCLine for a CUBE.
func CubeLine(id string, c *core.Cross, firm, contra string) string {
	option, price := "auto-match", c.Contra.Price
	switch c.Guarantee {
	case core.Stop:
		option = "stop"
	case core.AutoMatch:
		price = core.Market
	}
	return fmt.Sprintf("cube %s %v %d@%v firm=%s contra=%s %s=%v", id, c.Order.Side, c.Order.Quantity, c.Order.Price, firm, contra, option, price)
}
