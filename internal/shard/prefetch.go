package shard

import (
	"encoding/binary"

	"github.com/curb/curb/core"
	"github.com/curb/curb/wire/pillar"
)

// prefetch tells the matcher what a group of commands is about to ask of it. It
// reads a few fields in place and checks none: a wrong hint costs only time.
func (s *State) prefetch(group []Command) {
	hints := s.hints[:0]
	for _, c := range group {
		message := c.Payload()
		var id, price uint64
		var side pillar.Side
		switch kind := pillar.TypeOf(message); {
		case c.Kind() != Message:
			continue
		case kind == pillar.TypeEqNewOrderOrCancelReplace && len(message) >= pillar.LenEqNewOrderOrCancelReplace:
			id, price = namedOrder(message[17:]), binary.LittleEndian.Uint64(message[41:])
			side = pillar.EqOrderBits(binary.LittleEndian.Uint64(message[33:])).Side()
		case kind == pillar.TypeOptNewOrderOrCancelReplace && len(message) >= pillar.LenOptNewOrderOrCancelReplace:
			id, price = namedOrder(message[26:]), binary.LittleEndian.Uint64(message[58:])
			side = pillar.OptOrderBits{Hi: binary.LittleEndian.Uint64(message[50:])}.Side()
		case len(message) == pillar.LenEqOrderCancelRequest || len(message) == pillar.LenEqOrderModifyRequest:
			id = namedOrder(message[12:]) // both gateways lay these out alike
		default:
			continue
		}
		session := &s.sessions[c.Session()]
		symbol, _ := s.symbol(session.settings.Market, uint32At(message, symbolIDOffset))
		firm := s.directory.Firm(session.id, pillar.MPID(message[mpidOffset:]))
		hints = append(hints, core.Hint{
			Key: orderKey(session.id, firm, id), Price: CorePrice(int64(price)), Symbol: symbol, Side: coreSide(side),
		})
	}
	s.matcher.Prefetch(hints)
}

// namedOrder reads a ClOrdID and an OrigClOrdID, and prefers the second.
func namedOrder(ids []byte) uint64 {
	if original := binary.LittleEndian.Uint64(ids[8:]); original != 0 {
		return original
	}
	return binary.LittleEndian.Uint64(ids)
}

// prefetchQuotes does the same for the sides of one bulk quote.
func (s *State) prefetchQuotes(owner core.Owner, quotes []pillar.OptQuote, symbols *[pillar.MaxQuotes]core.SymbolID) {
	if !s.matcher.WantsHints() {
		return
	}
	for i := range quotes {
		side := coreSide(quotes[i].BitFieldQuoteInst.Side())
		s.hints[i] = core.Hint{
			Key: core.Key{ID: core.QuoteID(symbols[i], side), Owner: owner}, Price: CorePrice(quotes[i].Price), Symbol: symbols[i], Side: side,
		}
	}
	s.matcher.Prefetch(s.hints[:len(quotes)])
}
