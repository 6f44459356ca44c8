package risk

import (
	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/reason"
	"github.com/curb/curb/internal/request"
)

// The most market makers that can have limits of their own: on a shard, and of one firm.
const (
	maxMakers     = 1024
	maxFirmMakers = 64
)

// maker is one of a firm's market makers, with the limits that apply to it beside its firm's.
type maker struct {
	Trader
	mmid        request.MMID
	maxQuantity core.Quantity
	maxNotional core.Price
	activity    core.Activity // the general ones
}

// findMaker returns nil for one that no request has named.
func (c *Controls) findMaker(who Trader) *maker {
	for i := range c.makers {
		if c.makers[i].Trader == who {
			return &c.makers[i]
		}
	}
	return nil
}

// makerOf returns no limits for one that no request has named.
func (c *Controls) makerOf(who Trader) maker {
	if k := c.findMaker(who); k != nil {
		return *k
	}
	return maker{}
}

// MMIDOf returns the name of a maker that has limits of its own, and is empty for core.AllMakers.
func (c *Controls) MMIDOf(who Trader) request.MMID { return c.makerOf(who).mmid }

// enrol returns a subject's maker, which it adds if it must. It returns nil if there is no room.
func (c *Controls) enrol(about Subject) *maker {
	if k := c.findMaker(about.Trader); k != nil {
		return k
	}
	siblings := 0
	for i := range c.makers {
		if c.makers[i].Firm == about.Firm {
			siblings++
		}
	}
	if len(c.makers) == maxMakers || siblings == maxFirmMakers {
		return nil
	}
	c.makers, c.firms[about.Firm].narrowed = append(c.makers, maker{Trader: about.Trader, mmid: about.MMID}), true
	return &c.makers[len(c.makers)-1]
}

// setOwnLimit sets a maker's limit on the size or the value of one order.
func (c *Controls) setOwnLimit(about Subject, in *request.RiskLimit) reason.Code {
	switch k := c.enrol(about); {
	case k == nil:
		return reason.VenueFull
	case in.Control == request.MaxQuantity:
		k.maxQuantity = core.Quantity(in.Count)
	default:
		k.maxNotional = in.Value
	}
	return 0
}

func (c *Controls) exceedsOwnLimits(o *core.Order) reason.Code {
	k := c.findMaker(Trader{o.Firm, o.Maker})
	switch {
	case k == nil:
	case k.maxQuantity != 0 && o.Quantity > k.maxQuantity:
		return reason.Of(core.MaxQuantity)
	case k.maxNotional != 0:
		if value := c.matcher.Notional(o); value > k.maxNotional || value == 0 && o.Price == core.Market {
			return reason.Of(core.MaxNotional)
		}
	}
	return 0
}
