package scenario

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/scenario/headroom"
)

// role is the value of a firm's role= option.
type role string

const (
	plainRole    role = "firm"
	customerRole role = "customer"
	makerRole    role = "market-maker"
)

func (r role) String() string { return string(r) }

// firm returns the named firm, listing it with the defaults if it is new.
func (p *parser) firm(name string) *Firm {
	f := p.firmNamed[name]
	if f == nil {
		if len(p.Firms) == core.MaxFirms {
			p.expect(fmt.Sprintf("at most %d firms", core.MaxFirms))
		}
		name = strings.Clone(name)
		f = &Firm{ID: core.FirmID(len(p.Firms) + 1), Name: name, Firm: core.Firm{Member: p.number(name)}}
		p.Firms, p.firmNamed[name] = append(p.Firms, f), f
	}
	return f
}

// sender returns the named firm as the sender of an order. From here on its
// settings may not change.
func (p *parser) sender(name string) *Firm {
	f := p.firm(name)
	f.fixedAt = cmp.Or(f.fixedAt, p.line)
	return f
}

// FirmDeclaration holds what a "firm" line says, apart from a self-trade modifier and the role of a Customer.
type FirmDeclaration struct {
	Name        string
	MarketMaker bool
	// Member and Affiliate may be empty.
	Member, Affiliate string
}

// FirmLine returns the command that declares a firm.
func FirmLine(f FirmDeclaration) string {
	line := "firm " + f.Name
	if f.MarketMaker {
		line += " role=" + makerRole.String()
	}
	if f.Member != "" {
		line += " member=" + f.Member
	}
	if f.Affiliate != "" {
		line += " affiliate=" + f.Affiliate
	}
	return line
}

// declareFirm reads a "firm" line. A firm may be declared again, or after its
// first order, only with the settings that it already has.
func (p *parser) declareFirm() Command {
	f := p.firm(p.readName("a firm's name"))
	settings, is := core.Firm{Member: p.number(f.Name)}, plainRole
	p.options(
		option{"role", func(v string) { is = oneOf(p, v, plainRole, customerRole, makerRole) }},
		option{"stp", func(v string) { settings.SelfTrade = p.modifier(v) }},
		option{"member", func(v string) { settings.Member = p.number(v) }},
		option{"affiliate", func(v string) { settings.Affiliate = p.number(v) }},
	)
	settings.MarketMaker = is == makerRole
	if f.fixedAt != 0 && (f.Firm != settings || f.Customer != (is == customerRole)) {
		p.failAt(f.Name, fmt.Sprintf("expected a new firm; line %d already declares this one or sends its first order", f.fixedAt))
	}
	f.Firm, f.Customer, f.fixedAt = settings, is == customerRole, cmp.Or(f.fixedAt, p.line)
	return nil
}

// SymbolLine returns the command that declares a symbol with the settings s.
// underlying is printed only for an options series, and firmName names the
// specialists.
func SymbolLine(name string, s *core.Symbol, underlying string, firmName func(core.FirmID) string) string {
	line := fmt.Sprintf("symbol %s rules=%v tick=%v", name, s.Rules, s.Tick)
	if s.Close != 0 {
		line += fmt.Sprintf(" close=%v", s.Close)
	}
	if s.State != core.Open {
		line += fmt.Sprintf(" state=%v", s.State)
	}
	if s.Rules.IsOptions() {
		line += fmt.Sprintf(" underlying=%s multiplier=%d", underlying, s.Multiplier)
	}
	if s.CubeNanos != 0 {
		line += " cube-time=" + millisText(s.CubeNanos)
	}
	if s.RepriceLimit != 0 {
		line += fmt.Sprintf(" reprice-limit=%d", s.RepriceLimit)
	}
	usual := s.Rules.Defaults()
	if s.RoundLot != usual.RoundLot {
		line += fmt.Sprintf(" round-lot=%d", s.RoundLot)
	}
	return line + protectionText(&s.Protection, &usual.Protection) + entitlementsText(&s.Entitlements, &usual.Entitlements, firmName)
}

func (p *parser) declareSymbol() Command {
	name := strings.Clone(p.readName("a symbol's name"))
	if p.symbolNamed[name] != nil {
		p.expect(`a new symbol; "use" selects a declared one`)
	}
	s := &Symbol{Symbol: p.symbolSettings(), ID: core.SymbolID(len(p.Symbols)), Name: name}
	if err := s.Check(); err != nil {
		p.failAt(name, err.Error())
	}
	p.addSymbol(s)
	return nil
}

// addSymbol lists a symbol or a strategy, and selects it. Now and then the first reading makes sure
// that a matcher could hold them all, so that a file with far too many is refused early.
func (p *parser) addSymbol(s *Symbol) {
	const checkEvery = 1 << 14
	p.Symbols, p.symbolNamed[s.Name], p.current = append(p.Symbols, s), s, s
	if !p.namesOrders && len(p.Symbols)%checkEvery == 0 {
		if err := headroom.Need(len(p.Symbols) * symbolBytes); err != nil {
			p.failAt(s.Name, err.Error())
		}
	}
}

// rulebook looks ahead for rules= without consuming a word. The rulebook gives the
// defaults that the other options change, wherever on the line it stands.
func (p *parser) rulebook() core.Rules {
	rules := core.PriceTime
	for _, word := range p.words {
		if name, v, _ := strings.Cut(word, "="); strings.EqualFold(name, "rules") {
			var err error
			if rules, err = choose(v, core.PriceTime, core.AmericanEquities, core.AmericanOptions, core.ArcaOptions); err != nil {
				p.failAt(word, err.Error())
			}
		}
	}
	return rules
}

func (p *parser) symbolSettings() core.Symbol {
	s := p.rulebook().Defaults()
	p.options(slices.Concat([]option{
		{"rules", func(string) {}},
		{"tick", func(v string) {
			s.Tick = oneOf(p, v, core.TickCent, core.TickEquity, core.TickPenny, core.TickStandard, core.TickUnit)
		}},
		{"close", func(v string) { s.Close = p.marketPrice(v, s.Rules) }},
		{"reprice-limit", func(v string) { s.RepriceLimit = p.count(v, 0, math.MaxUint32) }},
		{"state", func(v string) { s.State = p.state(v) }},
		{"underlying", func(v string) { s.Underlying = p.number(v) }},
		{"multiplier", func(v string) { s.Multiplier = p.count(v, 1, core.MaxMultiplier) }},
		{"cube-time", func(v string) { s.CubeNanos = p.span(v, 1, core.MaxCubeNanos/nanosPerMilli) }},
		{"round-lot", func(v string) { s.RoundLot = core.Quantity(p.count(v, 1, uint32(s.Rules.MaxQuantity()))) }},
	}, p.entitlementOptions(&s.Entitlements), p.protectionOptions(&s.Protection))...)
	return s
}

func (p *parser) state(text string) core.State {
	return oneOf(p, text, core.PreOpen, core.Open, core.Halted, core.Closed)
}

// UseLine returns the command that selects a declared symbol or strategy.
func UseLine(name string) string { return "use " + name }

func (p *parser) use() Command {
	if p.current = p.symbolNamed[p.next("a symbol's name")]; p.current == nil {
		p.expect("a declared symbol")
	}
	return nil
}

// selected returns the symbol that commands act on. If there is none it records an
// error and returns a blank symbol, so that its caller need not check.
func (p *parser) selected() *Symbol {
	if p.current == nil {
		p.expect(`a line "symbol NAME" before this command`)
		return &Symbol{}
	}
	return p.current
}
