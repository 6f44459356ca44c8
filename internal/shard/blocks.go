package shard

import (
	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/venue"
	"github.com/curb/curb/wire/pillar"
)

// Limits on the blocks, and exceptions to blocks, in force at once.
const (
	maxBlocks     = 8192
	maxFirmBlocks = 512
)

type interest uint8

const (
	blocksOrders interest = 1 << iota
	blocksQuotes
)

// block is a firm's own bar on new interest, or an exception to one. The latest
// that applies decides. Every shard holds them all.
type block struct {
	market     venue.Market
	what       interest
	blocked    bool
	firm       core.FirmID
	underlying int32  // its index plus 1, or 0 for all
	group      uint32 // 0 for all
}

func (b *block) covers(other *block) bool {
	return b.market == other.market && b.firm == other.firm && other.what&^b.what == 0 &&
		(b.underlying == 0 || b.underlying == other.underlying) && (b.group == 0 || b.group == other.group)
}

// setBlock reports false, having changed nothing, at a limit.
func (s *State) setBlock(b block) bool {
	f, kept := &s.firms[b.firm], s.blocks[:0]
	for _, old := range s.blocks {
		if b.covers(&old) {
			f.blocks--
		} else {
			kept = append(kept, old)
		}
	}
	s.blocks = kept
	if !b.blocked && f.blocks == 0 {
		return true
	}
	if len(s.blocks) == maxBlocks || f.blocks == maxFirmBlocks {
		return false
	}
	s.blocks = append(s.blocks, b)
	f.blocks++
	return true
}

// blocked returns the reason that bars a firm's new interest, or 0.
func (s *State) blocked(firm core.FirmID, symbol core.SymbolID, group uint32, what interest) pillar.ReasonCode {
	if s.firms[firm].blocks == 0 {
		return 0
	}
	listing := &s.listings[symbol]
	arrival := block{market: listing.market, what: what, firm: firm, underlying: listing.underlying + 1, group: group}
	for i := len(s.blocks) - 1; i >= 0; i-- {
		switch b := &s.blocks[i]; {
		case !b.covers(&arrival):
		case !b.blocked:
			return 0
		case !b.market.IsOptions():
			return pillar.ReasonMPIDBlocked
		case b.group != 0:
			return pillar.ReasonGroupBlocked
		default:
			return pillar.ReasonMarketMakerBlocked
		}
	}
	return 0
}
