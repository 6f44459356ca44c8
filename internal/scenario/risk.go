package scenario

import (
	"fmt"
	"math"
	"strings"

	"github.com/curb/curb/core"
)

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
	t.addEvent(ExposureText(t.firms[c.Firm-1].Name, m.Risk(c.Firm)))
	return nil
}

// ExposureLine returns the command that asks for a firm's exposure, and ExposureText its answer.
func ExposureLine(firm string) string { return "exposure " + firm }

func ExposureText(firm string, risk core.Risk) string {
	return fmt.Sprintf("exposure %s open=%v executed=%v", firm, risk.Open, risk.Executed)
}

// RestrictLine returns the command that forbids the selected symbol to a firm, or allows it again.
func RestrictLine(firm string, on bool) string {
	if on {
		return "restrict " + firm
	}
	return "unrestrict " + firm
}

// riskFirm reads the firm that a risk command is for. Every risk command calls it
// once, so it also counts them.
func (p *parser) riskFirm() core.FirmID {
	p.riskCommands++
	return p.firm(p.readName("a firm's name")).ID
}

// LimitsLine returns the command that replaces a firm's pre-trade limits.
func LimitsLine(firm string, l core.Limits) string {
	return "limits " + firm + numberText("max-quantity", l.MaxQuantity) + numberText("max-notional", l.MaxNotional) +
		numberText("credit", l.GrossCredit) + optionText("action", l.OnBreach.String())
}

// numberText returns an option after a space, or nothing if its value is zero.
func numberText[T comparable](name string, value T) string {
	var zero T
	if value == zero {
		return ""
	}
	return optionText(name, fmt.Sprint(value))
}

// limitsOfFirm reads what follows "limits". It takes the extra options too.
func (p *parser) limitsOfFirm(extra ...option) SetLimits {
	c := SetLimits{Firm: p.riskFirm(), Limits: core.Limits{OnBreach: core.Block}}
	p.options(append([]option{
		{"max-quantity", func(v string) { c.Limits.MaxQuantity = core.Quantity(p.count(v, 0, math.MaxUint32)) }},
		{"max-notional", func(v string) { c.Limits.MaxNotional = p.dollars(v) }},
		{"credit", func(v string) { c.Limits.GrossCredit = p.dollars(v) }},
		{"action", func(v string) { c.Limits.OnBreach = p.action(v) }},
	}, extra...)...)
	return c
}

func (p *parser) action(text string) core.Action {
	return oneOf(p, text, core.Notify, core.Block, core.CancelAndBlock)
}

func (p *parser) dollars(text string) core.Price {
	if strings.HasPrefix(text, "-") {
		p.expect("dollars, 0 or more")
	}
	return p.price(text)
}
