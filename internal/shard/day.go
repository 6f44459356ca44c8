package shard

import (
	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/venue"
	"github.com/curb/curb/wire/pillar"
)

// States, auctions and the turn of the day. The matcher's errors are dropped
// here, since it gives them only for a symbol that is not listed.

// Day returns how many StartDay commands the shard has run.
func (s *State) Day() uint32 { return s.day }

// DayEnded reports whether an EndDay has run, and no StartDay since.
func (s *State) DayEnded() bool { return s.dayEnded }

func (s *State) act(symbol core.SymbolID, action pillar.Action) pillar.ReasonCode {
	switch action {
	case pillar.ActionHalt:
		_ = s.matcher.Halt(symbol)
	case pillar.ActionOpen:
		_ = s.matcher.Open(symbol)
	case pillar.ActionClose:
		_ = s.matcher.Close(symbol)
	default:
		return pillar.ReasonUnsupportedOrderType
	}
	s.flush()
	return 0
}

// actOnMarket closes strategies before their legs and opens them after, so that
// none trades against a market that is half there. Halting the legs stops them.
func (s *State) actOnMarket(market venue.Market, action pillar.Action) {
	each := func(strategies bool) {
		for i := range s.listings {
			if l := &s.listings[i]; l.market == market && l.isStrategy() == strategies {
				s.act(core.SymbolID(i), action)
			}
		}
	}
	if action == pillar.ActionClose {
		each(true)
	}
	if each(false); action == pillar.ActionOpen {
		each(true)
	}
}

func (s *State) closeAll() {
	for market := range venue.Markets {
		s.actOnMarket(market, pillar.ActionClose)
	}
	// The day's last trades decide its close, and are no last sale of the next.
	s.tape.dueNanos = 0
	s.runTape()
}

func (s *State) endDay() {
	if s.closeAll(); !s.dayEnded {
		s.eachCarriedOrder(s.sendDoneForDay)
	}
	for i := 1; i < len(s.sessions); i++ {
		s.sessions[i].Seq, s.sessions[i].announced = 0, announced{}
	}
	s.dayEnded = true
}

func (s *State) startDay() {
	s.closeAll()
	for i := range s.listings {
		_ = s.matcher.StartDay(core.SymbolID(i), 0)
		s.flush()
	}
	s.matcher.ResetExecuted()
	for i := range s.firms {
		if s.firms[i].limits.GrossCredit != 0 {
			s.nextEpoch(core.FirmID(i))
		}
	}
	s.eachCarriedOrder(s.sendRestatement)
	s.day, s.dayEnded = s.day+1, false
}

// eachCarriedOrder visits the options sessions' GTC orders. The equities gateway
// has no message for one that stays.
func (s *State) eachCarriedOrder(visit func(core.Ref)) {
	for i := range s.sessions {
		for ref := s.sessions[i].orders.first; ref != 0 && s.sessions[i].options; ref = s.tickets[ref].next {
			if s.tickets[ref].flags&goodTillCancel != 0 {
				visit(ref)
			}
		}
	}
}

func (s *State) sendDoneForDay(ref core.Ref) {
	o, _ := s.matcher.Describe(ref)
	t := &s.tickets[ref]
	e := core.Event{Symbol: o.Symbol, Order: core.Party{Owner: o.Owner, Ref: ref, Open: o.Quantity}}
	s.sendCut(&e, cut{ack: pillar.AckDoneForDay, reason: pillar.ReasonDoneForDay, total: t.filled + uint32(o.Quantity), price: t.limit})
}

func (s *State) sendRestatement(ref core.Ref) {
	o, _ := s.matcher.Describe(ref)
	t, to := &s.tickets[ref], SessionOf(o.Owner)
	m := pillar.OptOrderAck{
		TransactTime: s.nowNanos, SymbolID: s.listings[o.Symbol].id, MPID: s.firms[o.Firm].mpid, MarketMaker: t.marketMaker,
		MPSubID: t.subID, ClOrdID: t.clOrdID, BitfieldOrderInstructions: restatedBits(&o.Order, t), Price: t.limit,
		OrderQty: t.filled + uint32(o.Quantity), UserData: t.userData, OrderID: t.orderID, LeavesQty: uint32(o.Quantity),
		WorkingPrice: WirePrice(o.Working), WorkingAwayFromDisplay: wireBool(o.Display != o.Working),
		PreLiquidityIndicator: noPreLiquidity, AckType: pillar.AckGTCRestatement,
	}
	if t.flags&complexOrder != 0 {
		m.BitfieldOrderInstructions.SetSecurityType(pillar.SecurityComplex)
		m.LegOpenClose = uint64(s.extras[ref].closingLegs)
	}
	if t.flags&hasAddOn != 0 {
		m.HasAddOn, m.AddOn = true, s.addOns[ref]
	}
	s.send(to, m.Append(s.begin(to)))
}

// restatedBits words a GTC order's terms in the usual encoding for its type.
func restatedBits(o *core.Order, t *ticket) (bits pillar.OptOrderBits) {
	bits.SetSide(t.side)
	bits.SetCustomerOrFirm(t.capacity)
	bits.SetOpenClose(t.position)
	bits.SetSecurityType(pillar.SecuritySingleLeg)
	bits.SetTimeInForce(pillar.TIFGTC)
	bits.SetTradingSessionID(pillar.TradingCore)
	bits.SetSelfTradeType(max(pillar.SelfTradeType(o.SelfTrade), pillar.SelfTradeNone))
	if bits.SetOrdType(pillar.OrdTypeLimit); o.Price == core.Market {
		bits.SetOrdType(pillar.OrdTypeMarket)
	}
	if o.Type != core.Limit {
		bits.SetRoutingInst(pillar.RoutingNonRoutable)
	}
	switch o.Type {
	case core.PNP, core.ALO:
		bits.SetCancelInsteadOfReprice(pillar.RepriceCancel)
	case core.PNPB:
		bits.SetCancelInsteadOfReprice(pillar.RepricePNPBlind)
	case core.Hidden:
		bits.SetExecInst(pillar.ExecNonDisplayed)
	}
	if o.Type == core.ALO || o.Type == core.RALO {
		bits.SetExtendedExecInst(pillar.ExtendedALONonTaking)
	}
	return bits
}

func (s *State) reportState(e *core.Event) {
	s.listings[e.Symbol].state, s.listings[e.Symbol].imbalanced = e.State, false
	s.showState(e.Symbol)
	s.watchImbalance(e.Symbol)
}

// reportAuction takes a trade's number for the print of the whole.
func (s *State) reportAuction(e *core.Event) {
	s.tradeIDs++
	if s.displays(e.Symbol) {
		c := s.change(AuctionPrint, e.Symbol, core.Buy, 0)
		c.State, c.Price, c.Volume, c.TradeID = e.State, e.Price, e.Volume, s.tradeIDs
	}
}

func (s *State) reportAuctionTrade(e *core.Event) {
	listing, liquidity := &s.listings[e.Symbol], inOpeningAuction
	if listing.state == core.Open {
		liquidity = inClosingAuction
	}
	deal := s.newDealID(listing.market)
	s.sendFill(e, &e.Order, &e.Contra, e.Quantity, deal, liquidity)
	s.sendFill(e, &e.Contra, &e.Order, e.Quantity, deal, liquidity)
	s.showExecution(AuctionFill, e, e.Side, &e.Order)
	s.showExecution(AuctionFill, e, e.Side.Opposite(), &e.Contra)
	s.finishTrade(e)
}
