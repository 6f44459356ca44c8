package daemon

import (
	"github.com/curb/curb/internal/memory"
	"github.com/curb/curb/internal/venue"
	"github.com/curb/curb/wire/pillar"
)

// How the store sizes a log's segments. It keeps these to itself, so a test holds them to it.
const (
	leastSegmentBytes        = 128 << 10
	mostFirstSegmentBytes    = 8 << 20
	sharedFirstSegmentsBytes = 16 << 20
	segmentGrowth            = 4
	mostSegmentBytes         = 64 << 20
	mostVolatileSegmentBytes = 16 << 20
	volatileStreamBytes      = 256 << 20
)

// planStreams counts the sessions' streams. Every session is sent the reference data of its whole
// market at the start, so a short venue file can ask for a great deal.
func (c *Config) planStreams(plan memory.Plan) {
	v, listed := c.Venue, countListed(c.Venue)
	first := min(max(sharedFirstSegmentsBytes/int64(len(v.Sessions)+1), leastSegmentBytes), mostFirstSegmentBytes)
	var need memory.Need
	for i := range v.Sessions {
		s := &v.Sessions[i]
		reference, orders := listed[s.Market].referenceBytes(v, s), int64(0)
		if !s.Market.IsOptions() {
			orders = reference // the equities gateway sends it on both streams
		}
		need = need.Plus(c.logNeed(leastSegmentBytes, reference)).Plus(c.logNeed(first, orders))
		if c.DataDir != "" && c.Shards > 1 {
			need = need.Plus(c.logNeed(first, 0)) // the inbox
		}
	}
	plan.Add("the number of sessions, or of the symbols that each is sent", need)
	if c.DataDir != "" {
		plan.Add("--loops or --shards", memory.Need{Files: int64(c.Shards) * mostFirstSegmentBytes})
	}
}

// logNeed returns the need of a log that holds some bytes. Its next segment is made when the last is half full.
func (c *Config) logNeed(segmentBytes, bytes int64) memory.Need {
	most := int64(mostSegmentBytes)
	if c.DataDir == "" {
		most, bytes = mostVolatileSegmentBytes, min(bytes, volatileStreamBytes)
	}
	mapped := segmentBytes
	for bytes > mapped-segmentBytes/2 {
		segmentBytes = min(segmentBytes*segmentGrowth, most)
		mapped += segmentBytes
	}
	if c.DataDir != "" {
		return memory.Need{Files: mapped}
	}
	return memory.Need{Mapped: mapped, Touched: bytes}
}

// marketListing counts what one market lists.
type marketListing struct{ symbols, underlyings int64 }

func countListed(v *venue.Venue) (listed [venue.Markets]marketListing) {
	known := make([][venue.Markets]bool, len(v.Underlyings))
	for i := range v.Symbols {
		s := &v.Symbols[i]
		market := s.Market()
		if listed[market].symbols++; !known[s.Underlying][market] {
			known[s.Underlying][market] = true
			listed[market].underlyings++
		}
	}
	return listed
}

// referenceBytes returns the size of the messages that grow with the venue file.
func (l marketListing) referenceBytes(v *venue.Venue, s *venue.Session) int64 {
	const frame = pillar.LenSeqMsg
	var makers int64
	for _, id := range s.Firms {
		if v.Firms[id-1].MarketMaker && !s.Risk {
			makers++
		}
	}
	bytes := int64(len(s.Firms))*(frame+pillar.LenMPIDConfiguration) + makers*(frame+pillar.LenMMIDConfiguration)
	if !s.Market.IsOptions() {
		return bytes + l.symbols*(frame+pillar.LenEqSymbolReferenceData)
	}
	perUnderlying := frame + pillar.LenOptUnderlyingSymbolReferenceData + makers*(frame+pillar.LenOptMarketMakerAppointment)
	return bytes + l.symbols*(frame+pillar.LenOptSeriesReferenceData) + l.underlyings*perUnderlying
}
