package scenario

import (
	"fmt"
	"math"
	"time"

	"github.com/curb/curb/core"
)

type (
	OpenSymbol     struct{ Symbol core.SymbolID }
	CloseSymbol    struct{ Symbol core.SymbolID }
	StateQuery     struct{ Symbol core.SymbolID }
	ImbalanceQuery struct{ Symbol core.SymbolID }
	Wait           struct{ Nanos int64 }
	// nextDay starts the next day in the symbols declared so far.
	NextDay struct{ Symbols int }
)

func (c OpenSymbol) apply(m *core.Matcher, _ *Transcript) error  { return m.Open(c.Symbol) }
func (c CloseSymbol) apply(m *core.Matcher, _ *Transcript) error { return m.Close(c.Symbol) }

func (c Wait) apply(m *core.Matcher, _ *Transcript) error {
	m.Advance(m.NowNanos() + min(c.Nanos, math.MaxInt64-m.NowNanos()))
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

// nanos reads a number of milliseconds.
func (p *parser) nanos(text string, least, most uint32) int64 {
	return int64(p.count(text, least, most)) * int64(time.Millisecond)
}

// WaitLine returns the command that advances the clock.
func WaitLine(millis int64) string { return fmt.Sprintf("wait %d", millis) }

func (p *parser) wait() Command { return Wait{p.nanos(p.next("MILLISECONDS"), 0, math.MaxUint32)} }
