package feed

import (
	"math"

	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/venue"
)

// A feed price is 31 bits, which no one scale stretches from $0.0001 to $999,999.
// A symbol starts on NYSE's scale for its close, and moves to a coarser one, at
// most twice, when a price is too high. A price is never rounded.

func firstScale(s *venue.Symbol) uint8 {
	switch last := s.Settings.Close; {
	case s.Market().IsOptions():
		return 4
	case last < 500*core.Dollar:
		return 6
	case last < 100_000*core.Dollar || !suitsThreePlaces(s):
		return 4
	}
	return 3
}

// suitsThreePlaces reports whether the symbol's grid needs no fourth place at the
// prices where it is expected to trade.
func suitsThreePlaces(s *venue.Symbol) bool {
	step, pivot, from := s.Settings.Tick.Steps()
	if s.Settings.Close == 0 || s.Settings.Close >= pivot {
		step = from
	}
	return step%10 == 0
}

// scaled returns a price in a scale, if that can carry it exactly.
func scaled(price core.Price, scale uint8) (int32, bool) {
	exact := true
	switch scale {
	case 6:
		price *= 100
	case 3:
		price, exact = price/10, price%10 == 0
	}
	if !exact || price > math.MaxInt32 {
		return 0, false
	}
	return int32(price), true
}

// fit returns a price in the book's scale, after changing that if it must and
// can. Otherwise the price is withheld.
func (p *Publisher) fit(b *book, price core.Price, nanos int64) (int32, bool) {
	if n, ok := scaled(price, b.scale); ok {
		return n, true
	}
	if n, ok := scaled(price, 4); ok && b.scale == 6 {
		p.rescale(b, 4, nanos)
		return n, true
	}
	if n, ok := scaled(price, 3); ok && b.fourPlaces == 0 && suitsThreePlaces(&p.venue.Symbols[b.index]) {
		p.rescale(b, 3, nanos)
		return n, true
	}
	p.withheld.Add(1)
	return 0, false
}

// rescale is only for equities: every option price fits its scale.
func (p *Publisher) rescale(b *book, scale uint8, nanos int64) {
	divisor := int32(1)
	for ; b.scale > scale; b.scale-- {
		divisor *= 10
	}
	orders := p.sources[b.system].orders
	for ref := b.first; ref != 0; ref = orders[ref].next {
		orders[ref].price /= divisor
	}
	p.republish(b.market.deep, b, nanos)
}
