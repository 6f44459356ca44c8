package scenario

import (
	"fmt"
	"math"
	"time"

	"github.com/curb/curb/core"
)

type (
	openSymbol     struct{ symbol core.SymbolID }
	closeSymbol    struct{ symbol core.SymbolID }
	stateQuery     struct{ symbol core.SymbolID }
	imbalanceQuery struct{ symbol core.SymbolID }
	wait           struct{ nanos int64 }
	// nextDay starts the next day in the symbols declared so far.
	nextDay struct{ symbols int }
)

func (c openSymbol) apply(m *core.Matcher, _ *transcript) error  { return m.Open(c.symbol) }
func (c closeSymbol) apply(m *core.Matcher, _ *transcript) error { return m.Close(c.symbol) }

func (c wait) apply(m *core.Matcher, _ *transcript) error {
	m.Advance(m.NowNanos() + min(c.nanos, math.MaxInt64-m.NowNanos()))
	return nil
}

func (c nextDay) apply(m *core.Matcher, _ *transcript) error {
	for symbol := range core.SymbolID(c.symbols) {
		if err := m.StartDay(symbol, 0); err != nil {
			return err
		}
	}
	m.ResetExecuted()
	return nil
}

func (c stateQuery) apply(m *core.Matcher, t *transcript) error {
	status := m.Status(c.symbol)
	text := "state " + status.State.String()
	if status.Opening {
		text += " waiting"
	}
	t.addEvent(text)
	return nil
}

func (c imbalanceQuery) apply(m *core.Matcher, t *transcript) error {
	a, text := m.Imbalance(c.symbol), "imbalance "+emptySide
	if a.Paired > 0 {
		text = fmt.Sprintf("imbalance %d@%v", a.Paired, a.Price)
	}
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

func (p *parser) wait() command { return wait{p.nanos(p.next("MILLISECONDS"), 0, math.MaxUint32)} }
