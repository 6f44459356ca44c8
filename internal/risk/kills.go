package risk

import (
	"slices"

	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/reason"
	"github.com/curb/curb/internal/request"
	"github.com/curb/curb/internal/venue"
)

// The most kill switches narrower than a firm that can be on at once: in all, and for one firm.
const (
	maxKills     = 4096
	maxFirmKills = 512
)

// kill is a kill switch that is on for one market maker, for one underlying in one market, or for both.
// The matcher keeps those of whole firms.
type kill struct {
	Trader
	mmid request.MMID
	// Place has a negative Underlying for all of them, in every market.
	Place
	// byAdmin is set if a risk session holds it, so that the firm's own sessions cannot release it.
	byAdmin bool
}

// covers reports whether k applies to everything that who does at a place.
func (k *kill) covers(who Trader, at Place) bool {
	return k.Firm == who.Firm && (k.Maker == core.AllMakers || k.Maker == who.Maker) && (k.Underlying < 0 || k.Place == at)
}

func (c *Controls) isKilled(who Trader, at Place) bool {
	for i := range c.kills {
		if c.kills[i].covers(who, at) {
			return true
		}
	}
	return false
}

// setKillSwitch works that of a whole firm.
func (c *Controls) setKillSwitch(by *venue.Session, about Subject, on bool) reason.Code {
	if f := &c.firms[about.Firm]; by.Risk {
		f.killedByAdmin = on
	} else if f.killedByAdmin && !on {
		return reason.NoPermission
	}
	if !on {
		c.releaseKills(by, about)
	}
	_ = c.matcher.SetKillSwitch(about.Firm, on)
	return 0
}

func (c *Controls) setNarrowKill(by *venue.Session, about Subject, on bool) reason.Code {
	same, siblings := (*kill)(nil), 0
	for i := range c.kills {
		if k := &c.kills[i]; k.Firm == about.Firm {
			if siblings++; k.Maker == about.Maker && k.Underlying == about.Underlying && k.covers(about.Trader, about.Place) {
				same = k
			}
		}
	}
	switch {
	case !on && same != nil && same.byAdmin && !by.Risk:
		return reason.NoPermission
	case !on:
		c.releaseKills(by, about)
	case same != nil:
		same.byAdmin = same.byAdmin || by.Risk
	case len(c.kills) == maxKills || siblings == maxFirmKills:
		return reason.VenueFull
	default:
		c.kills, c.firms[about.Firm].narrowed = append(c.kills, kill{about.Trader, about.MMID, about.Place, by.Risk}), true
	}
	return 0
}

// releaseKills turns off those within a subject that a session may.
func (c *Controls) releaseKills(by *venue.Session, about Subject) {
	scope := kill{Trader: about.Trader, Place: about.Place}
	c.kills = slices.DeleteFunc(c.kills, func(k kill) bool { return scope.covers(k.Trader, k.Place) && (by.Risk || !k.byAdmin) })
}
