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
	switch pillar.TypeOf(message) {
	case pillar.TypeSessionConfigurationRequest, pillar.TypeEqBulkCancelRequest,
		pillar.TypeOptBulkCancelRequest, pillar.TypeOptBulkCancelRequestBySubID:
		return Everywhere
	case pillar.TypeTradingAction:
		if uint32At(message, symbolIDOffset) == 0 {
			return Everywhere
		}
	case pillar.TypeOptNewBulkQuote, pillar.TypeOptNewBulkQuoteWithOrderID:
		for at := pillar.LenOptNewBulkQuote; at < len(message); at += pillar.LenOptQuote {
			if _, shard, ok := d.Symbol(market, uint32At(message, at)); ok {
				return uint8(shard)
			}
		}
		return 0
	}
	_, shard, _ := d.Symbol(market, uint32At(message, symbolIDOffset))
	return uint8(shard)
}

// Where the order messages of both gateways have these fields.
const (
	symbolIDOffset = 4
	mpidOffset     = 8
)

// NewClOrdID returns the ClOrdID that a message would give an open order, or 0.
func NewClOrdID(message []byte) uint64 {
	var at int
	switch pillar.TypeOf(message) {
	case pillar.TypeEqNewOrderOrCancelReplace:
		at = 17
	case pillar.TypeOptNewOrderOrCancelReplace:
		at = 26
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

func uint32At(message []byte, at int) uint32 {
	if len(message) < at+4 {
		return 0
	}
	return binary.LittleEndian.Uint32(message[at:])
}

// probe tells the gateway whether a message's ClOrdID is open here. It changes
// nothing that a reply depends on.
func (s *State) probe(c Command) {
	var open byte
	if id := NewClOrdID(c.Payload()); id != 0 {
		firm := s.directory.Firm(c.Session(), pillar.MPID(c.Payload()[mpidOffset:]))
		if s.matcher.Lookup(orderKey(c.Session(), firm, id)) != 0 {
			open = 1
		}
	}
	s.sendOn(c.Session(), ProbeAnswer, 0, append(s.begin(c.Session()), open))
}
