package risk

import (
	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/reason"
	"github.com/curb/curb/internal/request"
)

// A firm, and each of its market makers, has general activity limits, and may have others in single
// underlyings. The matcher has a window only for the underlyings that were named or traded in. Each
// of the rest takes the general limits with its first quote or order.

func (who Trader) watchedIn(underlying int32) core.Watched {
	return core.Watched{Firm: who.Firm, Underlying: uint32(underlying), Maker: who.Maker}
}

// activityLimit returns the one of l's three limits that a control names.
func activityLimit(l *core.Activity, control request.Control) *uint32 {
	switch control {
	case request.Trades:
		return &l.Trades
	case request.Contracts:
		return &l.Contracts
	}
	return &l.Percent
}

func (c *Controls) generalActivity(who Trader) core.Activity {
	if who.Maker == core.AllMakers {
		return c.firms[who.Firm].activity
	}
	return c.makerOf(who).activity
}

// activityOf returns a subject's own activity limits.
func (c *Controls) activityOf(about Subject) core.Activity {
	if about.Underlying >= 0 {
		if limits, _ := c.matcher.Activity(about.watchedIn(about.Underlying)); limits.WindowNanos != 0 {
			return limits
		}
	}
	return c.generalActivity(about.Trader)
}

// ActivityLimit returns the limit that a subject's control names, with its window, and whether it
// leaves IOC orders out.
func (c *Controls) ActivityLimit(about Subject) (count uint32, windowNanos int64, skipsIOC bool) {
	limits := c.activityOf(about)
	return *activityLimit(&limits, about.Control), limits.WindowNanos, limits.SkipsIOC
}

// hasBreached reports whether its own limits, or its firm's, keep a subject out of its underlying.
func (c *Controls) hasBreached(about Subject) bool {
	if about.Underlying < 0 {
		return false
	}
	_, own := c.matcher.Activity(about.watchedIn(about.Underlying))
	_, firms := c.matcher.QuoteLimits(about.Firm, uint32(about.Underlying))
	return own != core.NoReason || firms != core.NoReason
}

func (c *Controls) setActivityLimit(about Subject, in *request.RiskLimit) reason.Code {
	change := func(l core.Activity) core.Activity {
		if *activityLimit(&l, in.Control) = in.Count; in.WindowNanos > 0 {
			l.WindowNanos = in.WindowNanos
		}
		if in.On {
			l.NoCancel, l.NoBlock, l.SkipsIOC = in.OnBreach != core.CancelAndBlock, in.OnBreach == core.Notify, in.SkipsIOC
		}
		return l
	}
	switch {
	case about.Maker != core.AllMakers && c.enrol(about) == nil:
		return reason.VenueFull
	case about.Underlying < 0:
		c.changeActivityEverywhere(about.Trader, change)
	case c.matcher.SetActivity(about.watchedIn(about.Underlying), change(c.activityOf(about))) != nil:
		return reason.VenueFull
	}
	return 0
}

// changeActivityEverywhere changes the general limits of a firm or of an enrolled maker, and those in
// every underlying.
func (c *Controls) changeActivityEverywhere(who Trader, change func(core.Activity) core.Activity) {
	general := &c.firms[who.Firm].activity
	if who.Maker != core.AllMakers {
		general = &c.findMaker(who).activity
	}
	*general = change(*general)
	c.matcher.AllWatched(func(w core.Watched) {
		if limits, _ := c.matcher.Activity(w); w.Firm == who.Firm && w.Maker == who.Maker && limits.WindowNanos != 0 {
			_ = c.matcher.SetActivity(w, change(limits))
		}
	})
	c.books.ProtectQuotes(who.Firm)
}

// Protect puts a market maker's quotes and orders in an underlying under its firm's activity limits,
// and under its own. It returns false if the matcher has no room for another window, and the maker
// must then not trade there.
func (c *Controls) Protect(who Trader, underlying int32) bool {
	return c.openWindow(Trader{who.Firm, core.AllMakers}, underlying) && (!c.firms[who.Firm].narrowed || c.openWindow(who, underlying))
}

func (c *Controls) openWindow(who Trader, underlying int32) bool {
	general := c.generalActivity(who)
	if general.Trades|general.Contracts|general.Percent == 0 {
		return true
	}
	limits, _ := c.matcher.Activity(who.watchedIn(underlying))
	return limits.WindowNanos != 0 || c.matcher.SetActivity(who.watchedIn(underlying), general) == nil
}
