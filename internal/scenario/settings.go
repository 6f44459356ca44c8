package scenario

import (
	"fmt"
	"math"
	"strings"

	"github.com/curb/curb/core"
)

// The options of a "symbol" line that belong to one rulebook. They have the names of the keys
// in a venue file.

// protectionText returns the options in which s differs from usual.
func protectionText(s, usual *core.Protection) (text string) {
	if s.Minimum != usual.Minimum {
		text += fmt.Sprintf(" protection-minimum=%v", s.Minimum)
	}
	if s.Breaks != usual.Breaks {
		text += fmt.Sprintf(" protection-breaks=%v,%v", s.Breaks[0], s.Breaks[1])
	}
	if s.Percents != usual.Percents {
		text += fmt.Sprintf(" protection-percents=%d,%d,%d", s.Percents[0], s.Percents[1], s.Percents[2])
	}
	return text
}

func (p *parser) protectionOptions(s *core.Protection) []option {
	return []option{
		{"protection-minimum", func(v string) { s.Minimum = p.dollars(v) }},
		{"protection-breaks", func(v string) {
			for i, price := range p.list(v, ",", len(s.Breaks), "25.00,50.00") {
				s.Breaks[i] = p.dollars(price)
			}
		}},
		{"protection-percents", func(v string) {
			for i, percent := range p.list(v, ",", len(s.Percents), "10,5,3") {
				s.Percents[i] = p.count(percent, 0, 100)
			}
		}},
	}
}

// entitlementsText returns the options in which e differs from usual.
func entitlementsText(e, usual *core.Entitlements, firmName func(core.FirmID) string) (text string) {
	if e.Primary != 0 {
		text += " primary=" + firmName(e.Primary)
	}
	if e.Primary != 0 || e.PrimaryWeight != usual.PrimaryWeight {
		text += fmt.Sprintf(" primary-weight=%d", e.PrimaryWeight)
	}
	separator := " specialists="
	for _, id := range e.Specialists {
		text, separator = text+separator+firmName(id), ","
	}
	if e.PoolPercent != usual.PoolPercent {
		text += fmt.Sprintf(" pool-percent=%d", e.PoolPercent)
	}
	if e.DirectedPercent != usual.DirectedPercent {
		text += fmt.Sprintf(" directed-percent=%d", e.DirectedPercent)
	}
	if e.SmallOrder != usual.SmallOrder {
		text += fmt.Sprintf(" small-order=%d", e.SmallOrder)
	}
	if e.CapOne != usual.CapOne {
		text += fmt.Sprintf(" cap-one=%d/%d", e.CapOne.Num, e.CapOne.Den)
	}
	if e.CapMany != usual.CapMany {
		text += fmt.Sprintf(" cap-many=%d/%d", e.CapMany.Num, e.CapMany.Den)
	}
	return text
}

func (p *parser) entitlementOptions(e *core.Entitlements) []option {
	return []option{
		{"primary", func(v string) { e.Primary = p.firm(v).ID }},
		{"specialists", func(v string) {
			for name := range strings.SplitSeq(v, ",") {
				if name == "" {
					p.expect("FIRM,FIRM with no spaces")
				}
				// One too many is enough for the symbol to be refused.
				if len(e.Specialists) <= core.MaxSpecialists {
					e.Specialists = append(e.Specialists, p.firm(name).ID)
				}
			}
		}},
		{"primary-weight", func(v string) { e.PrimaryWeight = p.count(v, 1, core.MaxPrimaryWeight) }},
		{"pool-percent", func(v string) { e.PoolPercent = p.count(v, 0, 100) }},
		{"directed-percent", func(v string) { e.DirectedPercent = p.count(v, 0, 100) }},
		{"small-order", func(v string) { e.SmallOrder = core.Quantity(p.count(v, 0, math.MaxUint32)) }},
		{"cap-one", func(v string) { e.CapOne = p.fraction(v) }},
		{"cap-many", func(v string) { e.CapMany = p.fraction(v) }},
	}
}

func (p *parser) fraction(text string) core.Fraction {
	terms := p.list(text, "/", 2, "2/3")
	return core.Fraction{Num: uint16(p.count(terms[0], 1, math.MaxUint16)), Den: uint16(p.count(terms[1], 1, math.MaxUint16))}
}
