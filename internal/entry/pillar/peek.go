package pillar

import (
	"encoding/binary"

	"github.com/curb/curb/internal/command"
	"github.com/curb/curb/internal/request"
	"github.com/curb/curb/internal/venue"
	wire "github.com/curb/curb/wire/pillar"
)

// A message is decoded once, on its shard. Before then, a few of its fields are needed to get it
// there and to warm the cache for it. This file reads those in place, and judges nothing.

// Where every message about one order has these fields, on both gateways.
const (
	symbolIDOffset = 4
	mpidOffset     = 8
)

// Where messages have a ClOrdID. An OrigClOrdID follows each.
const (
	equitiesOrderIDOffset = 17
	optionsOrderIDOffset  = 26
	amendmentIDOffset     = 12 // in a cancel or a modify
)

// Where other messages have what routing needs.
const (
	exposedOffset     = 81
	coveredOffset     = exposedOffset + wire.LenOptNewOrderOrCancelReplace
	firstLegOffset    = 16
	riskControlOffset = 48
	riskActionOffset  = 49
)

// Target returns the shard for a message of a market's gateway, or command.Everywhere. A message
// that names nothing listed goes to shard 0, which rejects it.
func Target(d *command.Directory, market venue.Market, message []byte) uint8 {
	if d.Shards == 1 {
		return 0
	}
	id := uint32At(message, symbolIDOffset)
	switch wire.TypeOf(message) {
	case wire.TypeSessionConfigurationRequest, wire.TypeEqBulkCancelRequest, wire.TypeOptBulkCancelRequest, wire.TypeOptBulkCancelRequestBySubID:
		return command.Everywhere
	case wire.TypeTradingAction:
		if id == 0 {
			return command.Everywhere
		}
	case wire.TypeRiskLimitUpdateRequest, wire.TypeRiskActionRequest:
		if id == 0 || !isLocalRiskRequest(message) {
			return command.Everywhere
		}
		if _, shard, ok := d.Underlying(id); ok && market.IsOptions() {
			return uint8(shard)
		}
	case wire.TypeOptNewOrderCross:
		id = uint32At(message, exposedOffset+symbolIDOffset)
	case wire.TypeOptNewComplexSeriesRequest:
		id = uint32At(message, firstLegOffset)
	case wire.TypeOptNewBulkQuote, wire.TypeOptNewBulkQuoteWithOrderID:
		for at := wire.LenOptNewBulkQuote; at < len(message); at += wire.LenOptQuote {
			if _, shard, ok := d.Symbol(market, uint32At(message, at)); ok {
				return uint8(shard)
			}
		}
		return 0
	}
	return d.Target(market, id)
}

// isLocalRiskRequest reports whether only the shard of a risk request's symbol keeps what it is about.
// Every shard keeps each kill switch.
func isLocalRiskRequest(message []byte) bool {
	if len(message) <= riskActionOffset || !ControlOf(wire.RiskControlType(message[riskControlOffset])).NamesSymbol() {
		return false
	}
	return wire.TypeOf(message) == wire.TypeRiskLimitUpdateRequest || !commandOf(wire.RiskActionType(message[riskActionOffset])).IsKillSwitch()
}

// Weight returns how many messages one counts as against its session's throttle.
func Weight(market venue.Market, message []byte) int {
	const riskUpdate, updateOfAllUnderlyings = 50, 5000
	switch {
	case wire.TypeOf(message) != wire.TypeRiskLimitUpdateRequest || len(message) <= riskControlOffset:
		return 1
	case market.IsOptions() && uint32At(message, symbolIDOffset) == 0 && ControlOf(wire.RiskControlType(message[riskControlOffset])).IsActivity():
		return updateOfAllUnderlyings
	}
	return riskUpdate
}

// NewClOrdID returns the ClOrdID that a message would give an open order, or 0. For a cross it
// is the higher of the two.
func NewClOrdID(message []byte) uint64 {
	switch wire.TypeOf(message) {
	case wire.TypeEqNewOrderOrCancelReplace:
		return uint64At(message, equitiesOrderIDOffset)
	case wire.TypeOptNewOrderOrCancelReplace:
		return uint64At(message, optionsOrderIDOffset)
	case wire.TypeEqOrderModifyRequest, wire.TypeOptOrderModifyRequest:
		return uint64At(message, amendmentIDOffset)
	case wire.TypeOptNewOrderCross:
		if len(message) >= wire.LenOptNewOrderCross {
			return max(uint64At(message, exposedOffset+optionsOrderIDOffset), uint64At(message, coveredOffset+optionsOrderIDOffset))
		}
	}
	return 0
}

// Glimpse fills in g from an order, a cancel or a modify, and returns false for any other message.
func Glimpse(g *request.Glimpse, message []byte) bool {
	const (
		equitiesBitsOffset, equitiesPriceOffset = 33, 41
		optionsBitsOffset, optionsPriceOffset   = 50, 58 // of the upper half of the bits
	)
	var ids []byte
	switch kind := wire.TypeOf(message); {
	case kind == wire.TypeEqNewOrderOrCancelReplace && len(message) >= wire.LenEqNewOrderOrCancelReplace:
		ids, g.Price = message[equitiesOrderIDOffset:], request.Price(uint64At(message, equitiesPriceOffset))
		g.Side = request.Side(wire.EqOrderBits(uint64At(message, equitiesBitsOffset)).Side())
	case kind == wire.TypeOptNewOrderOrCancelReplace && len(message) >= wire.LenOptNewOrderOrCancelReplace:
		ids, g.Price = message[optionsOrderIDOffset:], request.Price(uint64At(message, optionsPriceOffset))
		g.Side = request.Side(wire.OptOrderBits{Hi: uint64At(message, optionsBitsOffset)}.Side())
	case len(message) == wire.LenEqOrderCancelRequest || len(message) == wire.LenEqOrderModifyRequest:
		ids, g.Price, g.Side = message[amendmentIDOffset:], 0, request.NoSide
	default:
		return false
	}
	if g.ClOrdID = binary.LittleEndian.Uint64(ids[8:]); g.ClOrdID == 0 {
		g.ClOrdID = binary.LittleEndian.Uint64(ids)
	}
	g.SymbolID, g.MPID = uint32At(message, symbolIDOffset), request.MPID(message[mpidOffset:])
	return true
}

// firmsIn returns the MPIDs for which a message would trade, as far as it is long enough to say.
func firmsIn(message []byte) (firms [2]request.MPID) {
	var offsets [2]int
	switch wire.TypeOf(message) {
	case wire.TypeEqNewOrderOrCancelReplace, wire.TypeOptNewOrderOrCancelReplace:
		offsets[0] = mpidOffset
	case wire.TypeOptNewBulkQuote, wire.TypeOptNewBulkQuoteWithOrderID:
		offsets[0] = wire.LenHeader
	case wire.TypeOptNewOrderCross:
		offsets = [2]int{exposedOffset + mpidOffset, coveredOffset + mpidOffset}
	}
	for i, at := range offsets {
		if at != 0 && len(message) >= at+len(firms[i]) {
			firms[i] = request.MPID(message[at:])
		}
	}
	return firms
}

// uint32At and uint64At return 0 for a message that is too short.

func uint32At(message []byte, at int) uint32 {
	if len(message) < at+4 {
		return 0
	}
	return binary.LittleEndian.Uint32(message[at:])
}

func uint64At(message []byte, at int) uint64 {
	if len(message) < at+8 {
		return 0
	}
	return binary.LittleEndian.Uint64(message[at:])
}
