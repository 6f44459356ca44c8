package scenario

import (
	"fmt"
	"strings"

	"github.com/curb/curb/core"
)

// StrategyLine returns the command that declares a strategy. seriesName names the
// series of each leg.
func StrategyLine(name string, legs []core.Leg, seriesName func(core.SymbolID) string) string {
	line := "strategy " + name
	for _, leg := range legs {
		line += fmt.Sprintf(" %v %d %s", leg.Side, leg.Ratio, seriesName(leg.Symbol))
	}
	return line
}

// declareStrategy reads NAME and then SIDE RATIO SERIES for each leg.
func (p *parser) declareStrategy() Command {
	s := &Symbol{ID: core.SymbolID(len(p.Symbols)), Name: strings.Clone(p.readName("a strategy's name"))}
	if p.symbolNamed[s.Name] != nil {
		p.expect(`a new name; "use" selects a declared symbol or strategy`)
	}
	for p.err == nil && (len(s.Legs) == 0 || len(p.words) > 0) {
		leg := core.Leg{Side: oneOf(p, p.next("a leg: buy or sell, a ratio and a series"), core.Buy, core.Sell)}
		leg.Ratio = core.Quantity(p.count(p.next("a ratio"), 1, core.MaxRatio))
		series := p.symbolNamed[p.next("a series")]
		if series == nil {
			p.expect("a declared series")
			return nil
		}
		leg.Symbol, s.Rules = series.ID, series.Rules
		s.Legs = append(s.Legs, leg)
	}
	s.line = p.line
	p.addSymbol(s)
	return nil
}

// list adds a symbol or a strategy to a matcher. The parser leaves it to the
// matcher to judge whether a strategy's legs go together, so that error comes from
// here.
func (s *Symbol) list(m *core.Matcher) (err error) {
	if s.Legs == nil {
		_, err = m.AddSymbol(s.Symbol)
	} else if _, err = m.AddStrategy(s.Legs); err != nil {
		err = &lineError{s.line, fmt.Errorf("%.80q: %w", s.Name, err)}
	}
	return err
}

// lineError is a fault in a line that shows only when the matcher is given it, later on.
// It carries the line, so that it can be reported like a parse error.
type lineError struct {
	line int
	error
}
