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
	for _, l := range [...]*core.QuoteLimits{&s.activity, &s.filedActivity} {
		snapshot.Number(a, &l.WindowNanos)
		snapshot.Number(a, &l.Trades)
		snapshot.Number(a, &l.Contracts)
		snapshot.Number(a, &l.Percent)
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
			c.firms[b.Firm].blocks++
		}
	}
}
