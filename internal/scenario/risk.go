package scenario

import (
	"fmt"
	"math"
	"strings"

	"github.com/curb/curb/core"
)

type setQuoteLimits struct {
	firm       core.FirmID
	underlying uint32
	limits     core.QuoteLimits
}

type enableQuotes struct {
	firm       core.FirmID
	underlying uint32
}

type setLimits struct {
	firm   core.FirmID
	limits core.Limits
}

type restrict struct {
	firm   core.FirmID
	symbol core.SymbolID
	on     bool
}

type (
	kill          struct{ firm core.FirmID }
	reinstate     struct{ firm core.FirmID }
	exposureQuery struct{ firm core.FirmID }
)

func (c setQuoteLimits) apply(m *core.Matcher, _ *transcript) error {
	return m.SetQuoteLimits(c.firm, c.underlying, c.limits)
}

func (c enableQuotes) apply(m *core.Matcher, _ *transcript) error {
	return m.EnableQuotes(c.firm, c.underlying)
}

func (c setLimits) apply(m *core.Matcher, _ *transcript) error { return m.SetLimits(c.firm, c.limits) }

func (c restrict) apply(m *core.Matcher, _ *transcript) error {
	return m.Restrict(c.firm, c.symbol, c.on)
}

func (c kill) apply(m *core.Matcher, _ *transcript) error {
	if err := m.SetKillSwitch(c.firm, true); err != nil {
		return err
	}
	return m.CancelFirm(c.firm)
}

func (c reinstate) apply(m *core.Matcher, _ *transcript) error {
	if err := m.SetKillSwitch(c.firm, false); err != nil {
		return err
	}
	return m.Reinstate(c.firm)
}

func (c exposureQuery) apply(m *core.Matcher, t *transcript) error {
	risk := m.Risk(c.firm)
	t.addEvent(fmt.Sprintf("exposure %s open=%v executed=%v", t.firms[c.firm-1].name, risk.Open, risk.Executed))
	return nil
}

// riskFirm reads the firm that a risk command is for.
func (p *parser) riskFirm() core.FirmID {
	p.riskCommands++
	return p.firm(p.readName("a firm's name")).id
}

// underlying returns that of the selected series or strategy.
func (p *parser) underlying() uint32 {
	s := p.selected()
	if len(s.legs) > 0 {
		s = p.symbols[s.legs[0].Symbol]
	}
	return s.Underlying
}

func (p *parser) quoteLimits() command {
	const defaultWindowNanos = 1_000_000_000
	c := setQuoteLimits{underlying: p.underlying(), firm: p.riskFirm(), limits: core.QuoteLimits{WindowNanos: defaultWindowNanos}}
	p.options(
		option{"window", func(v string) { c.limits.WindowNanos = p.nanos(v, 1, math.MaxUint32) }},
		option{"trades", func(v string) { c.limits.Trades = p.count(v, 0, math.MaxUint32) }},
		option{"contracts", func(v string) { c.limits.Contracts = p.count(v, 0, math.MaxUint32) }},
		option{"percent", func(v string) { c.limits.Percent = p.count(v, 0, math.MaxUint32) }},
	)
	return c
}

func (p *parser) limitsOfFirm() command {
	c := setLimits{firm: p.riskFirm(), limits: core.Limits{OnBreach: core.Block}}
	p.options(
		option{"max-quantity", func(v string) { c.limits.MaxQuantity = core.Quantity(p.count(v, 0, math.MaxUint32)) }},
		option{"max-notional", func(v string) { c.limits.MaxNotional = p.dollars(v) }},
		option{"credit", func(v string) { c.limits.GrossCredit = p.dollars(v) }},
		option{"action", func(v string) { c.limits.OnBreach = oneOf(p, v, core.Notify, core.Block, core.CancelAndBlock) }},
	)
	return c
}

func (p *parser) dollars(text string) core.Price {
	if strings.HasPrefix(text, "-") {
		p.expect("dollars, 0 or more")
	}
	return p.price(text)
}
