package orders

import (
	"iter"
	"slices"

	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/command"
	"github.com/curb/curb/internal/report"
	"github.com/curb/curb/internal/request"
	"github.com/curb/curb/internal/risk"
	"github.com/curb/curb/internal/venue"
)

// What a firm's risk users hear: its risk sessions, and its market maker sessions.

// riskUsers yields the sessions that watch a subject. One symbol's controls concern only the sessions
// of its own gateway.
func (d *Desk) riskUsers(about risk.Subject) iter.Seq[*session] {
	return func(yield func(*session) bool) {
		for i := range d.sessions {
			s := &d.sessions[i]
			concerned := about.Underlying < 0 || s.market.IsOptions() == about.Market.IsOptions()
			if (s.settings.Risk || s.settings.Quotes) && concerned && slices.Contains(s.settings.Firms, about.Firm) && !yield(s) {
				return
			}
		}
	}
}

func (d *Desk) entityOf(about risk.Subject) report.RiskEntity {
	entity := report.RiskEntity{MPID: d.Firms[about.Firm].MPID, MarketMaker: about.MMID, Control: about.Control}
	switch {
	case about.HasBook && about.Control == request.RestrictedSymbol:
		entity.SymbolID = d.Listings[about.Book].ID
	case about.Underlying >= 0:
		entity.SymbolID = d.Venue().Underlyings[about.Underlying].ID
	}
	return entity
}

// answerRisk answers an accepted request, and tells the other risk users what it changed. action is
// request.NoRiskCommand for a limit.
func (d *Desk) answerRisk(c command.Command, from sender, about risk.Subject, action request.RiskCommand) {
	status := d.risk.Status(about)
	if !d.rules.FullRisk {
		status.Open, status.Executed = 0, 0
	} else if about.Control == request.GrossCredit {
		open, executed := c.Elsewhere()
		status.Open, status.Executed = min(status.Open, venue.MaxCredit)+open, min(status.Executed, venue.MaxCredit)+executed
	}
	// Of the shards that all get a request, one speaks for the rest.
	if d.reporter.RiskStated(status); !d.rules.FullRisk || action == request.Query || c.IsForAll() && d.Index() != 0 {
		return
	}
	for s := range d.riskUsers(about) {
		if s != from.session {
			d.reporter.RiskChanged(s.id, d.entityOf(about), action, status)
		}
		if action == request.Kill || action == request.Revive || action == request.Reinstate {
			d.reporter.Switched(s.id, d.entityOf(about), action, status)
		}
	}
}

// restateRisk begins a day by telling the risk users, or only one of them, of the controls in force.
func (d *Desk) restateRisk(only *session) {
	if !d.rules.FullRisk {
		return
	}
	tell := func(about risk.Subject) {
		if about.HasBook {
			about.Place = d.Listings[about.Book].Place
		}
		status := d.risk.Status(about)
		status.Open, status.Executed = 0, 0 // this shard knows only its own part
		for s := range d.riskUsers(about) {
			if only == nil || s == only {
				d.reporter.RiskChanged(s.id, d.entityOf(about), request.NoRiskCommand, status)
			}
		}
	}
	if d.Index() == 0 {
		d.risk.EachSharedSetting(tell)
	}
	d.risk.EachLocalSetting(tell)
}

// reportBreach alerts a firm's risk users.
func (d *Desk) reportBreach(e *core.Event) {
	about := risk.WholeFirm(e.Firm)
	about.Control = request.BreachedControl(e.Reason)
	breach := report.Breach{RiskStatus: report.RiskStatus{OnBreach: e.Action, Blocked: e.Action != core.Notify}}
	if about.Control == request.GrossCredit {
		// A breach of credit reaches every shard, and one alert is enough.
		if d.risk.NoteBreach(e.Firm, e.Action); d.Index() != 0 {
			return
		}
		if breach.Value = d.risk.CreditLimit(e.Firm); d.Shards() == 1 {
			breach.Open, breach.Executed = e.Price, e.Display
		}
	} else {
		about.Maker, about.Place = e.BreachedMaker(), d.Listings[e.Symbol].Place
		if about.MMID = d.risk.MMIDOf(about.Trader); d.rules.FullRisk {
			breach.Count, breach.WindowNanos, breach.SkipsIOC = d.risk.ActivityLimit(about)
		}
	}
	if breach.RiskEntity = d.entityOf(about); !d.rules.FullRisk {
		about.Underlying = -1 // the sessions of both gateways heard
	}
	for s := range d.riskUsers(about) {
		d.reporter.Breached(s.id, breach)
	}
}
