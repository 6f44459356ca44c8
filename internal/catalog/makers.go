package catalog

import (
	"encoding/binary"

	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/report"
	"github.com/curb/curb/internal/request"
)

// An MMID names one of a firm's market makers. The reference data gives each market making firm one,
// which is its MPID, and the firm may make up more. An order that names none has the usual one.

// MakerOf returns the matcher's number for an MMID, which is 0 for the usual one. It is a hash, so all
// shards agree on it with no table. Should two of a firm's MMIDs ever share one, the desk still keeps
// either from replacing the other's quote.
func (c *Catalog) MakerOf(firm core.FirmID, mmid request.MMID) core.Maker {
	if mmid = mmid.Canonical(); mmid == (request.MMID{}) || mmid == c.Firms[firm].MPID.UsualMMID() || !c.rules.KeysByMMID {
		return 0
	}
	const odd = 0x9e3779b97f4a7c15 // any large odd number mixes the bits upwards
	mixed := binary.LittleEndian.Uint64(mmid[:]) * odd
	mixed = (mixed ^ mixed>>32 + uint64(binary.LittleEndian.Uint16(mmid[8:]))) * odd
	return 1 + core.Maker(mixed>>32)%(core.AllMakers-1)
}

// IsAnothers reports whether a canonical MMID is the usual one of another firm.
func (c *Catalog) IsAnothers(firm core.FirmID, mmid request.MMID) bool {
	mpid := request.MPID(mmid[:])
	if mpid == (request.MPID{}) || mpid == c.Firms[firm].MPID || mpid.UsualMMID() != mmid {
		return false
	}
	return c.Directory.Firm(0, mpid) != 0
}

// IsMakerNumber reports whether a number is the MMID that the equities reference data gives a firm.
func (c *Catalog) IsMakerNumber(firm core.FirmID, number uint32) bool {
	return c.Firms[firm].MarketMaker && number == uint32(firm)
}

// MMIDOf returns the MMID of an order or quote.
func (c *Catalog) MMIDOf(t *report.Ticket, firm core.FirmID) request.MMID {
	if mmid := t.MarketMaker.Canonical(); mmid != (request.MMID{}) {
		return mmid
	}
	return c.Firms[firm].MPID.UsualMMID()
}
