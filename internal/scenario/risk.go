package scenario

import (
	"fmt"
	"math"
	"strings"

	"github.com/curb/curb/core"
)

// SetQuoteLimits bounds how much a market maker's quotes in one underlying may
// trade within a rolling window.
type SetQuoteLimits struct {
	Firm       core.FirmID
	Underlying uint32
	Limits     core.QuoteLimits
}

// EnableQuotes lets a market maker quote in an underlying again after a breach.
type EnableQuotes struct {
	Firm       core.FirmID
	Underlying uint32
}

// SetLimits replaces all of a firm's pre-trade limits.
type SetLimits struct {
	Firm   core.FirmID
	Limits core.Limits
}

// Restrict forbids a symbol to a firm if On is set, and otherwise allows it again.
type Restrict struct {
	Firm   core.FirmID
	Symbol core.SymbolID
	On     bool
}

type (
	// Kill is the kill switch: it refuses a firm's new orders and cancels its
	// resting ones.
	Kill struct{ Firm core.FirmID }
	// Reinstate lifts the kill switch, and any block for a breach of credit.
	Reinstate struct{ Firm core.FirmID }
	// ExposureQuery asks for the dollar value of a firm's open orders and of its
	// trades.
	ExposureQuery struct{ Firm core.FirmID }
)

func (c SetQuoteLimits) apply(m *core.Matcher, _ *Transcript) error {
	return m.SetQuoteLimits(c.Firm, c.Underlying, c.Limits)
}

func (c EnableQuotes) apply(m *core.Matcher, _ *Transcript) error {
	return m.EnableQuotes(c.Firm, c.Underlying)
}

func (c SetLimits) apply(m *core.Matcher, _ *Transcript) error { return m.SetLimits(c.Firm, c.Limits) }

func (c Restrict) apply(m *core.Matcher, _ *Transcript) error {
	return m.Restrict(c.Firm, c.Symbol, c.On)
}

func (c Kill) apply(m *core.Matcher, _ *Transcript) error {
	if err := m.SetKillSwitch(c.Firm, true); err != nil {
		return err
	}
	return m.CancelFirm(c.Firm)
}

func (c Reinstate) apply(m *core.Matcher, _ *Transcript) error {
	if err := m.SetKillSwitch(c.Firm, false); err != nil {
		return err
	}
	return m.Reinstate(c.Firm)
}

func (c ExposureQuery) apply(m *core.Matcher, t *Transcript) error {
	risk := m.Risk(c.Firm)
	t.addEvent(fmt.Sprintf("exposure %s open=%v executed=%v", t.firms[c.Firm-1].Name, risk.Open, risk.Executed))
	return nil
}

// riskFirm reads the firm that a risk command is for. Every risk command calls it
// once, so it also counts them.
func (p *parser) riskFirm() core.FirmID {
	p.riskCommands++
	return p.firm(p.readName("a firm's name")).ID
}

// underlying returns the underlying of the selected series or strategy.
func (p *parser) underlying() uint32 {
	s := p.selected()
	if len(s.Legs) > 0 {
		s = p.Symbols[s.Legs[0].Symbol]
	}
	return s.Underlying
}

func (p *parser) quoteLimits() Command {
	const defaultWindowNanos = 1_000_000_000
	c := SetQuoteLimits{Underlying: p.underlying(), Firm: p.riskFirm(), Limits: core.QuoteLimits{WindowNanos: defaultWindowNanos}}
	p.options(
		option{"window", func(v string) { c.Limits.WindowNanos = p.nanos(v, 1, math.MaxUint32) }},
		option{"trades", func(v string) { c.Limits.Trades = p.count(v, 0, math.MaxUint32) }},
		option{"contracts", func(v string) { c.Limits.Contracts = p.count(v, 0, math.MaxUint32) }},
		option{"percent", func(v string) { c.Limits.Percent = p.count(v, 0, math.MaxUint32) }},
	)
	return c
}

func (p *parser) limitsOfFirm() Command {
	c := SetLimits{Firm: p.riskFirm(), Limits: core.Limits{OnBreach: core.Block}}
	p.options(
		option{"max-quantity", func(v string) { c.Limits.MaxQuantity = core.Quantity(p.count(v, 0, math.MaxUint32)) }},
		option{"max-notional", func(v string) { c.Limits.MaxNotional = p.dollars(v) }},
		option{"credit", func(v string) { c.Limits.GrossCredit = p.dollars(v) }},
		option{"action", func(v string) { c.Limits.OnBreach = oneOf(p, v, core.Notify, core.Block, core.CancelAndBlock) }},
	)
	return c
}

func (p *parser) dollars(text string) core.Price {
	if strings.HasPrefix(text, "-") {
		p.expect("dollars, 0 or more")
	}
	return p.price(text)
}
