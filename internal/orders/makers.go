package orders

import (
	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/reason"
	"github.com/curb/curb/internal/request"
)

// checkMaker returns the reason why an order may not name the MMID that it does, or else 0 and its
// maker in o.
func (d *Desk) checkMaker(in *request.Order, o *core.Order) reason.Code {
	switch mmid := in.MarketMaker.Canonical(); {
	case !d.rules.KeysByMMID:
	case in.MakerNumber != 0 && !d.IsMakerNumber(o.Firm, in.MakerNumber):
		return reason.InvalidMMID
	case mmid == request.MMID{}:
	case in.Capacity != request.ForMarketMaker && in.Capacity != request.ForAwayMarketMaker, d.IsAnothers(o.Firm, mmid):
		return reason.InvalidMMID
	case in.Capacity == request.ForMarketMaker:
		// The matcher notes an order's maker only once it counts exposure.
		if o.Maker = d.MakerOf(o.Firm, mmid); o.Maker != 0 {
			d.matcher.CountExposure()
		}
	}
	return 0
}

// mayReplace reports whether a market maker may replace the order or quote under ref,
// which may be 0. One of a firm's market makers cannot replace another's, but an empty
// MMID goes with any.
func (d *Desk) mayReplace(mmid request.MMID, ref core.Ref) bool {
	ours, theirs := mmid.Canonical(), d.tickets.At(ref).MarketMaker.Canonical()
	return ref == 0 || ours == theirs || ours == request.MMID{} || theirs == request.MMID{}
}
