package feed

import (
	"math"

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
			r.Status = p.askAgain(ch, again.BeginSeqNum, again.EndSeqNum)
		}
	case books.Decode(message) == nil:
		r.SourceID, r.ProductID, r.ChannelID = books.SourceID, books.ProductID, books.ChannelID
		if ch := p.channelFor(&r); ch != nil {
			r.Status = p.askRefresh(refresh{ch: ch}, books.SymbolIndex)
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
		if ch := &p.channels[i]; ch.on() && ch.product == r.ProductID {
			found = ch
		}
	}
	switch {
	case r.SourceID.Canonical() == wire.Text10{}:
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

func (p *Publisher) askAgain(ch *channel, first, last uint32) wire.RequestStatus {
	if first == 0 || last < first || last-first >= wire.MaxRetransmission || last == math.MaxUint32 {
		return wire.RequestBadRange
	}
	select {
	case p.recovery.retransmissions <- retransmission{ch: ch, from: first, to: last + 1}:
		return wire.RequestAccepted
	default:
		return wire.RequestTooMany
	}
}

func (p *Publisher) askRefresh(job refresh, id uint32) wire.RequestStatus {
	job.symbol = allSymbols
	if id != 0 {
		index, _, listed := p.directory().Symbol(job.ch.market, id)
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
