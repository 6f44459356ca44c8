package scenario

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/scenario/saved"
)

// The "saved" lines about the selected symbol.

// SavedBookLine returns the line that gives a book its state, apart from its orders and its CUBE.
func SavedBookLine(b *saved.Book) string {
	line := "saved book" + optionText("state", b.State.String()) + flagText("waiting", b.Waiting) + numberText("entries", b.Entries) +
		numberText("last", b.LastSale) + numberText("close", b.Close) + numberText("closing", b.Closing)
	for side, level := range b.Away {
		if level.Size > 0 {
			line += optionText("away-"+restingNames[side], levelText(level))
		}
	}
	return line
}

func (p *parser) savedBook() func(*startingState) {
	s, line := p.selected(), p.line
	b := saved.Book{State: s.State}
	p.options(
		option{"state", func(v string) { b.State = p.state(v) }},
		p.flag("waiting", &b.Waiting),
		option{"entries", func(v string) { b.Entries = p.bigCount(v) }},
		option{"last", func(v string) { b.LastSale = p.marketPrice(v, s.Rules) }},
		option{"close", func(v string) { b.Close = p.marketPrice(v, s.Rules) }},
		option{"closing", func(v string) { b.Closing = p.marketPrice(v, s.Rules) }},
		option{"away-bid", func(v string) { b.Away[core.Buy] = p.level(s, v, "QTY@PRICE") }},
		option{"away-ask", func(v string) { b.Away[core.Sell] = p.level(s, v, "QTY@PRICE") }},
	)
	return func(start *startingState) {
		book := start.book(s, line)
		b.Cube = book.Cube
		book.Book = b
	}
}

// SavedCubeLine returns the line that gives a book its running CUBE.
func SavedCubeLine(c *saved.Cube) string {
	return fmt.Sprintf("saved cube %v due=%s start=%v best=%v match-from=%v guaranteed=%v", c.Side, TimeText(c.DueNanos), c.Start, c.Floor, c.MatchFrom, c.Guaranteed)
}

func (p *parser) savedCube() func(*startingState) {
	s, line := p.selected(), p.line
	c := saved.Cube{Side: oneOf(p, p.next("buy or sell"), core.Buy, core.Sell)}
	price := func(name string, into *core.Price) option {
		return option{name, func(v string) { *into = p.marketPrice(v, s.Rules) }}
	}
	p.options(option{"due", func(v string) { c.DueNanos = p.instant(v) }},
		price("start", &c.Start), price("best", &c.Floor), price("match-from", &c.MatchFrom), price("guaranteed", &c.Guaranteed))
	if min(c.Start, c.Floor, c.MatchFrom, c.Guaranteed) == 0 {
		p.expect("all of start=, best=, match-from= and guaranteed=")
	}
	return func(start *startingState) { start.book(s, line).Cube = c }
}

// SavedPartLine returns the line that puts an order, or its reserve, last in its queue.
func SavedPartLine(part *saved.Part, names OrderNames) string {
	if part.Reserve {
		return fmt.Sprintf("saved reserve %v %s", part.Side, names.ID)
	}
	line := "saved " + OrderLine(&part.Order, names) + numberText("entry", part.Entry)
	if part.Shown != min(part.Show, part.Quantity) {
		line += numberText("shown", part.Shown)
	}
	if part.Working != part.Price {
		line += optionText("working", part.Working.String())
	}
	if part.Original != part.Quantity {
		line += numberText("original", part.Original)
	}
	return line + flagText("undisplayed", part.Undisplayed) + flagText("small", part.Small) + flagText("paired", part.Paired) +
		numberText("valued", part.Valued)
}

// savedOrder reads what follows "saved buy", "saved sell" or "saved quote".
func (p *parser) savedOrder(kind keyword) func(*startingState) {
	var part saved.Part
	statesWorking := false
	extra := []option{
		{"entry", func(v string) { part.Entry = p.bigCount(v) }},
		{"shown", func(v string) { part.Shown = core.Quantity(p.count(v, 1, math.MaxUint32)) }},
		{"working", func(v string) { part.Working, statesWorking = p.limit(v), true }},
		{"original", func(v string) { part.Original = core.Quantity(p.count(v, 1, math.MaxUint32)) }},
		{"valued", func(v string) { part.Valued = p.dollars(v) }},
		p.flag("undisplayed", &part.Undisplayed), p.flag("small", &part.Small), p.flag("paired", &part.Paired),
	}
	if kind == "quote" {
		part.Order = p.quote(extra...).Order
	} else {
		part.Order = p.order(oneOf(p, string(kind), core.Buy, core.Sell), slices.Concat(p.draft.terms, extra)).Order
	}
	s, line := p.selected(), p.line
	if !statesWorking {
		part.Working = part.Price
	}
	part.Entry, part.Shown = cmp.Or(part.Entry, s.entries+1), cmp.Or(part.Shown, min(part.Show, part.Quantity))
	s.entries = max(s.entries, part.Entry)
	p.checkSavedOrder(s, &part)
	if p.savedOrders++; part.Paired {
		p.specialOrders++
	}
	return func(start *startingState) {
		book := start.book(s, line)
		book.parts[part.Side], book.entries = part.Append(book.parts[part.Side], s.Tick), append(book.entries, part.Entry)
	}
}

// checkSavedOrder finds the faults that would not show once the order is in a snapshot's form.
func (p *parser) checkSavedOrder(s *Symbol, part *saved.Part) {
	for _, price := range [2]core.Price{part.Price, part.Working} {
		if price != core.Market && (max(price, -price) > 2*s.Rules.MaxPrice() || !part.IsParked() && !saved.OnGrid(s.Tick, price)) {
			p.failAt(price.String(), "expected a price on the symbol's grid")
		}
	}
	switch {
	case part.Price == core.Market && part.Type != core.Limit:
		p.failAt(part.Type.String(), "expected a limit price for this type")
	case part.TimeInForce == core.IOC:
		p.failAt(part.TimeInForce.String(), "expected a time in force that can rest")
	}
}

func (p *parser) savedReserve() func(*startingState) {
	s, line := p.selected(), p.line
	part := saved.Part{Reserve: true}
	part.Side = oneOf(p, p.next("buy or sell"), core.Buy, core.Sell)
	key := p.key(s, p.readName("an order id"))
	part.ID, part.Owner = key.ID, key.Owner
	return func(start *startingState) {
		book := start.book(s, line)
		book.parts[part.Side] = part.Append(book.parts[part.Side], s.Tick)
	}
}
