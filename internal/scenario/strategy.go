package scenario

import (
	"fmt"

	"github.com/curb/curb/core"
)

// declareStrategy reads NAME and then SIDE RATIO SERIES for each leg.
func (p *parser) declareStrategy() command {
	s := &symbol{id: core.SymbolID(len(p.symbols)), name: p.readName("a strategy's name"), keys: map[string]core.Key{}}
	if p.symbolNamed[s.name] != nil {
		p.expect(`a new name; "use" selects a declared symbol or strategy`)
	}
	for p.err == nil && (len(s.legs) == 0 || len(p.words) > 0) {
		leg := core.Leg{Side: oneOf(p, p.next("a leg: buy or sell, a ratio and a series"), core.Buy, core.Sell)}
		leg.Ratio = core.Quantity(p.count(p.next("a ratio"), 1, core.MaxRatio))
		series := p.symbolNamed[p.next("a series")]
		if series == nil {
			p.expect("a declared series")
			return nil
		}
		leg.Symbol, s.Rules = series.id, series.Rules
		s.legs = append(s.legs, leg)
	}
	s.line = p.line
	p.symbols, p.symbolNamed[s.name], p.current = append(p.symbols, s), s, s
	return nil
}

// list adds a symbol or a strategy to a matcher, which judges a strategy's legs.
func (s *symbol) list(m *core.Matcher) (err error) {
	if s.legs == nil {
		_, err = m.AddSymbol(s.Symbol)
	} else if _, err = m.AddStrategy(s.legs); err != nil {
		err = &lineError{s.line, fmt.Errorf("%.80q: %w", s.name, err)}
	}
	return err
}

// lineError is a fault in a declaration that only listing it reveals.
type lineError struct {
	line int
	error
}
