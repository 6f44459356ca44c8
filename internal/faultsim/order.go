package faultsim

import (
	"cmp"

	"github.com/curb/curb/internal/venue"
	"github.com/curb/curb/wire/pillar"
)

// Order is a limit order for any market. It is a Day order unless it says not.
type Order struct {
	SymbolID             uint32
	MPID                 pillar.MPID
	ClOrdID, OrigClOrdID uint64
	Side                 pillar.Side
	Price                int64
	Quantity, MaxFloor   uint32
	TimeInForce          pillar.TimeInForce
	Routing              pillar.RoutingInst
	Exec                 pillar.ExecInst
	Extended             pillar.ExtendedExecInst
	SelfTrade            pillar.SelfTradeType
	// For is an options order's capacity; by default a firm's.
	For pillar.CustomerOrFirm
}

// orderBits are the instructions that both gateways have.
type orderBits interface {
	SetSide(pillar.Side)
	SetOrdType(pillar.OrdType)
	SetTimeInForce(pillar.TimeInForce)
	SetTradingSessionID(pillar.TradingSessionID)
	SetRoutingInst(pillar.RoutingInst)
	SetExecInst(pillar.ExecInst)
	SetExtendedExecInst(pillar.ExtendedExecInst)
	SetSelfTradeType(pillar.SelfTradeType)
}

func (o *Order) set(bits orderBits) {
	bits.SetSide(o.Side)
	bits.SetOrdType(pillar.OrdTypeLimit)
	bits.SetTimeInForce(cmp.Or(o.TimeInForce, pillar.TIFDay))
	bits.SetTradingSessionID(pillar.TradingCore)
	bits.SetRoutingInst(o.Routing)
	bits.SetExecInst(o.Exec)
	bits.SetExtendedExecInst(o.Extended)
	bits.SetSelfTradeType(o.SelfTrade)
}

// Message returns the order as a market's gateway takes it.
func (o Order) Message(market venue.Market) pillar.Message {
	if !market.IsOptions() {
		m := &pillar.EqNewOrderOrCancelReplace{
			SymbolID: o.SymbolID, MPID: o.MPID, ClOrdID: o.ClOrdID, OrigClOrdID: o.OrigClOrdID, Price: o.Price, OrderQty: o.Quantity,
		}
		m.HasAddOn, m.AddOn.MaxFloor = o.MaxFloor != 0, o.MaxFloor
		o.set(&m.BitfieldOrderInstructions)
		m.BitfieldOrderInstructions.SetOrderCapacity(pillar.CapacityPrincipal)
		return m
	}
	return o.optionsMessage()
}

func (o *Order) isComplex() bool { return o.SymbolID >= venue.FirstStrategyID }

func (o *Order) optionsMessage() *pillar.OptNewOrderOrCancelReplace {
	m := &pillar.OptNewOrderOrCancelReplace{
		SymbolID: o.SymbolID, MPID: o.MPID, ClOrdID: o.ClOrdID, OrigClOrdID: o.OrigClOrdID, Price: o.Price, OrderQty: o.Quantity,
	}
	m.HasAddOn, m.AddOn.MaxFloor = o.MaxFloor != 0, o.MaxFloor
	bits := &m.BitfieldOrderInstructions
	o.set(bits)
	if bits.SetSecurityType(pillar.SecuritySingleLeg); o.isComplex() {
		bits.SetSecurityType(pillar.SecurityComplex)
	}
	bits.SetOpenClose(pillar.PositionOpen)
	if bits.SetCustomerOrFirm(cmp.Or(o.For, pillar.ForFirm)); o.For == pillar.ForMarketMaker {
		m.MarketMaker = pillar.NewMarketMaker(o.MPID.String())
	}
	return m
}
