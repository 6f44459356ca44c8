package shard

import (
	"github.com/curb/curb/core"
	"github.com/curb/curb/wire/pillar"
)

// instructions are the order bits that both gateways share.
type instructions struct {
	ordType     pillar.OrdType
	timeInForce pillar.TimeInForce
	routing     pillar.RoutingInst
	reprice     pillar.CancelInsteadOfReprice
	exec        pillar.ExecInst
	extended    pillar.ExtendedExecInst
	selfTrade   pillar.SelfTradeType
	proactive   pillar.ProactiveIfLocked
}

// apply sets an order's price, time in force and type, or names the instruction
// that curb does not support.
func (in instructions) apply(o *core.Order, price int64) pillar.ReasonCode {
	switch {
	case in.ordType == pillar.OrdTypeLimit:
		o.Price = CorePrice(price)
	case in.ordType != pillar.OrdTypeMarket:
		return pillar.ReasonInvalidOrdType
	case price != 0:
		return pillar.ReasonInvalidPrice
	default:
		o.Price = core.Market
	}
	switch in.timeInForce {
	case pillar.TIFDay:
		o.TimeInForce = core.Day
	case pillar.TIFIOC:
		o.TimeInForce = core.IOC
	case pillar.TIFGTC:
		o.TimeInForce = core.GTC
	case pillar.TIFAtTheOpening:
		o.TimeInForce = core.AtOpen
	case pillar.TIFOnClose:
		o.TimeInForce = core.OnClose
	case pillar.TIFGTX:
		o.TimeInForce = core.GTX
	default:
		return pillar.ReasonInvalidTimeInForce
	}
	switch {
	case in.selfTrade > pillar.SelfTradeDecrement:
		return pillar.ReasonInvalidNoSelfTrade
	case in.proactive != pillar.ProactiveNo:
		return pillar.ReasonInvalidProactiveIfLocked
	case in.routing > pillar.RoutingRoutable:
		return pillar.ReasonInvalidRoutingInst
	}
	if o.TimeInForce >= core.AtOpen {
		in = in.unrouted()
	}
	var reason pillar.ReasonCode
	o.Type, reason = in.orderType()
	return reason
}

// unrouted is for an order that never routes, so that saying so changes nothing.
func (in instructions) unrouted() instructions {
	if in.routing == pillar.RoutingNonRoutable && in.reprice == pillar.RepriceDefault {
		in.routing = pillar.RoutingNone
	}
	return in
}

func (in instructions) orderType() (core.Type, pillar.ReasonCode) {
	hidden, addOnly := in.exec == pillar.ExecNonDisplayed, in.extended == pillar.ExtendedALONonTaking
	slides := in.reprice == pillar.RepriceDefault || in.reprice == pillar.RepriceOnce
	switch {
	case in.exec != pillar.ExecNone && !hidden:
		return 0, pillar.ReasonInvalidExecInst
	case in.extended != pillar.ExtendedNone && (!addOnly || hidden):
		return 0, pillar.ReasonInvalidExtendedExecInst
	case (hidden || addOnly) && in.routing == pillar.RoutingRoutable:
		return 0, pillar.ReasonInvalidRoutingInst
	case addOnly && slides:
		return core.RALO, 0
	case addOnly && in.reprice == pillar.RepriceCancel:
		return core.ALO, 0
	case hidden && in.reprice == pillar.RepriceDefault:
		return core.Hidden, 0
	case hidden || addOnly:
	case in.routing != pillar.RoutingNonRoutable:
		if in.reprice == pillar.RepriceDefault {
			return core.Limit, 0
		}
	// An IOC never rests, so there is nothing for it to reprice.
	case in.reprice == pillar.RepriceCancel, in.reprice == pillar.RepriceDefault && in.timeInForce == pillar.TIFIOC:
		return core.PNP, 0
	case slides:
		return core.RPNP, 0
	case in.reprice == pillar.RepricePNPBlind:
		return core.PNPB, 0
	}
	return 0, pillar.ReasonInvalidCancelInsteadOfReprice
}
