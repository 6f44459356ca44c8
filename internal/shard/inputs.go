package shard

import (
	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/venue"
	"github.com/curb/curb/wire/pillar"
)

// The outside market: what a feed session or the operator says of it, and the
// venue's stand-ins where nobody does.

func (s *State) sessionInput(b []byte) {
	reason := s.input(s.sender.settings.Market, b, s.sender.settings.Feed)
	ack := pillar.InputAck{TransactTime: s.nowNanos, SymbolID: s.request.symbolID, ClOrdID: s.request.clOrdID, ReasonCode: reason}
	s.answer(GT, ack.Append(s.begin(s.sender.id)))
}

func (s *State) operatorInput(payload []byte) {
	if len(payload) > 0 && venue.Market(payload[0]) < venue.Markets {
		s.input(venue.Market(payload[0]), payload[1:], true)
	}
}

func (s *State) input(market venue.Market, b []byte, permitted bool) pillar.ReasonCode {
	var away pillar.AwayQuote
	var sale pillar.LastSale
	var action pillar.TradingAction
	r, kind := &s.request, pillar.TypeOf(b)
	switch {
	case away.Decode(b) == nil:
		r.symbolID, r.clOrdID = away.SymbolID, away.ClOrdID
	case sale.Decode(b) == nil:
		r.symbolID, r.clOrdID = sale.SymbolID, sale.ClOrdID
	case action.Decode(b) == nil:
		r.symbolID, r.clOrdID = action.SymbolID, action.ClOrdID
	default:
		return pillar.ReasonUnsupportedOrderType
	}
	symbol, listed := s.symbol(market, r.symbolID)
	var err error
	switch {
	case !permitted:
		return pillar.ReasonInvalidPermissionForSenderCompID
	case kind == pillar.TypeTradingAction && r.symbolID == 0 && s.sender.id == 0:
		s.actOnMarket(market, action.Action)
	case !listed:
		return s.whyUnlisted(market, r.symbolID)
	case kind == pillar.TypeTradingAction:
		return s.act(symbol, action.Action)
	case kind == pillar.TypeLastSale:
		err = s.matcher.SetLastSale(symbol, CorePrice(sale.Price))
	default:
		err = s.matcher.SetAway(symbol,
			core.Level{Price: CorePrice(away.BidPrice), Size: uint64(away.BidQty)},
			core.Level{Price: CorePrice(away.OfferPrice), Size: uint64(away.OfferQty)})
	}
	if s.flush(); err != nil {
		return pillar.ReasonInvalidPrice
	}
	return 0
}

// awayMarket is the built-in router: it fills this percentage of what it gets.
type awayMarket uint32

func (percent awayMarket) Route(_ core.SymbolID, _ core.Side, size core.Quantity, _ core.Price) core.Quantity {
	return core.Quantity(uint64(size) * uint64(percent) / 100)
}

// tape feeds the venue's own equity trades back as last sales.
type tape struct {
	symbols  []core.SymbolID // those with an untaped trade
	dueNanos int64
}

func (s *State) noteTrade(symbol core.SymbolID, price core.Price) {
	listing, interval := &s.listings[symbol], s.Venue().Away.TapeInterval
	if interval == 0 || listing.market.IsOptions() {
		return
	}
	if len(s.tape.symbols) == 0 {
		s.tape.dueNanos = s.nowNanos + int64(interval)
	}
	if listing.untaped == 0 {
		s.tape.symbols = append(s.tape.symbols, symbol)
	}
	listing.untaped = price
}

// runTape leaves the trades that a new last sale sets off for the next round.
func (s *State) runTape() {
	if len(s.tape.symbols) == 0 || s.nowNanos < s.tape.dueNanos {
		return
	}
	again := s.tape.symbols[:0]
	for _, symbol := range s.tape.symbols {
		listing := &s.listings[symbol]
		price := listing.untaped
		_ = s.matcher.SetLastSale(symbol, price) // a collar beyond the highest price is not followed
		if s.flush(); listing.untaped != price {
			again = append(again, symbol)
		} else {
			listing.untaped = 0
		}
	}
	s.tape.symbols, s.tape.dueNanos = again, s.nowNanos+int64(s.Venue().Away.TapeInterval)
}
