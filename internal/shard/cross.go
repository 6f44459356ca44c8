package shard

import (
	"github.com/curb/curb/core"
	"github.com/curb/curb/wire/pillar"
)

// crossing is the NewOrderCross being run. Index 0 is its Exposed half.
type crossing struct {
	message  pillar.OptNewOrderCross
	cross    core.Cross
	accepted int // how many halves
}

func (x *crossing) half(i int) (*pillar.OptNewOrderOrCancelReplace, *core.Order) {
	if i == 0 {
		return &x.message.Exposed, &x.cross.Order
	}
	return &x.message.Covered, &x.cross.Contra
}

func (x *crossing) kind() pillar.SpecialOrdType {
	return x.message.Exposed.BitfieldOrderInstructions.SpecialOrdType()
}

func (s *State) cross(b []byte) {
	x := &s.crossing
	*x = crossing{}
	reason := pillar.ReasonUnsupportedOrderType
	if x.message.Decode(b) == nil {
		reason = x.check()
	}
	for i := 0; i < 2 && reason == 0; i++ {
		reason = s.takeHalf(i)
	}
	if reason != 0 {
		s.rejectCross(reason)
		return
	}
	if x.kind() == pillar.SpecialQCC {
		s.matcher.QCC(&x.cross)
	} else {
		s.matcher.StartCube(&x.cross)
	}
	s.flush()
}

// check vets how the halves go together, and reads the guarantee.
func (x *crossing) check() pillar.ReasonCode {
	m, qcc := &x.message, x.kind() == pillar.SpecialQCC
	first, second := m.Exposed.BitfieldOrderInstructions, m.Covered.BitfieldOrderInstructions
	switch {
	case !qcc && x.kind() != pillar.SpecialCUBE:
		return pillar.ReasonInvalidSpecialOrdType
	case m.CrossID == 0:
		return pillar.ReasonInvalidCrossID
	case m.AllocationPct != 0:
		return pillar.ReasonInvalidAllocationPct
	case m.Exposed.SymbolID != m.Covered.SymbolID:
		return pillar.ReasonInvalidSymbolSeries
	case first.Side() == second.Side():
		return pillar.ReasonInvalidSide
	case m.Exposed.OrderQty != m.Covered.OrderQty:
		return pillar.ReasonInvalidOrderQty
	case first.OrdType() != pillar.OrdTypeLimit || qcc && second.OrdType() != pillar.OrdTypeLimit:
		return pillar.ReasonInvalidOrdType
	case qcc && m.Exposed.Price != m.Covered.Price, second.OrdType() == pillar.OrdTypeMarket && m.Covered.Price != 0:
		return pillar.ReasonInvalidPrice
	}
	switch second.OrdType() {
	case pillar.OrdTypeLimit:
		x.cross.Guarantee = core.Stop
	case pillar.OrdTypeMarket:
		x.cross.Guarantee = core.AutoMatch
	case pillar.OrdTypeAutoMatch:
		x.cross.Guarantee = core.AutoMatchLimit
	default:
		return pillar.ReasonInvalidOrdType
	}
	return 0
}

// nameHalf makes the request one half of the cross.
func (s *State) nameHalf(i int) {
	m, _ := s.crossing.half(i)
	s.request.name(pillar.RejectCross, m.SymbolID, m.MPID, m.ClOrdID, 0)
	s.request.userData = m.UserData
}

func (s *State) takeHalf(i int) pillar.ReasonCode {
	s.nameHalf(i)
	m, o := s.crossing.half(i)
	bits, firm, market := m.BitfieldOrderInstructions, s.directory.Firm(s.sender.id, m.MPID), s.sender.settings.Market
	symbol, listed := s.symbol(market, m.SymbolID)
	switch {
	case firm == 0:
		return pillar.ReasonInvalidMPID
	case !listed:
		return s.whyUnlisted(market, m.SymbolID)
	case s.listings[symbol].isStrategy():
		return pillar.ReasonInvalidSecurityType
	case m.OrigClOrdID != 0 || m.HasAddOn:
		return pillar.ReasonUnsupportedOrderType
	case bits.TimeInForce() != pillar.TIFDay && bits.TimeInForce() != pillar.TIFIOC:
		return pillar.ReasonInvalidTimeInForce
	}
	key := orderKey(s.sender.id, firm, m.ClOrdID)
	*o = core.Order{
		ID: key.ID, Owner: key.Owner, Symbol: symbol, Firm: firm, Side: coreSide(bits.Side()),
		Quantity: core.Quantity(m.OrderQty), Customer: bits.CustomerOrFirm() == pillar.ForCustomer,
	}
	reason := checkOptionsOrder(m, s.firms[firm].marketMaker, s.crossing.kind(), 0)
	if reason == 0 {
		// As an IOC, it is not held to the firm's limit of open orders.
		in := optionsInstructions(bits).unrouted()
		in.ordType, in.timeInForce = pillar.OrdTypeLimit, pillar.TIFIOC
		reason = in.apply(o, m.Price)
	}
	if reason == 0 {
		reason = s.checkOrder(o)
	}
	return reason
}

func (s *State) rejectCross(reason pillar.ReasonCode) {
	for i := range 2 {
		s.nameHalf(i)
		s.reject(reason)
	}
}

// reportAccept gives the next half its ticket and its ack.
func (s *State) reportAccept(e *core.Event) {
	x, t := &s.crossing, &s.tickets[0]
	m, o := x.half(x.accepted)
	*t = optionsTicket(m)
	t.orderID, t.clOrdID, t.userData, t.flags = s.newOrderID(), m.ClOrdID, m.UserData, paired
	s.extras[0] = extra{crossID: x.message.CrossID, crossType: pillar.CrossType(x.kind()), crossSide: pillar.CrossSideExposed}
	clearing := pillar.OptOptionalOrderAddOn{
		ClearingFirm: x.message.ClearingFirmExposed, ClearingAccount: x.message.ClearingAccountExposed, OptionalData: x.message.OptionalDataExposed,
	}
	if x.accepted++; x.accepted == 2 {
		s.extras[0].crossSide = pillar.CrossSideCovered
		clearing = pillar.OptOptionalOrderAddOn{
			ClearingFirm: x.message.ClearingFirmCovered, ClearingAccount: x.message.ClearingAccountCovered, OptionalData: x.message.OptionalDataCovered,
		}
	}
	s.arrival.opt, s.arrival.order = *m, *o
	if clearing != (pillar.OptOptionalOrderAddOn{}) {
		s.arrival.opt.HasAddOn, s.arrival.opt.AddOn = true, clearing
		s.addOns[0], t.flags = clearing, t.flags|hasAddOn
	}
	s.file(e.Order.Owner, e.Order.Ref)
	s.sendOrderAck(WirePrice(e.Price), true)
}

// reportCrossTrade handles a QCC's trade, and each of a CUBE's.
func (s *State) reportCrossTrade(e *core.Event) {
	deal, liquidity := s.newDealID(s.listings[e.Symbol].market), inCube
	if e.Kind == core.CrossTrade {
		liquidity = inQCC
	}
	s.sendFill(e, &e.Order, &e.Contra, e.Quantity, deal, liquidity)
	s.sendFill(e, &e.Contra, &e.Order, e.Quantity, deal, liquidity)
	if e.Kind == core.CrossTrade {
		s.showExecution(CrossPrint, e, e.Side, &core.Party{})
	} else {
		s.showExecution(CubeExecuted, e, e.Side.Opposite(), &e.Contra)
	}
	s.finishTrade(e)
}

// checkAuctionID holds a response to the CUBE that it names, whose AuctionID is
// its agency order's OrderID.
func (s *State) checkAuctionID(symbol core.SymbolID, id uint64) pillar.ReasonCode {
	if cube, running := s.matcher.Cube(symbol); !running || s.tickets[cube.Agency].orderID != id {
		return ReasonCode(core.NoAuction)
	}
	return 0
}
