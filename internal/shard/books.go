package shard

import (
	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/venue"
)

// BookOf returns the matcher's id for a market's SymbolID, if it trades here.
func (s *State) BookOf(market venue.Market, id uint32) (core.SymbolID, bool) {
	return s.symbol(market, id)
}
