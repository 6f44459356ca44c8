package shard

import (
	"encoding/binary"

	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/venue"
	"github.com/curb/curb/wire/pillar"
)

// optionsMessage runs a request of the options gateway, if it is one.
func (s *State) optionsMessage(kind pillar.MsgType, b []byte) bool {
	switch kind {
	case pillar.TypeOptNewBulkQuote, pillar.TypeOptNewBulkQuoteWithOrderID:
		s.bulkQuote(kind, b)
	case pillar.TypeOptNewOrderOrCancelReplace:
		s.optionsOrder(b)
	case pillar.TypeOptOrderCancelRequest:
		var m pillar.OptOrderCancelRequest
		err := m.Decode(b)
		s.request.name(pillar.RejectCancel, m.SymbolID, m.MPID, m.ClOrdID, m.OrigClOrdID)
		if firm, symbol, ok := s.resolve(err); ok {
			s.cancel(firm, symbol)
		}
	case pillar.TypeOptOrderModifyRequest:
		s.optionsModify(b)
	case pillar.TypeOptBulkCancelRequest, pillar.TypeOptBulkCancelRequestBySubID:
		s.optionsBulkCancel(kind, b)
	case pillar.TypeOptNewOrderCross:
		s.cross(b)
	case pillar.TypeOptNewComplexSeriesRequest:
		s.complexSeries(b)
	default:
		return false
	}
	return true
}

func (s *State) optionsModify(b []byte) {
	var m pillar.OptOrderModifyRequest
	err := m.Decode(b)
	s.request.name(pillar.RejectModify, m.SymbolID, m.MPID, m.ClOrdID, m.OrigClOrdID)
	if m.Side != 0 {
		s.reject(pillar.ReasonInvalidSide)
	} else if m.LocateReqd != 0 {
		s.reject(pillar.ReasonInvalidLocateReqd)
	} else if firm, symbol, ok := s.resolve(err); ok {
		s.modify(firm, symbol, m.OrderQty)
	}
}

func (s *State) optionsOrder(b []byte) {
	m, o := &s.arrival.opt, &s.arrival.order
	*m = pillar.OptNewOrderOrCancelReplace{}
	err := m.Decode(b)
	s.request.name(pillar.RejectOrder, m.SymbolID, m.MPID, m.ClOrdID, m.OrigClOrdID)
	s.request.userData = m.UserData
	firm, symbol, ok := s.resolve(err)
	if !ok {
		return
	}
	bits := m.BitfieldOrderInstructions
	*o = core.Order{
		Symbol: symbol, Firm: firm, Side: coreSide(bits.Side()), Quantity: core.Quantity(m.OrderQty),
		Customer: bits.CustomerOrFirm() == pillar.ForCustomer,
	}
	s.tickets[0] = optionsTicket(m)
	in, legs := optionsInstructions(bits), 0
	if s.listings[symbol].isStrategy() {
		in, legs = in.unrouted(), s.strategyOf(symbol).count
		s.tickets[0].flags, s.extras[0] = complexOrder, extra{strategy: symbol, closingLegs: uint16(m.LegOpenClose)}
	}
	var sub uint32
	if bits.SubIDIndicator() == 0 {
		sub = binary.LittleEndian.Uint32(s.tickets[0].subID[:])
	}
	m.BitfieldOrderInstructions.SetSelfTradeType(s.identify(o, bits.SelfTradeType(), sub))
	reason := checkOptionsOrder(m, s.firms[firm].marketMaker, pillar.SpecialNone, legs)
	if reason == 0 && m.AuctionID != 0 {
		reason = s.checkAuctionID(symbol, m.AuctionID)
	}
	if reason == 0 && m.HasAddOn {
		reason = s.takeAddOn(o, &m.AddOn)
	}
	if reason == 0 {
		reason = in.apply(o, m.Price)
	}
	s.enter(reason)
}

func optionsTicket(m *pillar.OptNewOrderOrCancelReplace) ticket {
	bits := m.BitfieldOrderInstructions
	return ticket{
		limit: m.Price, marketMaker: m.MarketMaker, subID: m.MPSubID.Canonical(),
		side: bits.Side(), capacity: bits.CustomerOrFirm(), position: bits.OpenClose(),
	}
}

func optionsInstructions(bits pillar.OptOrderBits) instructions {
	return instructions{
		bits.OrdType(), bits.TimeInForce(), bits.RoutingInst(), bits.CancelInsteadOfReprice(),
		bits.ExecInst(), bits.ExtendedExecInst(), bits.SelfTradeType(), bits.ProactiveIfLocked(),
	}
}

func (s *State) takeAddOn(o *core.Order, addOn *pillar.OptOptionalOrderAddOn) pillar.ReasonCode {
	if addOn.StopPx != 0 {
		return pillar.ReasonInvalidStopPx
	}
	if to := addOn.DeliverToCompID.Canonical(); to != (pillar.ZChar5{}) {
		o.Directed = s.directory.Firm(0, pillar.MPID(to[:4]))
		if to[4] != 0 || !s.firms[o.Directed].marketMaker || s.sender.settings.Market != venue.AMXO {
			return pillar.ReasonInvalidDeliverToCompID
		}
	}
	o.Show = core.Quantity(addOn.MaxFloor)
	s.tickets[0].flags |= hasAddOn
	s.addOns[0] = *addOn
	return 0
}

// checkOptionsOrder vets the fields that only the options gateway has. An order
// in a single series has 0 legs.
func checkOptionsOrder(m *pillar.OptNewOrderOrCancelReplace, marketMaker bool, special pillar.SpecialOrdType, legs int) pillar.ReasonCode {
	bits := m.BitfieldOrderInstructions
	capacity, security := bits.CustomerOrFirm(), pillar.SecuritySingleLeg
	if legs > 0 {
		security = pillar.SecurityComplex
	}
	switch {
	case bits.Side() != pillar.SideBuy && bits.Side() != pillar.SideSell:
		return pillar.ReasonInvalidSide
	case bits.Reserved() != 0 || bits.SubIDIndicator() > 1 || m.AuctionID != 0 && bits.TimeInForce() != pillar.TIFGTX:
		return pillar.ReasonUnsupportedOrderType
	case bits.SecurityType() != security:
		return pillar.ReasonInvalidSecurityType
	// A market maker's TPID trades as nothing else, and no other firm has its standing.
	case capacity < pillar.ForCustomer || capacity > pillar.ForProfessional, marketMaker != (capacity == pillar.ForMarketMaker):
		return pillar.ReasonInvalidCustomerOrFirm
	case bits.OpenClose() > pillar.PositionClose || bits.OpenClose() == pillar.PositionNone && legs == 0:
		return pillar.ReasonInvalidOpenClose
	case bits.SpecialOrdType() != special:
		return pillar.ReasonInvalidSpecialOrdType
	case bits.LocateReqd() != 0:
		return pillar.ReasonInvalidLocateReqd
	case bits.RetailIndicator() != pillar.No:
		return pillar.ReasonInvalidRetailIndicator
	case bits.AttributedQuote() != 0 && bits.AttributedQuote() != uint8(pillar.BOLDOff):
		return pillar.ReasonInvalidAttributedQuote
	case bits.OrderCapacity() != 0:
		return pillar.ReasonInvalidOrderCapacity
	case bits.InterestType() != 0:
		return pillar.ReasonInvalidInterestType
	case bits.TradingSessionID() != pillar.TradingCore:
		return pillar.ReasonInvalidTradingSessionID
	case m.MinQty != 0:
		return pillar.ReasonInvalidMinQty
	case m.LegOpenClose>>legs != 0:
		return pillar.ReasonInvalidLegOpenClose
	}
	return 0
}
