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
	Firm    core.FirmID
	Control request.Control
	// Place has a negative Underlying unless the request named one, or a symbol of one.
	Place
	// Book is the symbol that it named, if HasBook is set.
	Book    core.SymbolID
	HasBook bool
}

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

// activityLimit returns the one of l's three limits that a control names.
func activityLimit(l *core.QuoteLimits, control request.Control) *uint32 {
	switch control {
	case request.Trades:
		return &l.Trades
	case request.Contracts:
		return &l.Contracts
	}
	return &l.Percent
}

// activityOf returns the activity limits in force for a subject, and the one that it has
// breached, if any.
func (c *Controls) activityOf(about Subject) (core.QuoteLimits, core.Reason) {
	if about.Underlying >= 0 {
		if limits, breached := c.matcher.QuoteLimits(about.Firm, uint32(about.Underlying)); limits.WindowNanos != 0 {
			return limits, breached
		}
	}
	return c.firms[about.Firm].activity, core.NoReason
}

func (c *Controls) setActivityLimit(about Subject, in *request.RiskLimit) reason.Code {
	change := func(l core.QuoteLimits) core.QuoteLimits {
		if *activityLimit(&l, in.Control) = in.Count; in.WindowNanos > 0 {
			l.WindowNanos = in.WindowNanos
		}
		return l
	}
	if about.Underlying < 0 {
		c.changeActivityEverywhere(about.Firm, change)
		return 0
	}
	limits, _ := c.activityOf(about)
	if c.matcher.SetQuoteLimits(about.Firm, uint32(about.Underlying), change(limits)) != nil {
		return reason.VenueFull
	}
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
	case in.SymbolID != 0:
		return reason.InvalidRiskEntity
	case in.Command == request.Kill, in.Command == request.Revive:
		return c.setKillSwitch(by, about.Firm, in.Command == request.Kill)
	}
	return 0
}

// cancelledBy gives the times in force of the orders that a command cancels.
var cancelledBy = [256][]core.TimeInForce{
	request.CancelAuctionOrders: {core.AtOpen, core.OnClose},
	request.CancelDayOrders:     {core.Day, core.IOC, core.GTX},
	request.CancelGTCOrders:     {core.GTC},
}

// CancelFor makes the cancels, if any, that an accepted action asks for. It is apart from
// Act because the client hears the answer first.
func (c *Controls) CancelFor(id core.FirmID, action request.RiskCommand) {
	if only := cancelledBy[action]; only != nil {
		_ = c.matcher.CancelFirm(id, only...)
		c.books.Deliver()
	}
}

func (c *Controls) setKillSwitch(by *venue.Session, id core.FirmID, on bool) reason.Code {
	if f := &c.firms[id]; by.Risk {
		f.killedByAdmin = on
	} else if f.killedByAdmin && !on {
		return reason.NoPermission
	}
	_ = c.matcher.SetKillSwitch(id, on)
	return 0
}

func (c *Controls) reinstate(by *venue.Session, about Subject) reason.Code {
	switch {
	case about.Control.IsActivity() && about.Underlying < 0:
		return reason.InvalidSymbol
	case about.Control.IsActivity():
		_ = c.matcher.EnableQuotes(about.Firm, uint32(about.Underlying))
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
	status := report.RiskStatus{Blocked: standing.Blocked, Killed: standing.Killed}
	switch about.Control {
	case request.MaxQuantity:
		status.Count = uint32(standing.MaxQuantity)
	case request.MaxNotional:
		status.Value = standing.MaxNotional
	case request.GrossCredit:
		status.Value, status.OnBreach = standing.GrossCredit, standing.OnBreach
	case request.RestrictedSymbol:
		status.Restricted = c.isRestricted(about.Firm, about.Place) || about.HasBook && c.matcher.IsRestricted(about.Firm, about.Book)
	case request.Trades, request.Contracts, request.Percent:
		limits, breached := c.activityOf(about)
		status.Count, status.WindowNanos = *activityLimit(&limits, about.Control), limits.WindowNanos
		status.OnBreach, status.Blocked = core.CancelAndBlock, breached != core.NoReason
	}
	return status
}
