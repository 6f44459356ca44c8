package shard

import (
	"encoding/binary"
	"math/bits"

	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/venue"
	"github.com/curb/curb/wire/pillar"
)

// Directory resolves what the wire calls symbols and firms. It never changes,
// so any thread may use it.
type Directory struct {
	Venue  *venue.Venue
	Shards int
	slots  []directorySlot // open addressing, at most half full
	shift  uint
}

type directorySlot struct {
	key   uint64
	value int32
	shard uint8
}

// A key is one of these, a market or session, and an id or MPID.
const (
	symbolKey = (iota + 1) << 48
	underlyingKey
	firmKey
)

// NewDirectory indexes a venue that runs on a number of shards.
func NewDirectory(v *venue.Venue, shards int) *Directory {
	entries := len(v.Symbols) + len(v.Underlyings) + len(v.Firms)
	for i := range v.Sessions {
		entries += len(v.Sessions[i].Firms)
	}
	size := bits.Len(uint(2*entries + 1))
	d := &Directory{Venue: v, Shards: shards, slots: make([]directorySlot, 1<<size), shift: uint(64 - size)}
	for i := range v.Symbols {
		s := &v.Symbols[i]
		d.put(symbolKey|uint64(s.Market())<<32|uint64(s.ID), i, d.ShardOf(s))
	}
	for i, u := range v.Underlyings {
		d.put(underlyingKey|uint64(u.ID), i, 0)
	}
	for i, f := range v.Firms {
		d.put(keyOfFirm(0, pillar.NewMPID(f.Name)), i+1, 0)
	}
	for i := range v.Sessions {
		if v.Sessions[i].Risk { // it trades for no firm
			continue
		}
		for _, firm := range v.Sessions[i].Firms {
			d.put(keyOfFirm(venue.SessionID(i+1), pillar.NewMPID(v.Firms[firm-1].Name)), int(firm), 0)
		}
	}
	return d
}

// ShardOf returns the shard that trades a symbol.
func (d *Directory) ShardOf(s *venue.Symbol) int { return s.Underlying % d.Shards }

func keyOfFirm(session venue.SessionID, mpid pillar.MPID) uint64 {
	return firmKey | uint64(session)<<32 | uint64(binary.LittleEndian.Uint32(mpid[:]))
}

// slot returns key's slot, or the empty one where it would go.
func (d *Directory) slot(key uint64) *directorySlot {
	for i := key * 0x9e3779b97f4a7c15 >> (d.shift & 63); ; i++ {
		if slot := &d.slots[i&uint64(len(d.slots)-1)]; slot.key == key || slot.key == 0 {
			return slot
		}
	}
}

func (d *Directory) put(key uint64, value, shard int) {
	*d.slot(key) = directorySlot{key, int32(value), uint8(shard)}
}

// Symbol returns the index in Venue.Symbols of a market's SymbolID, and its
// shard.
func (d *Directory) Symbol(market venue.Market, id uint32) (index, shard int, ok bool) {
	slot := d.slot(symbolKey | uint64(market)<<32 | uint64(id))
	return int(slot.value), int(slot.shard), slot.key != 0
}

func (d *Directory) underlying(id uint32) (index int, ok bool) {
	slot := d.slot(underlyingKey | uint64(id))
	return int(slot.value), slot.key != 0
}

// Firm returns the firm with this MPID if the session may act for it, or else
// 0. The operator, session 0, may act for any.
func (d *Directory) Firm(session venue.SessionID, mpid pillar.MPID) core.FirmID {
	slot := d.slot(keyOfFirm(session, mpid))
	if slot.key == 0 {
		slot = d.slot(keyOfFirm(session, mpid.Canonical()))
	}
	return core.FirmID(slot.value)
}
