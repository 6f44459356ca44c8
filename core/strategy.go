package core

import (
	"errors"
	"fmt"
	"slices"
)

// Leg is one series of a strategy, as a buyer of the strategy trades it.
type Leg struct {
	Symbol SymbolID
	Side   Side
	Ratio  Quantity
}

// Limits on strategies.
const (
	MaxLegs             = 12
	MaxRatio            = 99
	MaxStrategiesPerLeg = 4096
	widestRatio         = 3
)

// ErrStrategyListed comes with the id of the strategy that has the same legs,
// or all of them on the other side.
var ErrStrategyListed = errors.New("the strategy is already listed")

// AddStrategy lists a strategy as a symbol of its own, which takes Limit orders
// at net prices in pennies, of any sign. It trades while it and all its legs are
// Open. Unlike a command, it may allocate.
func (m *Matcher) AddStrategy(legs []Leg) (SymbolID, error) {
	if err := m.checkLegs(legs); err != nil {
		return 0, err
	}
	first := &m.books[legs[0].Symbol]
	for _, id := range first.strategies {
		if listed := m.books[id].legs; sameLegs(listed, legs, 0) || sameLegs(listed, legs, 1) {
			return id, ErrStrategyListed
		}
	}
	if slices.ContainsFunc(legs, func(l Leg) bool { return len(m.books[l.Symbol].strategies) == MaxStrategiesPerLeg }) {
		return 0, fmt.Errorf("a series is a leg of at most %d strategies", MaxStrategiesPerLeg)
	}
	s := first.rules.Defaults()
	s.Tick, s.Underlying, s.Multiplier = TickCent, first.settings.Underlying, first.settings.Multiplier
	id, err := m.AddSymbol(s)
	if err != nil {
		return 0, err
	}
	m.books[id].legs = slices.Clone(legs)
	m.books[id].hooks |= isStrategy
	for _, leg := range legs {
		b := &m.books[leg.Symbol]
		b.strategies, b.hooks = append(b.strategies, id), b.hooks|isLeg
	}
	return id, nil
}

// Legs appends a strategy's legs to dst. Any other symbol has none.
func (m *Matcher) Legs(dst []Leg, symbol SymbolID) []Leg {
	if b := m.bookOf(symbol); b != nil {
		return append(dst, b.legs...)
	}
	return dst
}

func (m *Matcher) checkLegs(legs []Leg) error {
	if len(legs) < 2 || len(legs) > MaxLegs {
		return fmt.Errorf("a strategy has from 2 to %d legs", MaxLegs)
	}
	least, most, divisor := legs[0].Ratio, legs[0].Ratio, int64(0)
	for i, leg := range legs {
		b, first := m.bookOf(leg.Symbol), m.bookOf(legs[0].Symbol)
		switch {
		case b == nil:
			return ErrUnknownSymbol
		case !b.rules.IsOptions() || b.legs != nil:
			return errors.New("a leg must be an options series")
		case b.settings.Underlying != first.settings.Underlying || b.rules != first.rules || b.multiplier() != first.multiplier():
			return errors.New("the legs must have one underlying, rulebook and multiplier")
		case leg.Side > Sell || leg.Ratio < 1 || leg.Ratio > MaxRatio:
			return fmt.Errorf("a leg needs a side, and a ratio from 1 to %d", MaxRatio)
		case slices.ContainsFunc(legs[:i], func(l Leg) bool { return l.Symbol == leg.Symbol }):
			return errors.New("a series may be only one of the legs")
		}
		least, most, divisor = min(least, leg.Ratio), max(most, leg.Ratio), gcd(divisor, int64(leg.Ratio))
	}
	if most > widestRatio*least || divisor != 1 {
		return fmt.Errorf("the ratios must be in lowest terms and within %d:1", widestRatio)
	}
	return nil
}

func sameLegs(listed, legs []Leg, flip Side) bool {
	return len(listed) == len(legs) && !slices.ContainsFunc(legs, func(l Leg) bool {
		return !slices.Contains(listed, Leg{l.Symbol, l.Side ^ flip, l.Ratio})
	})
}

func gcd(a, b int64) int64 {
	for b != 0 {
		a, b = b, a%b
	}
	return a
}
