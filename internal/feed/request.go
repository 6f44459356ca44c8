package feed

import (
	"bytes"
	"math"

	"github.com/curb/curb/internal/venue"
	wire "github.com/curb/curb/wire/feed"
)

// Request queues one message of a subscriber's, and returns the verdict without
// its RequestSeqNum. Any goroutine may call it.
func (p *Publisher) Request(message []byte) wire.RequestResponse {
	var again wire.RetransmissionRequest
	var books wire.RefreshRequest
	var mappings wire.SymbolIndexMappingRequest
	r := wire.RequestResponse{Status: wire.RequestBadMessage}
	switch {
	case again.Decode(message) == nil:
		r.SourceID, r.ProductID, r.ChannelID = again.SourceID, again.ProductID, again.ChannelID
		r.BeginSeqNum, r.EndSeqNum = again.BeginSeqNum, again.EndSeqNum
		if ch := p.channelFor(&r); ch != nil {
			r.Status = p.askAgain(ch, &again)
		}
	case books.Decode(message) == nil:
		r.SourceID, r.ProductID, r.ChannelID = books.SourceID, books.ProductID, books.ChannelID
		if ch := p.channelFor(&r); ch != nil {
			r.Status = p.askRefresh(refresh{ch: ch, product: books.ProductID}, books.SymbolIndex)
		}
	case mappings.Decode(message) == nil:
		r.SourceID, r.ProductID, r.ChannelID = mappings.SourceID, mappings.ProductID, mappings.ChannelID
		if ch := p.channelFor(&r); ch != nil && mappings.RetransmitMethod == 0 {
			r.Status = p.askRefresh(refresh{ch: ch, mappings: true}, mappings.SymbolIndex)
		}
	}
	p.requests.Add(1)
	if r.Status == wire.RequestAccepted {
		p.alert()
	} else {
		p.refused.Add(1)
	}
	return r
}

// channelFor returns the channel that a request names, or sets why there is none.
func (p *Publisher) channelFor(r *wire.RequestResponse) *channel {
	var found *channel
	for i := range p.channels {
		if ch := &p.channels[i]; ch.on() && ch.serves(r.ProductID) {
			found = ch
		}
	}
	switch {
	case !isSourceID(r.SourceID):
		r.Status = wire.RequestBadSourceID
	case found == nil:
		r.Status = wire.RequestBadProductID
	case r.ChannelID != channelID:
		r.Status = wire.RequestBadChannelID
	default:
		return found
	}
	return nil
}

// isSourceID refuses a blank id, and one with anything but padding after a NUL.
func isSourceID(id wire.Text10) bool {
	id = id.Canonical()
	end := bytes.IndexByte(id[:], 0)
	return end < 0 || end > 0 && end+bytes.Count(id[:], []byte{0}) == len(id)
}

func (p *Publisher) askAgain(ch *channel, m *wire.RetransmissionRequest) wire.RequestStatus {
	first, last := m.BeginSeqNum, m.EndSeqNum
	if first == 0 || last < first || last-first >= wire.MaxRetransmission || last == math.MaxUint32 {
		return wire.RequestBadRange
	}
	select {
	case p.recovery.retransmissions <- retransmission{ch: ch, product: m.ProductID, from: first, to: last + 1}:
		return wire.RequestAccepted
	default:
		return wire.RequestTooMany
	}
}

func (p *Publisher) askRefresh(job refresh, id uint32) wire.RequestStatus {
	job.symbol = allSymbols
	if id != 0 {
		directory := p.directory()
		index, _, listed := directory.Symbol(job.ch.market, id)
		if !listed && job.mappings && job.ch.market.IsOptions() {
			index, listed = firstSeries(directory.Venue, job.ch.market, id)
			job.underlying = true
		}
		if !listed {
			return wire.RequestBadMessage
		}
		job.symbol = int32(index)
	}
	shared, queued := id == 0 && !job.mappings, &p.recovery.everything[job.ch.market][job.ch.lane()]
	if shared && queued.Swap(true) {
		return wire.RequestAccepted
	}
	select {
	case p.recovery.refreshes <- job:
		return wire.RequestAccepted
	default:
		if shared {
			queued.Store(false)
		}
		return wire.RequestTooManyRefreshes
	}
}

// firstSeries finds the series that brings an underlying's mapping to a market's feeds.
func firstSeries(v *venue.Venue, market venue.Market, underlyingID uint32) (index int, listed bool) {
	for i := range v.Symbols {
		if s := &v.Symbols[i]; s.Market() == market && v.Underlyings[s.Underlying].ID == underlyingID {
			return i, true
		}
	}
	return 0, false
}
