package venue

import "github.com/curb/curb/core"

// PriceScale is how many decimal places a symbol's prices have on the feeds. A price there is
// 31 bits, so each place costs range, and no one scale stretches from $0.0001 to $999,999.
type PriceScale uint8

// NYSE's scales. Options always have FourPlaces, which carries all of their prices.
const (
	// NoScale is that of a symbol whose scale is not fixed.
	NoScale     PriceScale = 0
	ThreePlaces PriceScale = 3
	FourPlaces  PriceScale = 4
	SixPlaces   PriceScale = 6
)

// IsValid reports whether s is one of the constants.
func (s PriceScale) IsValid() bool {
	return s == NoScale || s == ThreePlaces || s == FourPlaces || s == SixPlaces
}

// Highest returns the highest price that NYSE takes on a scale.
func (s PriceScale) Highest() core.Price {
	switch s {
	case SixPlaces:
		return 2_147*core.Dollar + 48*core.Cent
	case FourPlaces:
		return 214_748*core.Dollar + 3_640
	}
	return 1_000_000*core.Dollar - 10
}

// Allows reports whether an order may have a price on a scale. NoScale allows any.
func (s PriceScale) Allows(price core.Price) bool {
	return s == NoScale || price <= s.Highest() && (s != ThreePlaces || price%10 == 0)
}

// ScaleFor returns the scale for a day that follows a close, which may be 0 for none: the one
// that the venue file states, or else NYSE's for that close. It is NoScale for an option, and
// for an equity with neither.
func (s *Symbol) ScaleFor(closePrice core.Price) PriceScale {
	switch {
	case s.Scale != NoScale:
		return s.Scale
	case closePrice == 0 || s.FreeScale || s.Market().IsOptions():
		return NoScale
	case closePrice < 500*core.Dollar:
		return SixPlaces
	case closePrice < 100_000*core.Dollar, !s.SuitsThreePlaces(closePrice) && FourPlaces.Allows(closePrice):
		return FourPlaces
	}
	return ThreePlaces
}

// ScaleForBook is ScaleFor the close of the symbol's book, unless only another scale can carry
// the orders that rest there from before. If none can, the feeds withhold some of those.
func (s *Symbol) ScaleForBook(m *core.Matcher, book core.SymbolID) PriceScale {
	closePrice := m.Status(book).Close
	usual := s.ScaleFor(closePrice)
	switch {
	case usual == NoScale || usual.allowsOrders(m, book):
		return usual
	case FourPlaces.Allows(closePrice) && FourPlaces.allowsOrders(m, book):
		return FourPlaces
	case s.SuitsThreePlaces(closePrice) && ThreePlaces.allowsOrders(m, book):
		return ThreePlaces
	}
	// Four places carry all that six do, and so withhold less.
	return min(usual, FourPlaces)
}

func (s PriceScale) allowsOrders(m *core.Matcher, book core.SymbolID) bool {
	allows := func(o *core.Resting) bool {
		return s.Allows(o.Display) && (o.Price == core.Market || s.Allows(o.Price))
	}
	for side := range core.Sell + 1 {
		for part := range m.Book(book, side) {
			if !allows(&part.Resting) {
				return false
			}
		}
		for o := range m.Parked(book, side) {
			if !allows(&o) {
				return false
			}
		}
	}
	return true
}

// SuitsThreePlaces reports whether the symbol's grid needs no fourth place around a close. With
// no close, the symbol is taken to trade above any price at which its tick changes.
func (s *Symbol) SuitsThreePlaces(closePrice core.Price) bool {
	step, pivot, from := s.Settings.Tick.Steps()
	if closePrice == 0 || closePrice >= pivot {
		step = from
	}
	return step%10 == 0
}

// readScale decodes an equity's price-scale.
func readScale(t *table, closePrice core.Price) PriceScale {
	scale := PriceScale(t.number("price-scale", int(NoScale), int(ThreePlaces), int(SixPlaces)))
	switch {
	case !scale.IsValid():
		t.fail("price-scale", "expected 3, 4 or 6")
	case !scale.Allows(closePrice):
		t.fail("price-scale", "%d cannot carry the close of %v: its prices have at most %d places and end at %v",
			scale, closePrice, min(scale, FourPlaces), scale.Highest())
	}
	return scale
}
