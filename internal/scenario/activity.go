package scenario

import (
	"cmp"
	"math"

	"github.com/curb/curb/core"
)

// SetQuoteLimits bounds how much a market maker's quotes in one underlying may
// trade within a rolling window.
type SetQuoteLimits struct {
	core.Watched
	Limits core.Activity
}

// EnableQuotes lets a market maker quote in an underlying again after a breach.
type EnableQuotes struct{ core.Watched }

func (c SetQuoteLimits) apply(m *core.Matcher, _ *Transcript) error {
	return m.SetActivity(c.Watched, c.Limits)
}

func (c EnableQuotes) apply(m *core.Matcher, _ *Transcript) error { return m.EnableMaker(c.Watched) }

// WatchedNames is a core.Watched as a scenario calls it. An empty MMID stands for the whole firm.
type WatchedNames struct{ Firm, Underlying, MMID string }

func (w WatchedNames) text() string {
	return w.Firm + optionText("underlying", w.Underlying) + optionText("mmid", w.MMID)
}

// EnableLine returns the command that lifts a breach of activity limits.
func EnableLine(who WatchedNames) string { return "enable " + who.text() }

// QuoteLimitsLine returns the command that sets activity limits.
func QuoteLimitsLine(who WatchedNames, l core.Activity) string {
	line := "quote-limits " + who.text() + optionText("window", millisText(l.WindowNanos)) +
		numberText("trades", l.Trades) + numberText("contracts", l.Contracts) + numberText("percent", l.Percent)
	if l.OnBreach() != core.CancelAndBlock {
		line += optionText("action", l.OnBreach().String())
	}
	return line + flagText("skip-ioc", l.SkipsIOC)
}

// flagText returns an option after a space if it is set, and otherwise nothing.
func flagText(name string, set bool) string {
	if !set {
		return ""
	}
	return optionText(name, "yes")
}

// watched reads a firm, and then options that say which of its quotes are meant, along with others.
// Unless one names the underlying, it is that of the selected series or strategy.
func (p *parser) watched(others ...option) core.Watched {
	verb := p.word
	w := core.Watched{Firm: p.riskFirm(), Maker: core.AllMakers}
	p.options(append(others, option{"underlying", func(v string) { w.Underlying = p.number(v) }}, p.makerOption("mmid", &w.Maker))...)
	if w.Underlying == 0 {
		p.word = verb
		s := p.selected()
		if len(s.Legs) > 0 {
			s = p.Symbols[s.Legs[0].Symbol]
		}
		w.Underlying = s.Underlying
	}
	return w
}

func (p *parser) enable() Command { return EnableQuotes{p.watched()} }

// quoteLimits reads what follows "quote-limits". It takes the extra options too.
func (p *parser) quoteLimits(extra ...option) SetQuoteLimits {
	const defaultWindowNanos = 1_000_000_000
	l, window := core.Activity{QuoteLimits: core.QuoteLimits{WindowNanos: defaultWindowNanos}}, ""
	who := p.watched(append([]option{
		{"window", func(v string) { l.WindowNanos, window = p.span(v, 0, math.MaxUint32), p.word }},
		{"trades", func(v string) { l.Trades = p.count(v, 0, math.MaxUint32) }},
		{"contracts", func(v string) { l.Contracts = p.count(v, 0, math.MaxUint32) }},
		{"percent", func(v string) { l.Percent = p.count(v, 0, math.MaxUint32) }},
		{"action", func(v string) {
			action := p.action(v)
			l.NoCancel, l.NoBlock = action != core.CancelAndBlock, action == core.Notify
		}},
		p.flag("skip-ioc", &l.SkipsIOC),
	}, extra...)...)
	if l.WindowNanos == 0 && cmp.Or(l.Trades, l.Contracts, l.Percent) != 0 {
		p.failAt(window, "expected a window above 0, since there is a limit")
	}
	p.windows[who] = true
	return SetQuoteLimits{who, l}
}
