package core

import "errors"

// Router stands for the away markets. It is called in the middle of a command,
// so it answers at once, and equal calls must get equal answers.
type Router interface {
	// Route offers size at the away market's price and returns how much filled.
	Route(symbol SymbolID, side Side, size Quantity, price Price) (filled Quantity)
}

// Level is a size at a price. With no size, it is an empty side.
type Level struct {
	Price Price
	Size  uint64
}

// Errors for market inputs. An input that gets one changes nothing.
var (
	ErrUnknownSymbol = errors.New("the symbol is not listed")
	ErrBadPrice      = errors.New("the price is out of range or off the symbol's grid")
	ErrStrategy      = errors.New("a strategy has no away quote")
	ErrBadSize       = errors.New("the size is over 4,294,967,295")
)

// SetAway sets the away markets' best bid and offer.
func (m *Matcher) SetAway(symbol SymbolID, bid, offer Level) error {
	b := m.bookOf(symbol)
	if b == nil {
		return ErrUnknownSymbol
	}
	if b.legs != nil {
		return ErrStrategy
	}
	levels, ticks := [2]Level{bid, offer}, [2]tick{noPrice, noPrice}
	for side, level := range levels {
		if level.Size == 0 {
			continue
		}
		var ok bool
		if ticks[side], ok = b.onGrid(Side(side), level.Price); !ok {
			return ErrBadPrice
		}
		if level.Size != uint64(Quantity(level.Size)) {
			return ErrBadSize
		}
	}
	if b.hooks&inCube != 0 {
		m.interruptByAway(b, ticks)
	}
	for side := range b.sides {
		b.sides[side].away, b.sides[side].awaySize = ticks[side], Quantity(levels[side].Size)
	}
	m.settle(b)
	return nil
}

// route sends the taker up to the away size. If some comes back, the away
// market had no more, and the taker carries on as if it had just arrived.
func (m *Matcher) route(b *book, t *taker) {
	contra := b.contra(t.side)
	size, price := min(t.open, contra.awaySize), b.price(t.side, -contra.away)
	if m.explainer != nil {
		m.explainRoute(b, t.order)
	}
	filled := size
	if m.router != nil {
		filled = min(size, m.router.Route(b.id, t.side, size, price))
	}
	t.open -= filled
	if m.guarded {
		m.meterFill(t.order, t.ref, filled, price)
	}
	if contra.awaySize -= size; contra.awaySize == 0 || filled < size {
		contra.away, contra.awaySize = noPrice, 0
	}
	m.emit(Route, NoReason, t.order, t.ref, size, price).Returned = size - filled
}
