//go:build invariants

package risk

import (
	"fmt"

	"github.com/curb/curb/core"
)

// Audit checks the controls against the matcher between two commands, and returns the
// first thing that is wrong. open is the true count of each firm's orders and quotes.
func (c *Controls) Audit(open []int64) error {
	blocks := make([]int, len(c.firms))
	for _, b := range c.blocks {
		blocks[b.Firm]++
	}
	for i := 1; i < len(c.firms); i++ {
		if fault := c.auditFirm(core.FirmID(i), open[i], blocks[i]); fault != "" {
			return fmt.Errorf("firm %s: %s", c.venue.Firms[i-1].Name, fault)
		}
	}
	return nil
}

func (c *Controls) auditFirm(id core.FirmID, open int64, blocks int) string {
	f, standing := &c.firms[id], c.matcher.Risk(id)
	switch {
	case f.open != open:
		return fmt.Sprintf("it has %d open orders, and %d are counted", open, f.open)
	case f.blocks != blocks:
		return fmt.Sprintf("it has %d blocks, and %d are counted", blocks, f.blocks)
	case !c.stale && standing.Limits != f.limits:
		return fmt.Sprintf("its limits are %+v, and the matcher has %+v", f.limits, standing.Limits)
	case standing.Elsewhere != 0:
		return "the matcher still has the verdict of an earlier command"
	case standing.Blocked && !f.breached:
		return "the matcher has blocked it, and no breach is noted"
	case c.ledger == nil:
	case f.unsettled || f.maxOpen > 0 && f.bookedOpen != open:
		return fmt.Sprintf("it has %d open orders, and the ledger has %d from this shard", open, f.bookedOpen)
	case f.pooled && f.bookedCredit != c.exposureOf(id):
		return fmt.Sprintf("its exposure is %v, and the ledger has %v from this shard", core.Price(c.exposureOf(id)), core.Price(f.bookedCredit))
	}
	return ""
}
