package risk

import (
	"math"
	"sync/atomic"

	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/command"
)

// Ledger adds up, across all shards, the open orders and the exposure of the firms that
// have a limit on them. A firm's exposure is the value of its open orders plus that of
// its trades today.
//
// It is the only state that shards share, and any thread may use it. What a shard learns
// from it goes into the command as a verdict, so a replay needs no ledger.
type Ledger struct {
	firms []ledgerLine // by core.FirmID
	// breaches counts those announced, so that one load tells a shard whether there is news.
	breaches atomic.Uint64
}

// ledgerLine is one firm's totals over all shards.
type ledgerLine struct {
	open     atomic.Int64
	exposure atomic.Int64
	// executed is the part of exposure that has traded. It is only reported.
	executed atomic.Int64
	// epoch is the latest that any shard has reached; see settings.epoch.
	epoch atomic.Uint32
	// breached is the firm's latest breach of its credit limit, as breachNews gives it.
	breached atomic.Uint32
	_        [96]byte // gives each firm cache lines of its own
}

// NewLedger returns a ledger for a number of firms, with nothing open.
func NewLedger(firms int) *Ledger { return &Ledger{firms: make([]ledgerLine, firms+1)} }

// raise lifts value to at least to, and reports whether it was lower.
func raise(value *atomic.Uint32, to uint32) bool {
	for old := value.Load(); old < to; old = value.Load() {
		if value.CompareAndSwap(old, to) {
			return true
		}
	}
	return false
}

// breachNews puts a breach in one number, which is higher for a later epoch and then for a sterner action.
func breachNews(epoch uint32, action core.Action) uint32 {
	return (epoch+1)<<actionBits | uint32(action)
}

const actionBits = 2

// announce tells every shard that a firm has broken its credit limit in an epoch, and what follows from that.
func (l *Ledger) announce(id core.FirmID, epoch uint32, action core.Action) {
	if raise(&l.firms[id].breached, breachNews(epoch, action)) {
		l.breaches.Add(1)
	}
}

// sharing is a shard's side of the ledger. None of it is saved in a snapshot.
type sharing struct {
	ledger *Ledger // nil during a replay
	// judging is set if any firm's requests need a verdict, and pooling if any firm's
	// exposure goes in the ledger.
	judging, pooling bool
	// breachesSeen is Ledger.breaches as of the last time that none was owed here.
	breachesSeen uint64
	// unsettled lists the firms whose entries in the ledger are out of date.
	unsettled []core.FirmID
}

// share is one shard's part of one firm's line in the ledger.
type share struct {
	maxOpen int64 // across all shards, or 0 for no limit
	// open and exposure are the true figures on this shard, as of its last command.
	open, exposure int64
	// bookedOpen and bookedCredit are what the ledger has for this shard. During a command
	// they include the room that was taken for it.
	bookedOpen, bookedCredit, bookedExecuted int64
	// pooled is set if the firm's exposure goes in the ledger.
	pooled    bool
	unsettled bool
}

// Join makes a recovered shard live: it enters its figures in the ledger, and from now
// on takes its verdicts from there. shards is how many share the ledger.
func (c *Controls) Join(l *Ledger, shards int) {
	c.ledger, c.judging, c.pooling, c.breachesSeen = l, false, false, 0
	for id := range c.firms {
		if c.firms[id].bookedOpen = 0; c.firms[id].maxOpen > 0 {
			c.judging = true
			c.unsettle(core.FirmID(id))
		}
	}
	// A lone shard's matcher sees all of a firm's exposure by itself.
	if shards > 1 {
		c.joinPool()
	}
	c.settleLedger()
}

// joinPool enters the exposure of the firms that have a credit limit, or that a risk
// session could give one.
func (c *Controls) joinPool() {
	for _, session := range c.venue.Sessions {
		for _, id := range session.Firms {
			c.firms[id].pooled = c.firms[id].pooled || session.Risk
		}
	}
	for i := range c.firms {
		id, f := core.FirmID(i), &c.firms[i]
		if f.pooled = f.pooled || f.limits.GrossCredit != 0; !f.pooled {
			continue
		}
		c.judging, c.pooling, f.bookedCredit, f.exposure = true, true, 0, c.exposureOf(id)
		f.bookedExecuted = 0
		c.bookExecuted(id)
		c.unsettle(id)
		// A breach that only notified, under a limit which the venue file has since changed,
		// no longer concerns the other shards.
		if standing := c.matcher.Risk(id); standing.Blocked || standing.Limits == f.limits {
			c.announceBreach(id)
		}
	}
}

// maxExposure keeps the sum over all shards within 64 bits.
const maxExposure = math.MaxInt64 / (2 * command.MaxShards)

func (c *Controls) exposureOf(id core.FirmID) int64 {
	standing := c.matcher.Risk(id)
	return int64(min(min(standing.Open, maxExposure)+min(standing.Executed, maxExposure), maxExposure))
}

// Open returns how many orders and quotes a firm has open on this shard.
func (c *Controls) Open(id core.FirmID) int64 { return c.firms[id].open }

// CountOpen notes that a firm has one more open order or quote, or with -1 one fewer.
func (c *Controls) CountOpen(id core.FirmID, change int64) {
	f := &c.firms[id]
	if f.open += change; f.maxOpen > 0 && c.ledger != nil {
		c.unsettle(id)
	}
}

func (c *Controls) unsettle(id core.FirmID) {
	if f := &c.firms[id]; !f.unsettled {
		f.unsettled = true
		c.unsettled = append(c.unsettled, id)
	}
}

// Settle follows a command on a shard for which Judging holds. It puts the true figures
// in the ledger, which gives back whatever room the command did not use.
func (c *Controls) Settle() {
	if c.pooling {
		c.settleExposure()
	}
	c.settleLedger()
}

// settleExposure also looks for breaches: a trade can be worth more than its order was,
// so a firm can pass its limit although each of its orders fitted.
func (c *Controls) settleExposure() {
	for _, id := range c.matcher.ExposureChanges() {
		if f := &c.firms[id]; f.pooled {
			before := f.exposure
			f.exposure = c.exposureOf(id)
			c.bookExecuted(id)
			if c.bookCredit(id); f.exposure > before {
				c.checkPool(id)
			}
		}
	}
}

func (c *Controls) settleLedger() {
	for _, id := range c.unsettled {
		f := &c.firms[id]
		if f.maxOpen > 0 {
			c.ledger.firms[id].open.Add(f.open - f.bookedOpen)
		}
		c.bookCredit(id)
		f.bookedOpen, f.unsettled = f.open, false
	}
	c.unsettled = c.unsettled[:0]
}

func (c *Controls) bookCredit(id core.FirmID) {
	if f := &c.firms[id]; f.bookedCredit != f.exposure {
		c.ledger.firms[id].exposure.Add(f.exposure - f.bookedCredit)
		f.bookedCredit = f.exposure
	}
}

func (c *Controls) bookExecuted(id core.FirmID) {
	if f, executed := &c.firms[id], int64(min(c.matcher.Risk(id).Executed, maxExposure)); f.bookedExecuted != executed {
		c.ledger.firms[id].executed.Add(executed - f.bookedExecuted)
		f.bookedExecuted = executed
	}
}

// Elsewhere returns a firm's exposure on the other shards, if the ledger has it. A shard that is
// in the middle of a command may make it a little off.
func (c *Controls) Elsewhere(id core.FirmID) (open, executed core.Price, known bool) {
	f := &c.firms[id]
	if !f.pooled {
		return 0, 0, false
	}
	line := &c.ledger.firms[id]
	executed = core.Price(line.executed.Load() - f.bookedExecuted)
	return max(core.Price(line.exposure.Load()-f.bookedCredit)-executed, 0), executed, true
}

// checkPool announces a breach if a firm is over its credit limit on all shards
// together. It keeps quiet if another shard already knows of a later limit.
func (c *Controls) checkPool(id core.FirmID) {
	f, line := &c.firms[id], &c.ledger.firms[id]
	if limit := int64(f.limits.GrossCredit); limit != 0 && line.exposure.Load() > limit && line.epoch.Load() <= f.epoch {
		c.ledger.announce(id, f.epoch, f.limits.OnBreach)
	}
}

// NoteBreach follows the matcher's report that a firm has broken its credit limit here.
func (c *Controls) NoteBreach(id core.FirmID, action core.Action) {
	c.firms[id].breached, c.firms[id].taken = true, action
	c.announceBreach(id)
}

// announceBreach passes a breach that stands on this shard to the others.
func (c *Controls) announceBreach(id core.FirmID) {
	if f := &c.firms[id]; f.pooled && f.breached {
		c.ledger.announce(id, f.epoch, c.actionTaken(id))
	}
}

// actionTaken returns what this shard did about the breach that stands on it.
func (c *Controls) actionTaken(id core.FirmID) core.Action {
	f := &c.firms[id]
	if f.taken == core.Notify && c.matcher.Risk(id).Blocked { // the first release did not save it
		return max(f.limits.OnBreach, core.Block)
	}
	return f.taken
}

// keepOnlyBlock forgets a firm's breach unless it is still blocked, as the matcher does when a limit changes.
func (c *Controls) keepOnlyBlock(id core.FirmID) {
	if f := &c.firms[id]; !c.matcher.Risk(id).Blocked {
		f.breached, f.taken = false, core.Notify
	}
}

// startEpoch follows a command that lifted a firm's breach or moved its limit. Breaches
// that were announced before it no longer apply, so if the firm is still blocked here,
// that is announced afresh.
func (c *Controls) startEpoch(id core.FirmID) {
	f := &c.firms[id]
	c.keepOnlyBlock(id)
	if f.epoch++; f.pooled {
		raise(&c.ledger.firms[id].epoch, f.epoch)
		c.announceBreach(id)
		// A shard that got here first may have announced a breach in this epoch already.
		c.breachesSeen = 0
	}
}

// owedBreach returns the action of a breach that another shard has announced, if this one has not yet
// done as much.
func (c *Controls) owedBreach(id core.FirmID) (action core.Action, owed bool) {
	f := &c.firms[id]
	if !f.pooled {
		return 0, false
	}
	news := c.ledger.firms[id].breached.Load()
	action = core.Action(news & (1<<actionBits - 1))
	return action, news == breachNews(f.epoch, action) && (!f.breached || action > c.actionTaken(id))
}
