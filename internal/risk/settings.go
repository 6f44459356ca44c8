package risk

import (
	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/request"
	"github.com/curb/curb/internal/venue"
)

var activityControls = [...]request.Control{request.Trades, request.Contracts, request.Percent}

// EachSharedSetting visits the controls in force that every shard holds alike. A kill switch is a
// subject with no Control.
func (c *Controls) EachSharedSetting(visit func(Subject)) {
	for i := 1; i < len(c.firms); i++ {
		about, f := WholeFirm(core.FirmID(i)), &c.firms[i]
		visitLimits(about, f.limits, visit)
		visitActivity(about, f.activity, visit)
		if c.matcher.Risk(about.Firm).Killed {
			visit(about)
		}
	}
	for _, k := range c.makers {
		about := Subject{Trader: k.Trader, MMID: k.mmid, Place: Place{Underlying: -1}}
		visitLimits(about, core.Limits{MaxQuantity: k.maxQuantity, MaxNotional: k.maxNotional}, visit)
		visitActivity(about, k.activity, visit)
	}
	for _, k := range c.kills {
		visit(Subject{Trader: k.Trader, MMID: k.mmid, Place: k.Place})
	}
}

// EachLocalSetting visits those about this shard's underlyings: the restrictions, and the activity
// limits that differ from the general ones or that stand breached.
func (c *Controls) EachLocalSetting(visit func(Subject)) {
	for _, key := range c.restricted {
		id, at := parseRestrictionKey(key)
		visit(Subject{Trader: Trader{id, core.AllMakers}, Control: request.RestrictedSymbol, Place: at})
	}
	c.matcher.AllRestricted(func(id core.FirmID, book core.SymbolID) {
		visit(Subject{Trader: Trader{id, core.AllMakers}, Control: request.RestrictedSymbol, Book: book, HasBook: true})
	})
	c.matcher.AllWatched(func(w core.Watched) {
		who := Trader{w.Firm, w.Maker}
		if limits, breached := c.matcher.Activity(w); limits != c.generalActivity(who) || breached != core.NoReason {
			visitActivity(Subject{Trader: who, MMID: c.MMIDOf(who), Place: Place{Underlying: int32(w.Underlying), Market: venue.ARCO}}, limits, visit)
		}
	})
}

func visitLimits(about Subject, l core.Limits, visit func(Subject)) {
	for control, set := range [...]bool{request.MaxQuantity: l.MaxQuantity != 0, request.MaxNotional: l.MaxNotional != 0, request.GrossCredit: l.GrossCredit != 0} {
		if about.Control = request.Control(control); set {
			visit(about)
		}
	}
}

func visitActivity(about Subject, l core.Activity, visit func(Subject)) {
	for _, about.Control = range activityControls {
		if *activityLimit(&l, about.Control) != 0 {
			visit(about)
		}
	}
}
