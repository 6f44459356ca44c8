package risk

import (
	"slices"

	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/reason"
	"github.com/curb/curb/internal/report"
	"github.com/curb/curb/internal/request"
	"github.com/curb/curb/internal/venue"
)

// Subject is what a risk request is about.
type Subject struct {
	Trader
	// MMID is the name of its Maker, unless that is core.AllMakers.
	MMID    request.MMID
	Control request.Control
	// Place has a negative Underlying unless the request named one, or a symbol of one.
	Place
	// Book is the symbol that it named, if HasBook is set.
	Book    core.SymbolID
	HasBook bool
}

// WholeFirm returns the subject that is all of a firm's market makers, in every underlying.
func WholeFirm(id core.FirmID) Subject {
	return Subject{Trader: Trader{id, core.AllMakers}, Place: Place{Underlying: -1}}
}

// IsNarrow reports whether s is less than a whole firm.
func (s *Subject) IsNarrow() bool { return s.Maker != core.AllMakers || s.Underlying >= 0 }

// Permits returns the reason why a session may not manage a firm's controls, or 0. A risk
// session may, and so may a market maker for itself.
func (c *Controls) Permits(by *venue.Session, id core.FirmID) reason.Code {
	switch {
	case !slices.Contains(by.Firms, id):
		return reason.InvalidMPID
	case !by.Risk && (!by.Quotes || !c.venue.Firms[id-1].MarketMaker):
		return reason.NoPermission
	}
	return 0
}

// SetLimit runs a request that Permits has passed. It returns the reason to reject it, or 0.
func (c *Controls) SetLimit(by *venue.Session, about Subject, in *request.RiskLimit) reason.Code {
	switch {
	case in.Faults.Fields != 0:
		return in.Faults.Fields
	case in.Control == request.NoControl:
		return reason.InvalidRiskControlType
	case !in.Control.IsActivity() && !by.Risk:
		return reason.NoPermission
	case in.Faults.Instructions != 0:
		return in.Faults.Instructions
	case in.Control.IsActivity():
		return c.setActivityLimit(about, in)
	case in.Control == request.RestrictedSymbol:
		return c.restrict(about, in.On)
	case about.Maker != core.AllMakers:
		return c.setOwnLimit(about, in)
	}
	f := &c.firms[about.Firm]
	switch in.Control {
	case request.MaxQuantity:
		f.asked.MaxQuantity = core.Quantity(in.Count)
	case request.MaxNotional:
		f.asked.MaxNotional = in.Value
	default:
		f.asked.GrossCredit, f.asked.OnBreach = in.Value, in.OnBreach
	}
	f.limits = c.limitsOf(about.Firm)
	c.startEpoch(about.Firm)
	c.enforceLimits(about.Firm)
	return 0
}

// restrict forbids a symbol or a whole underlying to a firm, or allows it again.
func (c *Controls) restrict(about Subject, on bool) reason.Code {
	if about.HasBook {
		if c.matcher.Restrict(about.Firm, about.Book, on) != nil {
			return reason.VenueFull
		}
		return 0
	}
	key := restrictionKey(about.Firm, about.Place)
	switch i, found := slices.BinarySearch(c.restricted, key); {
	case found == on:
	case found:
		c.restricted = slices.Delete(c.restricted, i, i+1)
	case len(c.restricted) == MaxRestrictions:
		return reason.VenueFull
	default:
		c.restricted = slices.Insert(c.restricted, i, key)
	}
	return 0
}

// Act runs a request that Permits has passed, all but its cancels. It returns the reason
// to reject it, or 0.
func (c *Controls) Act(by *venue.Session, about Subject, in *request.RiskAction) reason.Code {
	switch {
	case in.Command == request.NoRiskCommand:
		return reason.InvalidRiskActionType
	case in.Command == request.Query:
		if about.Control == request.NoControl {
			return reason.InvalidRiskControlType
		}
	case in.Command == request.Reinstate:
		return c.reinstate(by, about)
	case in.Command != request.Kill && in.Command != request.Revive:
	case about.IsNarrow():
		return c.setNarrowKill(by, about, in.Command == request.Kill)
	default:
		return c.setKillSwitch(by, about, in.Command == request.Kill)
	}
	return 0
}

// cancelledBy gives the times in force of the orders that a command cancels.
var cancelledBy = [256][]core.TimeInForce{
	request.CancelAuctionOrders: {core.AtOpen, core.OnClose},
	request.CancelDayOrders:     {core.Day, core.IOC, core.GTX},
	request.CancelGTCOrders:     {core.GTC},
}

// CancelFor makes the cancels, if any, that an accepted action asks for of a whole firm. It is apart from
// Act because the client hears the answer first.
func (c *Controls) CancelFor(id core.FirmID, action request.RiskCommand) {
	if only := cancelledBy[action]; only != nil {
		_ = c.matcher.CancelFirm(id, only...)
		c.books.Deliver()
	}
}

func (c *Controls) reinstate(by *venue.Session, about Subject) reason.Code {
	switch {
	case about.Control.IsActivity() && about.Underlying < 0:
		return reason.InvalidSymbol
	case about.Control.IsActivity():
		_ = c.matcher.EnableMaker(about.watchedIn(about.Underlying))
	case about.Control != request.GrossCredit:
		return reason.InvalidRiskControlType
	case !by.Risk:
		return reason.NoPermission
	default:
		_ = c.matcher.Reinstate(about.Firm)
		c.startEpoch(about.Firm)
	}
	return 0
}

// Status returns how a subject's control stands.
func (c *Controls) Status(about Subject) report.RiskStatus {
	standing := c.matcher.Risk(about.Firm)
	status := report.RiskStatus{Blocked: standing.Blocked, Killed: standing.Killed || c.isKilled(about.Trader, about.Place)}
	if about.Maker != core.AllMakers {
		own := c.makerOf(about.Trader)
		standing.MaxQuantity, standing.MaxNotional = tighter(standing.MaxQuantity, own.maxQuantity), tighter(standing.MaxNotional, own.maxNotional)
	}
	switch about.Control {
	case request.MaxQuantity:
		status.Count = uint32(standing.MaxQuantity)
	case request.MaxNotional:
		status.Value = standing.MaxNotional
	case request.GrossCredit:
		status.Value, status.OnBreach = standing.GrossCredit, standing.OnBreach
		status.Open, status.Executed = standing.Open, standing.Executed
	case request.RestrictedSymbol:
		status.Restricted = c.isRestricted(about.Firm, about.Place) || about.HasBook && c.matcher.IsRestricted(about.Firm, about.Book)
	case request.Trades, request.Contracts, request.Percent:
		limits := c.activityOf(about)
		status.Count, status.WindowNanos = *activityLimit(&limits, about.Control), limits.WindowNanos
		status.OnBreach, status.SkipsIOC, status.Blocked = limits.OnBreach(), limits.SkipsIOC, c.hasBreached(about)
	}
	return status
}
