package scenario

import (
	"fmt"
	"math"

	"github.com/curb/curb/core"
)

type (
	// OpenSymbol runs a symbol's opening or reopening auction, and starts trading.
	OpenSymbol struct{ Symbol core.SymbolID }
	// CloseSymbol ends a symbol's day, with a closing auction if its rules have
	// one.
	CloseSymbol struct{ Symbol core.SymbolID }
	// StateQuery asks whether a symbol is pre-open, open, halted or closed.
	StateQuery struct{ Symbol core.SymbolID }
	// ImbalanceQuery asks what a symbol's next auction would do if it ran now.
	ImbalanceQuery struct{ Symbol core.SymbolID }
	// Wait advances the clock, which otherwise stands still.
	Wait struct{ Nanos int64 }
	// SetClock advances the clock to a time, in nanoseconds since 1970. An earlier time
	// changes nothing.
	SetClock struct{ Nanos int64 }
	// NextDay starts the next trading day in the symbols declared before it.
	// Symbols is how many those are; any declared later are left as they are.
	NextDay struct{ Symbols int }
)

func (c OpenSymbol) apply(m *core.Matcher, _ *Transcript) error  { return m.Open(c.Symbol) }
func (c CloseSymbol) apply(m *core.Matcher, _ *Transcript) error { return m.Close(c.Symbol) }

func (c Wait) apply(m *core.Matcher, _ *Transcript) error {
	m.Advance(m.NowNanos() + min(c.Nanos, math.MaxInt64-m.NowNanos()))
	return nil
}

func (c SetClock) apply(m *core.Matcher, _ *Transcript) error {
	m.Advance(c.Nanos)
	return nil
}

func (c NextDay) apply(m *core.Matcher, _ *Transcript) error {
	for symbol := range core.SymbolID(c.Symbols) {
		if err := m.StartDay(symbol, 0); err != nil {
			return err
		}
	}
	m.ResetExecuted()
	return nil
}

func (c StateQuery) apply(m *core.Matcher, t *Transcript) error {
	status := m.Status(c.Symbol)
	text := "state " + status.State.String()
	if status.Opening {
		text += " waiting"
	}
	t.addEvent(text)
	return nil
}

func (c ImbalanceQuery) apply(m *core.Matcher, t *Transcript) error {
	a := m.Imbalance(c.Symbol)
	text := "imbalance " + levelText(core.Level{Size: a.Paired, Price: a.Price})
	if a.Size > 0 {
		text += fmt.Sprintf(" %v=%d", a.Side, a.Size)
	}
	if a.MarketSize > 0 {
		text += fmt.Sprintf(" market=%d", a.MarketSize)
	}
	if a.High > 0 {
		text += fmt.Sprintf(" collars=%v,%v", a.Low, a.High)
	}
	t.addEvent(text)
	return nil
}

func (p *parser) wait() Command { return Wait{p.nanos(p.next("MILLISECONDS"), 0, math.MaxUint32)} }
