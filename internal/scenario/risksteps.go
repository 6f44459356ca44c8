package scenario

import (
	"slices"
	"strings"

	"github.com/curb/curb/core"
)

// "kill" and "reinstate" each do two things, and a scenario has only one matcher. A venue takes
// those steps one at a time, and its shards tell each other of credit. These commands let a dump
// say exactly what it did.
type (
	// CountExposure starts the counting of every firm's exposure. A script that has no such
	// command, and has a risk command, counts from its start.
	CountExposure struct{}
	// SetKillSwitch refuses a firm's new orders, or takes them again. It cancels nothing.
	SetKillSwitch struct {
		Firm core.FirmID
		On   bool
	}
	// CancelFirm cancels a firm's orders and quotes that have one of these times in force, or
	// with none listed, any.
	CancelFirm struct {
		Firm core.FirmID
		Only []core.TimeInForce
	}
	// BreachCredit acts on a breach of a firm's credit that happened in another matcher.
	BreachCredit struct{ Firm core.FirmID }
	// ReinstateCredit lifts a block for a breach of credit, and leaves the kill switch alone.
	ReinstateCredit struct{ Firm core.FirmID }
	// SetElsewhere gives what a firm has used of its credit in other matchers.
	SetElsewhere struct {
		Firm     core.FirmID
		Exposure core.Price
	}
)

func (CountExposure) apply(m *core.Matcher, _ *Transcript) error {
	m.CountExposure()
	return nil
}

func (c SetKillSwitch) apply(m *core.Matcher, _ *Transcript) error {
	return m.SetKillSwitch(c.Firm, c.On)
}

func (c CancelFirm) apply(m *core.Matcher, _ *Transcript) error {
	return m.CancelFirm(c.Firm, c.Only...)
}

func (c BreachCredit) apply(m *core.Matcher, _ *Transcript) error    { return m.BreachCredit(c.Firm) }
func (c ReinstateCredit) apply(m *core.Matcher, _ *Transcript) error { return m.Reinstate(c.Firm) }

func (c SetElsewhere) apply(m *core.Matcher, _ *Transcript) error {
	return m.SetExposureElsewhere(c.Firm, c.Exposure)
}

func (p *parser) countExposure() Command {
	p.CountsLate = true
	return CountExposure{}
}

// KillSwitchLine returns the command for a SetKillSwitch.
func KillSwitchLine(firm string, on bool) string {
	if on {
		return "kill-switch " + firm + " on"
	}
	return "kill-switch " + firm + " off"
}

func (p *parser) killSwitch() Command {
	return SetKillSwitch{p.riskFirm(), oneOf[keyword](p, p.next("on or off"), "on", "off") == "on"}
}

// CancelFirmLine returns the command for a CancelFirm.
func CancelFirmLine(firm string, only []core.TimeInForce) string {
	line, separator := "cancel-firm "+firm, " tif="
	for _, timeInForce := range only {
		line, separator = line+separator+timeInForce.String(), ","
	}
	return line
}

func (p *parser) cancelFirm() Command {
	c := CancelFirm{Firm: p.riskFirm()}
	p.options(option{"tif", func(v string) {
		for name := range strings.SplitSeq(v, ",") {
			if timeInForce := p.timeInForce(name); !slices.Contains(c.Only, timeInForce) {
				c.Only = append(c.Only, timeInForce)
			}
		}
	}})
	return c
}

// BreachCreditLine returns the command for a BreachCredit.
func BreachCreditLine(firm string) string { return "credit-breach " + firm }

// ReinstateCreditLine returns the command for a ReinstateCredit.
func ReinstateCreditLine(firm string) string { return "credit-reinstate " + firm }

// ElsewhereLine returns the command for a SetElsewhere.
func ElsewhereLine(firm string, exposure core.Price) string {
	return "credit-elsewhere " + firm + " " + exposure.String()
}
