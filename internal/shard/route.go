package shard

import (
	"encoding/binary"

	"github.com/curb/curb/internal/venue"
	"github.com/curb/curb/wire/pillar"
)

// Routing reads a few fields in place and decodes nothing. A message that it
// cannot place goes to shard 0, which rejects it.

// Target returns the shard for a session's message, or Everywhere.
func (d *Directory) Target(market venue.Market, message []byte) uint8 {
	if d.Shards == 1 {
		return 0
	}
	id := uint32At(message, symbolIDOffset)
	switch pillar.TypeOf(message) {
	case pillar.TypeSessionConfigurationRequest, pillar.TypeEqBulkCancelRequest,
		pillar.TypeOptBulkCancelRequest, pillar.TypeOptBulkCancelRequestBySubID:
		return Everywhere
	case pillar.TypeTradingAction:
		if id == 0 {
			return Everywhere
		}
	case pillar.TypeRiskLimitUpdateRequest, pillar.TypeRiskActionRequest:
		if id == 0 || len(message) <= riskControlOffset || !isSymbolControl(pillar.RiskControlType(message[riskControlOffset])) {
			return Everywhere
		}
		if index, ok := d.underlying(id); ok && market.IsOptions() {
			return uint8(index % d.Shards)
		}
	case pillar.TypeOptNewOrderCross:
		id = uint32At(message, exposedOffset+symbolIDOffset)
	case pillar.TypeOptNewComplexSeriesRequest:
		id = uint32At(message, firstLegOffset)
	case pillar.TypeOptNewBulkQuote, pillar.TypeOptNewBulkQuoteWithOrderID:
		for at := pillar.LenOptNewBulkQuote; at < len(message); at += pillar.LenOptQuote {
			if _, shard, ok := d.Symbol(market, uint32At(message, at)); ok {
				return uint8(shard)
			}
		}
		return 0
	}
	_, shard, listed := d.Symbol(market, id)
	if !listed && id >= venue.FirstStrategyID && shardOfStrategy(id) < d.Shards {
		shard = shardOfStrategy(id)
	}
	return uint8(shard)
}

// Where the order messages of both gateways have these fields.
const (
	symbolIDOffset = 4
	mpidOffset     = 8
)

// Where other messages have theirs.
const (
	exposedOffset     = 81
	coveredOffset     = exposedOffset + pillar.LenOptNewOrderOrCancelReplace
	optClOrdIDOffset  = 26
	firstLegOffset    = 16
	riskControlOffset = 48
)

// NewClOrdID returns the ClOrdID that a message would give an open order, or 0.
// For a cross it is the higher of the two.
func NewClOrdID(message []byte) uint64 {
	var at int
	switch pillar.TypeOf(message) {
	case pillar.TypeEqNewOrderOrCancelReplace:
		at = 17
	case pillar.TypeOptNewOrderOrCancelReplace:
		at = optClOrdIDOffset
	case pillar.TypeOptNewOrderCross:
		if len(message) < pillar.LenOptNewOrderCross {
			return 0
		}
		return max(halfID(message[exposedOffset:]), halfID(message[coveredOffset:]))
	case pillar.TypeEqOrderModifyRequest, pillar.TypeOptOrderModifyRequest:
		at = 12
	default:
		return 0
	}
	if len(message) < at+8 {
		return 0
	}
	return binary.LittleEndian.Uint64(message[at:])
}

func halfID(half []byte) uint64 { return binary.LittleEndian.Uint64(half[optClOrdIDOffset:]) }

func uint32At(message []byte, at int) uint32 {
	if len(message) < at+4 {
		return 0
	}
	return binary.LittleEndian.Uint32(message[at:])
}

// probe tells the gateway whether a message's ClOrdID is open here. It changes
// nothing that a reply depends on.
func (s *State) probe(c Command) {
	var open bool
	isOpen := func(order []byte, id uint64) bool {
		firm := s.directory.Firm(c.Session(), pillar.MPID(order[mpidOffset:]))
		return s.matcher.Lookup(orderKey(c.Session(), firm, id)) != 0
	}
	switch b, id := c.Payload(), NewClOrdID(c.Payload()); {
	case id == 0:
	case pillar.TypeOf(b) != pillar.TypeOptNewOrderCross:
		open = isOpen(b, id)
	default:
		exposed, covered := b[exposedOffset:], b[coveredOffset:]
		open = isOpen(exposed, halfID(exposed)) || isOpen(covered, halfID(covered))
	}
	s.sendOn(c.Session(), ProbeAnswer, 0, append(s.begin(c.Session()), byte(wireBool(open))))
}
