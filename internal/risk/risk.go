// Package risk keeps what stands between a firm and a new order: its limits, the
// blocks that it has set on itself, and the ledger through which the shards share its
// credit.
//
// The matcher enforces a firm's limits within one shard. This package keeps it supplied
// with them, and covers what the matcher cannot see. The matcher's errors are dropped
// where the firm and the values have already been checked.
package risk

import (
	"cmp"
	"slices"

	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/reason"
	"github.com/curb/curb/internal/venue"
)

// MaxRestrictions bounds a shard's restricted symbols, and again its restricted
// underlyings.
const MaxRestrictions = 4096

// Books is what the controls need from the shard that they guard.
type Books interface {
	// Deliver reports the events of the matcher calls so far.
	Deliver()
	// Underlyings returns how many the venue has.
	Underlyings() int
	// ProtectQuotes calls Controls.ProtectQuote for each of a firm's resting quotes, and
	// cancels those for which it fails.
	ProtectQuotes(core.FirmID)
}

// Controls are one shard's risk controls. Only the shard's thread may call them.
//
// A request about a whole firm goes to every shard, so all shards hold the same
// settings, and each must reach the same decision on such a request.
type Controls struct {
	venue   *venue.Venue // for its firms and sessions, which never change while running
	matcher *core.Matcher
	books   Books
	firms   []firm // by core.FirmID
	blocks  []Block
	// restricted has the restrictionKey of each underlying that a firm may not trade, in
	// order. The matcher keeps the restrictions on single symbols.
	restricted []uint64

	// counting is set once the matcher counts every firm's exposure. It does not start
	// until a limit might need it, since counting slows every order.
	counting bool
	// stale is set while the venue file has limits that the matcher has not been given.
	stale bool

	sharing
}

// firm is all that the controls know of one firm.
type firm struct {
	// limits are those in force: the tighter of the venue file's and those asked for.
	limits core.Limits
	settings
	// blocks counts the firm's entries in Controls.blocks.
	blocks int
	share
}

// settings are the part of a firm's controls that a snapshot saves.
type settings struct {
	// asked are the limits that a risk session has set.
	asked core.Limits
	// activity are the market maker's limits in each underlying that no request has
	// named. filedActivity is what the venue file last said of them.
	activity, filedActivity core.QuoteLimits
	// killedByAdmin is set while a risk session holds the kill switch, which the firm's
	// own sessions then cannot release.
	killedByAdmin bool
	// breached is set while a breach of gross credit stands on this shard.
	breached bool
	// epoch counts the commands that lifted a breach or moved the credit limit. Every
	// shard runs those, so the number tells a fresh breach on another shard from one that
	// has since been dealt with.
	epoch uint32
}

// New returns the controls of a shard whose matcher has the venue's firms.
func New(v *venue.Venue, matcher *core.Matcher, books Books) *Controls {
	c := &Controls{
		venue: v, matcher: matcher, books: books, firms: make([]firm, len(v.Firms)+1),
		blocks: make([]Block, 0, maxBlocks), restricted: make([]uint64, 0, MaxRestrictions),
	}
	c.unsettled = make([]core.FirmID, 0, len(v.Firms))
	for i := range v.Firms {
		c.firms[i+1].maxOpen = int64(v.Firms[i].MaxOpenOrders)
	}
	c.ReadVenueFile()
	return c
}

// SetMatcher moves the controls to another matcher, before a snapshot is loaded into both.
func (c *Controls) SetMatcher(m *core.Matcher) { c.matcher = m }

// tighter returns the lower of two limits, of which 0 is none.
func tighter[T core.Price | core.Quantity](a, b T) T { return min(cmp.Or(a, b), cmp.Or(b, a)) }

// limitsOf works out a firm's limits. A risk session can only tighten the venue file's.
func (c *Controls) limitsOf(id core.FirmID) core.Limits {
	filed, asked := &c.venue.Firms[id-1].Limits, &c.firms[id].asked
	limits := core.Limits{
		MaxQuantity: tighter(filed.MaxQuantity, asked.MaxQuantity), MaxNotional: tighter(filed.MaxNotional, asked.MaxNotional),
		GrossCredit: tighter(filed.GrossCredit, asked.GrossCredit), OnBreach: asked.OnBreach,
	}
	if filed.GrossCredit != 0 {
		limits.OnBreach = max(filed.OnBreach, asked.OnBreach)
	}
	return limits
}

// CreditLimit returns a firm's limit of gross credit, or 0.
func (c *Controls) CreditLimit(id core.FirmID) core.Price { return c.firms[id].limits.GrossCredit }

// ReadVenueFile notes whether the venue file has limits that the matcher lacks. Call it
// after loading a snapshot. A new limit can cancel orders, and replies need a command to
// belong to, so the matcher is told only when the next one comes; see ApplyVenueFile.
func (c *Controls) ReadVenueFile() {
	v := c.venue
	c.stale = !c.counting && len(v.Firms) > 0 && slices.ContainsFunc(v.Sessions, func(s venue.Session) bool { return s.Risk })
	for i := range v.Firms {
		id := core.FirmID(i + 1)
		f := &c.firms[id]
		f.limits = c.limitsOf(id)
		c.stale = c.stale || f.limits != c.matcher.Risk(id).Limits || f.filedActivity != v.Firms[i].QuoteLimits
	}
}

// Stale reports whether ApplyVenueFile has anything to do.
func (c *Controls) Stale() bool { return c.stale }

// ApplyVenueFile gives the matcher the limits that ReadVenueFile found it to lack.
func (c *Controls) ApplyVenueFile() {
	if !c.stale {
		return
	}
	// Count from the start, so that a limit which is set at noon sees the morning's trades.
	c.matcher.CountExposure()
	c.stale, c.counting = false, true
	for i := range c.venue.Firms {
		id, filed := core.FirmID(i+1), c.venue.Firms[i].QuoteLimits
		f := &c.firms[id]
		// A shard that gets no command during a whole run of the venue never sees that run's
		// file. The shards' epochs must stay equal, so this starts no new one.
		if standing := c.matcher.Risk(id); f.limits != standing.Limits {
			f.breached = standing.Blocked
			c.enforceLimits(id)
		}
		if f.filedActivity != filed {
			f.filedActivity = filed
			c.changeActivityEverywhere(id, func(old core.QuoteLimits) core.QuoteLimits {
				next := filed
				next.WindowNanos = cmp.Or(filed.WindowNanos, old.WindowNanos)
				return next
			})
		}
	}
}

// enforceLimits gives the matcher a firm's limits, which it may find broken at once.
func (c *Controls) enforceLimits(id core.FirmID) {
	f := &c.firms[id]
	_ = c.matcher.SetLimits(id, f.limits)
	if c.books.Deliver(); f.pooled {
		c.checkPool(id)
	}
}

// changeActivityEverywhere changes a market maker's activity limits in every underlying.
// The matcher has a window only for those that the firm has quoted or named; the others
// take the firm's general limits when it first quotes there.
func (c *Controls) changeActivityEverywhere(id core.FirmID, change func(core.QuoteLimits) core.QuoteLimits) {
	c.firms[id].activity = change(c.firms[id].activity)
	for underlying := range uint32(c.books.Underlyings()) {
		if limits, _ := c.matcher.QuoteLimits(id, underlying); limits.WindowNanos != 0 {
			_ = c.matcher.SetQuoteLimits(id, underlying, change(limits))
		}
	}
	c.books.ProtectQuotes(id)
}

// ProtectQuote puts a firm's quotes in an underlying under its activity limits. It
// returns false if the matcher has no room for another window, and the firm must then
// not quote there.
func (c *Controls) ProtectQuote(id core.FirmID, underlying int32) bool {
	general := c.firms[id].activity
	if general.Trades|general.Contracts|general.Percent == 0 {
		return true
	}
	limits, _ := c.matcher.QuoteLimits(id, uint32(underlying))
	return limits.WindowNanos != 0 || c.matcher.SetQuoteLimits(id, uint32(underlying), general) == nil
}

// Place is where a firm wants to trade.
type Place struct {
	Underlying int32 // its index in Venue.Underlyings
	Market     venue.Market
}

func restrictionKey(id core.FirmID, at Place) uint64 {
	return uint64(id)<<40 | uint64(at.Market)<<32 | uint64(at.Underlying)
}

func (c *Controls) isRestricted(id core.FirmID, at Place) bool {
	_, found := slices.BinarySearch(c.restricted, restrictionKey(id, at))
	return found
}

// MayBar reports whether BarsOrder or BarsQuote has anything to look at for a firm. It is
// cheaper than they are, and false for most firms.
func (c *Controls) MayBar(id core.FirmID) bool {
	f := &c.firms[id]
	return len(c.restricted) > 0 || f.blocks != 0 || f.activity.WindowNanos != 0
}

// BarsOrder returns the reason why a firm may not enter an order, or 0.
func (c *Controls) BarsOrder(id core.FirmID, at Place) reason.Code {
	if len(c.restricted) > 0 && c.isRestricted(id, at) {
		return reason.Of(core.Restricted)
	}
	return c.Blocked(id, at, 0, Orders)
}

// BarsQuote returns the reason why a firm may not enter a quote of a group, or 0.
func (c *Controls) BarsQuote(id core.FirmID, at Place, group uint32) reason.Code {
	switch {
	case len(c.restricted) > 0 && c.isRestricted(id, at):
		return reason.Of(core.Restricted)
	case c.firms[id].activity.WindowNanos != 0 && !c.ProtectQuote(id, at.Underlying):
		return reason.VenueFull
	}
	return c.Blocked(id, at, group, Quotes)
}

// StartDay counts every firm's trades from zero again.
func (c *Controls) StartDay() {
	c.matcher.ResetExecuted()
	for i := range c.firms {
		if c.firms[i].limits.GrossCredit != 0 {
			c.startEpoch(core.FirmID(i))
		}
	}
}
