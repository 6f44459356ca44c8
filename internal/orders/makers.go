package orders

import (
	"encoding/binary"

	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/reason"
	"github.com/curb/curb/internal/report"
	"github.com/curb/curb/internal/request"
)

// An MMID names one of a firm's market makers. The reference data gives each market making firm one,
// which is its MPID, and the firm may make up more. An order that names none has the usual one.

// makerOf returns the matcher's number for an MMID, which is 0 for the usual one. It is a hash, so all
// shards agree on it with no table. Should two of a firm's MMIDs ever share one, mayReplace still keeps
// either from replacing the other's quote.
func (d *Desk) makerOf(firm core.FirmID, mmid request.MMID) core.Maker {
	if mmid = mmid.Canonical(); mmid == (request.MMID{}) || mmid == d.firms[firm].mpid.UsualMMID() || !d.rules.KeysByMMID {
		return 0
	}
	const odd = 0x9e3779b97f4a7c15 // any large odd number mixes the bits upwards
	mixed := binary.LittleEndian.Uint64(mmid[:]) * odd
	mixed = (mixed ^ mixed>>32 + uint64(binary.LittleEndian.Uint16(mmid[8:]))) * odd
	return 1 + core.Maker(mixed>>32)%(core.AllMakers-1)
}

// isAnothers reports whether a canonical MMID is the usual one of another firm.
func (d *Desk) isAnothers(firm core.FirmID, mmid request.MMID) bool {
	mpid := request.MPID(mmid[:])
	if mpid == (request.MPID{}) || mpid == d.firms[firm].mpid || mpid.UsualMMID() != mmid {
		return false
	}
	return d.directory.Firm(0, mpid) != 0
}

// checkMaker returns the reason why an order may not name the MMID that it does, or else 0 and its
// maker in o.
func (d *Desk) checkMaker(in *request.Order, o *core.Order) reason.Code {
	switch mmid := in.MarketMaker.Canonical(); {
	case !d.rules.KeysByMMID:
	case in.MakerNumber != 0 && !d.isMakerNumber(o.Firm, in.MakerNumber):
		return reason.InvalidMMID
	case mmid == request.MMID{}:
	case in.Capacity != request.ForMarketMaker && in.Capacity != request.ForAwayMarketMaker, d.isAnothers(o.Firm, mmid):
		return reason.InvalidMMID
	case in.Capacity == request.ForMarketMaker:
		// The matcher notes an order's maker only once it counts exposure.
		if o.Maker = d.makerOf(o.Firm, mmid); o.Maker != 0 {
			d.matcher.CountExposure()
		}
	}
	return 0
}

// isMakerNumber reports whether a number is the MMID that the equities reference data gives a firm.
func (d *Desk) isMakerNumber(firm core.FirmID, number uint32) bool {
	return d.firms[firm].marketMaker && number == uint32(firm)
}

// mmidOf returns the MMID of an order or quote.
func (d *Desk) mmidOf(t *report.Ticket, firm core.FirmID) request.MMID {
	if mmid := t.MarketMaker.Canonical(); mmid != (request.MMID{}) {
		return mmid
	}
	return d.firms[firm].mpid.UsualMMID()
}

// mayReplace reports whether a market maker may replace the order or quote under ref,
// which may be 0. One of a firm's market makers cannot replace another's, but an empty
// MMID goes with any.
func (d *Desk) mayReplace(mmid request.MMID, ref core.Ref) bool {
	ours, theirs := mmid.Canonical(), d.tickets.at(ref).MarketMaker.Canonical()
	return ref == 0 || ours == theirs || ours == request.MMID{} || theirs == request.MMID{}
}
