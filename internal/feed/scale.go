package feed

import (
	"cmp"
	"math"

	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/venue"
)

// A symbol's shard usually fixes its price scale. One that it leaves free starts on the finest
// scale, and moves to a coarser one, at most twice, when a price is too high. A price is never
// rounded.

func firstScale(s *venue.Symbol) venue.PriceScale {
	if s.Market().IsOptions() {
		return venue.FourPlaces
	}
	return cmp.Or(s.ScaleFor(s.Settings.Close), venue.SixPlaces)
}

// scaled returns a price in a scale, if that can carry it exactly.
func scaled(price core.Price, scale venue.PriceScale) (int32, bool) {
	exact := true
	switch scale {
	case venue.SixPlaces:
		price *= 100
	case venue.ThreePlaces:
		price, exact = price/10, price%10 == 0
	}
	if !exact || price > math.MaxInt32 {
		return 0, false
	}
	return int32(price), true
}

func unscaled(n int32, scale venue.PriceScale) core.Price {
	switch scale {
	case venue.SixPlaces:
		return core.Price(n) / 100
	case venue.ThreePlaces:
		return core.Price(n) * 10
	}
	return core.Price(n)
}

// fit returns a price in the book's scale, after changing that if it must and
// may. Otherwise the price is withheld.
func (p *Publisher) fit(b *book, price core.Price, nanos int64) (int32, bool) {
	if n, ok := scaled(price, b.scale); ok {
		return n, true
	}
	if !b.fixed {
		if n, ok := scaled(price, venue.FourPlaces); ok && b.scale == venue.SixPlaces {
			p.rescale(b, venue.FourPlaces, nanos)
			return n, true
		}
		s := &p.venue.Symbols[b.index]
		if n, ok := scaled(price, venue.ThreePlaces); ok && b.fourPlaces == 0 && s.SuitsThreePlaces(s.Settings.Close) {
			p.rescale(b, venue.ThreePlaces, nanos)
			return n, true
		}
	}
	p.withheld.Add(1)
	return 0, false
}

// rescale sends the book again in a new scale, without any order that the scale cannot carry.
// It is only for equities: every option price fits its scale.
func (p *Publisher) rescale(b *book, scale venue.PriceScale, nanos int64) {
	s := &p.sources[b.system]
	for ref := b.first; ref != 0; ref = s.orders[ref].next {
		o := &s.orders[ref]
		if price, carried := scaled(unscaled(o.price, b.scale), scale); carried {
			o.price = price
		} else {
			s.resize(b, ref, 0)
		}
	}
	b.scale = scale
	p.republish(b.market.deep, b, nanos)
}
