package scenario

import (
	"fmt"
	"math"
	"strings"

	"github.com/curb/curb/core"
)

type awayQuote struct {
	symbol     core.SymbolID
	bid, offer core.Level
}

type lastSale struct {
	symbol core.SymbolID
	price  core.Price
}

type (
	halt      struct{ symbol core.SymbolID }
	bboQuery  struct{ symbol core.SymbolID }
	bookQuery struct{ symbol core.SymbolID }
)

func (c awayQuote) apply(m *core.Matcher, _ *transcript) error {
	return m.SetAway(c.symbol, c.bid, c.offer)
}

func (c lastSale) apply(m *core.Matcher, _ *transcript) error {
	return m.SetLastSale(c.symbol, c.price)
}

func (c halt) apply(m *core.Matcher, _ *transcript) error { return m.Halt(c.symbol) }

func (c bboQuery) apply(m *core.Matcher, t *transcript) error {
	best := [2]string{emptySide, emptySide}
	for side := range core.Sell + 1 {
		for _, level := range m.Depth(make([]core.Level, 0, 1), c.symbol, side) {
			best[side] = fmt.Sprintf("%d@%v", level.Size, level.Price)
		}
	}
	t.addEvent("bbo " + best[core.Buy] + " " + best[core.Sell])
	return nil
}

func (c bookQuery) apply(m *core.Matcher, t *transcript) error {
	for side := range core.Sell + 1 {
		for part := range m.Book(c.symbol, side) {
			text := fmt.Sprintf("%s %s %d@%v", restingNames[side], t.names[part.Key()], part.Size, part.Working)
			if !part.Displayed {
				text += " undisplayed"
			}
			t.addEvent(text)
		}
	}
	return nil
}

const emptySide = "-"

func (p *parser) away() command {
	s := p.selected()
	return awayQuote{s.id, p.awayLevel(s, "QTY@BID or -"), p.awayLevel(s, "QTY@OFFER or -")}
}

func (p *parser) awayLevel(s *symbol, what string) core.Level {
	word := p.next(what)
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

func (p *parser) last() command {
	s := p.selected()
	return lastSale{s.id, p.marketPrice(p.next("a price"), s.Rules)}
}
