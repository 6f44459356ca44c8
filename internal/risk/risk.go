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
	// ProtectQuotes calls Controls.Protect for each of a market maker's resting quotes and orders, and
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
	makers     []maker // those with limits of their own
	kills      []kill  // the kill switches that are narrower than a firm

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
	// taken is what this shard did about the breach that stands on it, if one does.
	taken core.Action
	// blocks counts the firm's entries in Controls.blocks.
	blocks int
	// narrowed is set if the firm has ever had an entry in Controls.makers or Controls.kills.
	narrowed bool
	share
}

// settings are the part of a firm's controls that a snapshot saves.
type settings struct {
	// asked are the limits that a risk session has set.
	asked core.Limits
	// activity are the market maker's limits in each underlying that no request has
	// named. filedActivity is what the venue file last said of them.
	activity      core.Activity
	filedActivity core.QuoteLimits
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
		makers: make([]maker, 0, maxMakers), kills: make([]kill, 0, maxKills),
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
		if f.limits != c.matcher.Risk(id).Limits {
			c.keepOnlyBlock(id)
			c.enforceLimits(id)
		}
		if f.filedActivity != filed {
			f.filedActivity = filed
			c.changeActivityEverywhere(Trader{id, core.AllMakers}, func(old core.Activity) core.Activity {
				next := core.Activity{QuoteLimits: filed}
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

// Trader is a firm, and one of its market makers or core.AllMakers. Each order and quote has a
// maker, which is 0 unless it names another.
type Trader struct {
	Firm  core.FirmID
	Maker core.Maker
}

// Place is where a firm wants to trade.
type Place struct {
	Underlying int32 // its index in Venue.Underlyings
	Market     venue.Market
}

func restrictionKey(id core.FirmID, at Place) uint64 {
	return uint64(id)<<40 | uint64(at.Market)<<32 | uint64(at.Underlying)
}

func parseRestrictionKey(key uint64) (core.FirmID, Place) {
	return core.FirmID(key >> 40), Place{Market: venue.Market(key >> 32), Underlying: int32(key)}
}

func (c *Controls) isRestricted(id core.FirmID, at Place) bool {
	_, found := slices.BinarySearch(c.restricted, restrictionKey(id, at))
	return found
}

// MayBar reports whether BarsOrder or BarsQuote has anything to look at for a firm. It is
// cheaper than they are, and false for most firms.
func (c *Controls) MayBar(id core.FirmID) bool {
	f := &c.firms[id]
	return len(c.restricted) > 0 || f.blocks != 0 || f.activity.WindowNanos != 0 || f.narrowed
}

// BarsOrder returns the reason why an order may not be entered, or 0. isActivity says that it falls
// under its firm's activity limits.
func (c *Controls) BarsOrder(o *core.Order, at Place, isActivity bool) reason.Code {
	return c.bars(o, at, 0, Orders, isActivity)
}

// BarsQuote is BarsOrder for a quote of a group.
func (c *Controls) BarsQuote(o *core.Order, at Place, group uint32) reason.Code {
	return c.bars(o, at, group, Quotes, true)
}

func (c *Controls) bars(o *core.Order, at Place, group uint32, what Interest, isActivity bool) reason.Code {
	who := Trader{o.Firm, o.Maker}
	switch {
	case len(c.restricted) > 0 && c.isRestricted(o.Firm, at):
		return reason.Of(core.Restricted)
	case isActivity && !c.Protect(who, at.Underlying):
		return reason.VenueFull
	case !c.firms[o.Firm].narrowed:
	case c.isKilled(who, at):
		return reason.Of(core.KillSwitch)
	default:
		if why := c.exceedsOwnLimits(o); why != 0 {
			return why
		}
	}
	return c.Blocked(who, at, group, what)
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
