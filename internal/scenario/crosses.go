package scenario

import (
	"fmt"
	"slices"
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

// ContraSuffix follows the id of a cross to make that of its contra.
const ContraSuffix = ".contra"

// cross reads an id, and gives keys to the two orders of c. The first is called
// ID, and the other ID.contra.
func (p *parser) cross(c *core.Cross) {
	s := p.selected()
	id := p.readName("an order id")
	key, contra := p.key(s, id), p.key(s, id+ContraSuffix)
	c.Order = core.Order{ID: key.ID, Owner: key.Owner, Symbol: s.ID}
	c.Contra = core.Order{ID: contra.ID, Owner: contra.Owner}
	p.specialOrders += 2
}

// crossOptions reads the options that name the two parties of c, along with others.
func (p *parser) crossOptions(c *core.Cross, others ...option) {
	order, contra := party{order: &c.Order}, party{order: &c.Contra}
	p.options(slices.Concat(p.partyOptions(&order, "firm", ""), p.partyOptions(&contra, "contra", "contra-"), others)...)
	p.noteSender(Sender{Firm: c.Order.Firm, IsCross: true, Contra: c.Contra.Firm})
}

func (p *parser) qcc() Command {
	var c core.Cross
	p.cross(&c)
	c.Order.Quantity, c.Order.Price = p.sizeAtPrice()
	p.crossOptions(&c, option{"side", func(v string) { c.Order.Side = oneOf(p, v, core.Buy, core.Sell) }})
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
	p.crossOptions(&c,
		option{"stop", func(v string) { guarantee(core.Stop, v) }},
		option{"auto-match", func(v string) { guarantee(core.AutoMatchLimit, v) }})
	return &Cube{c}
}

func partiesText(c *core.Cross, order, contra OrderNames) string {
	return " firm=" + order.Firm + " contra=" + contra.Firm + partyText(&c.Order, order, "") + partyText(&c.Contra, contra, "contra-")
}

// QCCLine returns the command that enters a QCC. The contra's id follows from the order's.
func QCCLine(c *core.Cross, order, contra OrderNames) string {
	return fmt.Sprintf("qcc %s %d@%v%s side=%v", order.ID, c.Order.Quantity, c.Order.Price, partiesText(c, order, contra), c.Order.Side)
}

// CubeLine is QCCLine for a CUBE.
func CubeLine(c *core.Cross, order, contra OrderNames) string {
	option, price := "auto-match", c.Contra.Price
	switch c.Guarantee {
	case core.Stop:
		option = "stop"
	case core.AutoMatch:
		price = core.Market
	}
	return fmt.Sprintf("cube %s %v %d@%v%s %s=%v", order.ID, c.Order.Side, c.Order.Quantity, c.Order.Price, partiesText(c, order, contra), option, price)
}
