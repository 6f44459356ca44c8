package command

import (
	"encoding/binary"
	"math/bits"

	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/request"
	"github.com/curb/curb/internal/venue"
)

// Directory finds symbols and firms by the ids that clients use, and says which shard
// trades a symbol. It never changes, so any thread may use it; listing a symbol makes
// a new one.
type Directory struct {
	Venue  *venue.Venue
	Shards int
	// slots is a hash table with open addressing, at most half full. A Go map would be
	// several times slower, and this is on every order's path.
	slots []directorySlot
	shift uint
}

// directorySlot is one entry of the table. Its key is 0 while it is empty.
type directorySlot struct {
	key   uint64
	value int32
	shard uint8
}

// From its top bits down, a key is one of these, a market or session, and an id or MPID.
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
		d.put(underlyingKey|uint64(u.ID), i, d.shardOfUnderlying(i))
	}
	for i, f := range v.Firms {
		d.put(keyOfFirm(0, request.NewMPID(f.Name)), i+1, 0)
	}
	for i := range v.Sessions {
		if v.Sessions[i].Risk { // it sets its firms' limits, but trades for none of them
			continue
		}
		for _, firm := range v.Sessions[i].Firms {
			d.put(keyOfFirm(venue.SessionID(i+1), request.NewMPID(v.Firms[firm-1].Name)), int(firm), 0)
		}
	}
	return d
}

// ShardOf returns the shard that trades a symbol. All series of an underlying share
// one, since strategies and market makers' limits span them.
func (d *Directory) ShardOf(s *venue.Symbol) int { return d.shardOfUnderlying(s.Underlying) }

func (d *Directory) shardOfUnderlying(index int) int { return index % d.Shards }

func keyOfFirm(session venue.SessionID, mpid request.MPID) uint64 {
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

// Symbol returns the index in Venue.Symbols of a market's SymbolID, and its shard.
func (d *Directory) Symbol(market venue.Market, id uint32) (index, shard int, ok bool) {
	slot := d.slot(symbolKey | uint64(market)<<32 | uint64(id))
	return int(slot.value), int(slot.shard), slot.key != 0
}

// Underlying returns the index in Venue.Underlyings of an underlying's id, and its shard.
func (d *Directory) Underlying(id uint32) (index, shard int, ok bool) {
	slot := d.slot(underlyingKey | uint64(id))
	return int(slot.value), int(slot.shard), slot.key != 0
}

// Firm returns the firm with this MPID if the session may trade for it, or else 0.
// The operator, session 0, may act for any.
func (d *Directory) Firm(session venue.SessionID, mpid request.MPID) core.FirmID {
	slot := d.slot(keyOfFirm(session, mpid))
	if slot.key == 0 {
		slot = d.slot(keyOfFirm(session, mpid.Canonical()))
	}
	return core.FirmID(slot.value)
}

// Shards list strategies by themselves, on a client's request. So that the gateway can
// route to one without being told of it, its SymbolID holds its shard, above its
// number on that shard.
const strategyShardShift = 24

// StrategyID returns the SymbolID of a shard's nth strategy, counted from 0.
func StrategyID(shard, n int) uint32 {
	return venue.FirstStrategyID + uint32(shard<<strategyShardShift+n)
}

// StrategyNumber undoes StrategyID as to n.
func StrategyNumber(id uint32) int { return int(id % (1 << strategyShardShift)) }

// Target returns the shard for a request about a symbol or a strategy. An id that no
// shard can have goes to shard 0, which rejects it.
func (d *Directory) Target(market venue.Market, id uint32) uint8 {
	_, shard, listed := d.Symbol(market, id)
	if owner := int(id-venue.FirstStrategyID) >> strategyShardShift; !listed && id >= venue.FirstStrategyID && owner < d.Shards {
		shard = owner
	}
	return uint8(shard)
}

// LoopOf returns which of the gateway's loops serves a session. The operator's is loop 0.
func LoopOf(session venue.SessionID, loops int) int { return max(int(session)-1, 0) % loops }
