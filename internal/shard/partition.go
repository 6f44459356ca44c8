package shard

import (
	"github.com/curb/curb/internal/venue"
	"github.com/curb/curb/wire/pillar"
)

// whyUnlisted tells another partition's symbol from one that nobody trades.
func (s *State) whyUnlisted(market venue.Market, id uint32) pillar.ReasonCode {
	if s.Venue().Foreign.Has(market, id) {
		return pillar.ReasonNoSymbolseriesPermission
	}
	return pillar.ReasonInvalidSymbolSeries
}
