package scenario

import (
	"fmt"
	"math"
	"strings"

	"github.com/curb/curb/core"
)

// AwayQuote sets the best bid and offer of the other markets. A side with no size
// is empty.
type AwayQuote struct {
	Symbol     core.SymbolID
	Bid, Offer core.Level
}

// LastSale reports a trade on the consolidated tape.
type LastSale struct {
	Symbol core.SymbolID
	Price  core.Price
}

type (
	// Halt stops trading in a symbol.
	Halt struct{ Symbol core.SymbolID }
	// BBOQuery asks for this exchange's best displayed bid and offer.
	BBOQuery struct{ Symbol core.SymbolID }
	// BookQuery asks for the orders in a symbol's book, in priority order.
	BookQuery struct{ Symbol core.SymbolID }
)

func (c AwayQuote) apply(m *core.Matcher, _ *Transcript) error {
	return m.SetAway(c.Symbol, c.Bid, c.Offer)
}

func (c LastSale) apply(m *core.Matcher, _ *Transcript) error {
	return m.SetLastSale(c.Symbol, c.Price)
}

func (c Halt) apply(m *core.Matcher, _ *Transcript) error { return m.Halt(c.Symbol) }

func (c BBOQuery) apply(m *core.Matcher, t *Transcript) error {
	best := [2]string{emptySide, emptySide}
	for side := range core.Sell + 1 {
		for _, level := range m.Depth(make([]core.Level, 0, 1), c.Symbol, side) {
			best[side] = levelText(level)
		}
	}
	t.addEvent("bbo " + best[core.Buy] + " " + best[core.Sell])
	return nil
}

func (c BookQuery) apply(m *core.Matcher, t *Transcript) error {
	for text := range BookText(m, c.Symbol, func(key core.Key) string { return t.names[key] }) {
		t.addEvent(text)
	}
	return nil
}

// AwayLine returns the command that sets the away markets' best bid and offer.
func AwayLine(bid, offer core.Level) string { return "away " + levelText(bid) + " " + levelText(offer) }

func (p *parser) away() Command {
	const bid, offer = "QTY@BID or -", "QTY@OFFER or -"
	s := p.selected()
	return AwayQuote{s.ID, p.level(s, p.next(bid), bid), p.level(s, p.next(offer), offer)}
}

// level reads one side of an away quote. It checks the tick here because the
// matcher has no event for a bad input, so it must be an error in the file.
func (p *parser) level(s *Symbol, word, what string) core.Level {
	if word == emptySide {
		return core.Level{}
	}
	size, price, ok := strings.Cut(word, "@")
	if !ok {
		p.expect(what)
	}
	level := core.Level{Size: uint64(p.count(size, 0, math.MaxUint32)), Price: p.marketPrice(price, s.Rules)}
	step, pivot, from := s.Tick.Steps()
	if level.Price >= pivot {
		step = from
	}
	if level.Price%step != 0 {
		p.expect(fmt.Sprintf("a price on the symbol's grid, which here moves by %v", step))
	}
	return level
}

// LastLine returns the command that reports a consolidated last sale.
func LastLine(price core.Price) string { return "last " + price.String() }

func (p *parser) last() Command {
	s := p.selected()
	return LastSale{s.ID, p.marketPrice(p.next("a price"), s.Rules)}
}
