package risk

import (
	"slices"

	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/snapshot"
	"github.com/curb/curb/internal/venue"
)

// PassLimits saves or loads the firms' settings and restrictions, and the matcher's side
// of them.
func (c *Controls) PassLimits(a *snapshot.Archive) {
	a.Flag(&c.counting)
	// Most firms have no settings, so only those that do are listed.
	var listed []int
	for id := range c.firms {
		if c.firms[id].settings != (settings{}) {
			listed = append(listed, id)
		}
	}
	if n := a.Count(len(listed), len(c.firms)); a.Loading() {
		listed = make([]int, n)
	}
	for _, id := range listed {
		if snapshot.Number(a, &id); a.Require(id > 0 && id < len(c.firms)) {
			c.firms[id].pass(a)
		}
	}
	c.restricted = c.restricted[:a.Count(len(c.restricted), MaxRestrictions)]
	for i := range c.restricted {
		snapshot.Number(a, &c.restricted[i])
	}
	a.Require(slices.IsSorted(c.restricted))
	a.Part("the risk state", c.matcher.AppendShared, c.matcher.RestoreShared)
}

func (s *settings) pass(a *snapshot.Archive) {
	snapshot.Number(a, &s.asked.MaxQuantity)
	snapshot.Number(a, &s.asked.MaxNotional)
	snapshot.Number(a, &s.asked.GrossCredit)
	snapshot.Number(a, &s.asked.OnBreach)
	for _, l := range [...]*core.QuoteLimits{&s.activity.QuoteLimits, &s.filedActivity} {
		passQuoteLimits(a, l)
	}
	a.Flag(&s.killedByAdmin)
	a.Flag(&s.breached)
	snapshot.Number(a, &s.epoch)
	a.Require(s.asked.OnBreach <= core.CancelAndBlock && min(s.asked.MaxNotional, s.asked.GrossCredit) >= 0)
}

// PassBlocks saves or loads the blocks.
func (c *Controls) PassBlocks(a *snapshot.Archive) {
	c.blocks = c.blocks[:a.Count(len(c.blocks), maxBlocks)]
	for i := range c.blocks {
		b := &c.blocks[i]
		snapshot.Number(a, &b.Market)
		snapshot.Number(a, &b.What)
		a.Flag(&b.On)
		snapshot.Number(a, &b.Firm)
		snapshot.Number(a, &b.Underlying)
		snapshot.Number(a, &b.Group)
		if a.Loading() && a.Require(int(b.Firm) < len(c.firms) && b.Market < venue.Markets) {
			b.Maker = core.AllMakers // unless PassMakers follows
			c.firms[b.Firm].blocks++
		}
	}
}

func passQuoteLimits(a *snapshot.Archive, l *core.QuoteLimits) {
	snapshot.Number(a, &l.WindowNanos)
	snapshot.Number(a, &l.Trades)
	snapshot.Number(a, &l.Contracts)
	snapshot.Number(a, &l.Percent)
}

func passResponse(a *snapshot.Archive, l *core.Activity) {
	a.Flag(&l.NoCancel)
	a.Flag(&l.NoBlock)
	a.Flag(&l.SkipsIOC)
}

// PassMakers saves or loads what the first version of the rules lacked. It follows the other two.
func (c *Controls) PassMakers(a *snapshot.Archive) {
	for id := range a.Count(len(c.firms), len(c.firms)) {
		passResponse(a, &c.firms[id].activity)
		snapshot.Number(a, &c.firms[id].taken)
		a.Require(c.firms[id].taken <= core.CancelAndBlock)
	}
	for i := range c.blocks {
		snapshot.Number(a, &c.blocks[i].Maker)
	}
	c.makers = c.makers[:a.Count(len(c.makers), maxMakers)]
	for i := range c.makers {
		k := &c.makers[i]
		c.passTrader(a, &k.Trader)
		a.Text(k.mmid[:])
		snapshot.Number(a, &k.maxQuantity)
		snapshot.Number(a, &k.maxNotional)
		passQuoteLimits(a, &k.activity.QuoteLimits)
		passResponse(a, &k.activity)
	}
	c.kills = c.kills[:a.Count(len(c.kills), maxKills)]
	for i := range c.kills {
		k := &c.kills[i]
		c.passTrader(a, &k.Trader)
		a.Text(k.mmid[:])
		snapshot.Number(a, &k.Market)
		snapshot.Number(a, &k.Underlying)
		a.Flag(&k.byAdmin)
		a.Require(k.Market < venue.Markets && int(k.Underlying) < len(c.venue.Underlyings))
	}
}

func (c *Controls) passTrader(a *snapshot.Archive, who *Trader) {
	snapshot.Number(a, &who.Firm)
	snapshot.Number(a, &who.Maker)
	if a.Loading() && a.Require(who.Firm > 0 && int(who.Firm) < len(c.firms) && who.Maker <= core.AllMakers) {
		c.firms[who.Firm].narrowed = true
	}
}
