package risk

import (
	"math"

	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/command"
)

// A request passes the limits that span shards in four steps. JudgeRoom and JudgeCredit take
// from the ledger the most that the request could use, and write into the command whether
// there was enough. That must come before the command's first reply, since from then on the
// journal may have been sealed. Obey passes the verdict to the matcher. The request runs. Then
// Forget and Settle tidy up. A replay neither judges nor settles, and reads the verdict that
// the journal kept.

// Parties are the firm for which a request adds orders or quotes, and the contra firm of
// a cross. Either may be 0.
type Parties [2]core.FirmID

// Judging reports whether this shard is live, and any firm has a limit that spans shards.
func (c *Controls) Judging() bool { return c.judging }

// SharesCredit reports whether a request needs JudgeCredit, whose value is dear to work out.
func (c *Controls) SharesCredit(parties Parties) bool {
	return c.pooling && (c.sharesCredit(parties[0]) || c.sharesCredit(parties[1]))
}

func (c *Controls) sharesCredit(id core.FirmID) bool {
	f := &c.firms[id]
	return f.pooled && f.limits.GrossCredit != 0
}

// JudgeRoom writes into a command how many of the orders that it could add its firm has room for.
func (c *Controls) JudgeRoom(cmd command.Command, id core.FirmID, orders int) {
	if orders > 0 && c.firms[id].maxOpen > 0 {
		cmd.SetRoom(c.takeRoom(id, int64(orders)))
	}
}

// JudgeCredit writes into a command whether each party has credit for the most value that it
// could add. divisible marks a bulk quote, whose quotes are taken for as long as credit lasts.
func (c *Controls) JudgeCredit(cmd command.Command, parties Parties, value [2]core.Price, divisible bool) {
	if parties[0] == parties[1] {
		value[0], parties[1] = value[0]+value[1], 0
	}
	for party, id := range parties {
		if c.JudgeBreach(cmd, party, id) || !c.sharesCredit(id) || c.firms[id].breached {
			continue
		}
		if got, enough := c.takeCredit(id, int64(value[party]), divisible); !enough {
			cmd.SetShort(party, uint32(min(got/int64(core.Dollar), math.MaxUint32)))
		}
	}
}

// JudgeBreach writes into a command any breach of a party's that this shard has yet to act on, and
// reports whether there was one.
func (c *Controls) JudgeBreach(cmd command.Command, party int, id core.FirmID) bool {
	action, owed := c.owedBreach(id)
	if owed {
		cmd.SetBreached(party, 0, action)
	}
	return owed
}

// takeRoom returns how many of want more orders a firm may open. It books them before
// it looks, so that two shards cannot both take the last place.
func (c *Controls) takeRoom(id core.FirmID, want int64) uint8 {
	f := &c.firms[id]
	before := c.ledger.firms[id].open.Add(want) - want
	f.bookedOpen += want
	c.unsettle(id)
	return uint8(min(max(f.maxOpen-before, 0), want))
}

// takeCredit books the credit that a request wants, so that no other shard gets the same.
// If there is too little, a divisible request gets what is left, and any other nothing.
func (c *Controls) takeCredit(id core.FirmID, want int64, divisible bool) (got int64, enough bool) {
	f, line := &c.firms[id], &c.ledger.firms[id]
	if want <= 0 {
		return 0, true
	}
	// The loop goes round again only if another shard has made progress meanwhile.
	for {
		before := line.exposure.Load()
		if got = min(want, int64(f.limits.GrossCredit)-before); got <= 0 || got < want && !divisible {
			return 0, false
		}
		if line.exposure.CompareAndSwap(before, before+got) {
			f.bookedCredit += got
			c.unsettle(id)
			return got, got == want
		}
	}
}

// WantsTimer reports whether the shard should run a Timer at once, even with no request
// to answer: another shard has announced a breach, or this one has limits to apply that
// the others need to hear the result of.
func (c *Controls) WantsTimer() bool {
	return c.pooling && (c.stale || c.ledger.breaches.Load() != c.breachesSeen)
}

// JudgeTimer has a Timer command carry one breach that another shard has announced.
func (c *Controls) JudgeTimer(timer command.Command) {
	seen := c.ledger.breaches.Load()
	if seen == c.breachesSeen {
		return
	}
	for i := range c.firms {
		if action, owed := c.owedBreach(core.FirmID(i)); owed {
			timer.SetBreached(0, core.FirmID(i), action)
			return
		}
	}
	c.breachesSeen = seen
}

// Room returns how many of want more orders a firm may open, given the room in the verdict.
func (c *Controls) Room(verdict uint8, id core.FirmID, want int) int {
	if c.firms[id].maxOpen == 0 {
		return want
	}
	return int(verdict)
}

// Obey gives the matcher a command's verdict on credit. A firm that is short is treated as
// if all of its credit but the verdict's dollars were in use on other shards.
func (c *Controls) Obey(cmd command.Command, parties Parties) {
	for party, id := range parties {
		if cmd.IsBreached(party) {
			c.followBreach(id, cmd.BreachAction(party))
		} else if cmd.IsShort(party) {
			left := c.firms[id].limits.GrossCredit - core.Price(c.exposureOf(id))
			_ = c.matcher.SetExposureElsewhere(id, max(left-core.Price(cmd.Dollars())*core.Dollar, 0))
		}
	}
}

// followBreach does here what another shard did about a breach. The firm's limit may have changed in
// between, but a firm that is blocked there must be blocked here.
func (c *Controls) followBreach(id core.FirmID, action core.Action) {
	f := &c.firms[id]
	differs := action != core.Notify && (action != f.limits.OnBreach || f.breached)
	if differs {
		_ = c.matcher.Reinstate(id)
		_ = c.matcher.SetLimits(id, core.Limits{OnBreach: action})
	}
	_ = c.matcher.BreachCredit(id)
	if c.books.Deliver(); differs {
		_ = c.matcher.SetLimits(id, f.limits)
	}
}

// Forget undoes Obey once the command has run, so that no later fill is judged by a figure
// that has gone out of date.
func (c *Controls) Forget(parties Parties) {
	for _, id := range parties {
		_ = c.matcher.SetExposureElsewhere(id, 0) // it fails only for firm 0
	}
}
