package shard

import (
	"github.com/curb/curb/core"
	"github.com/curb/curb/wire/pillar"
)

const wireUnits = pillar.PriceScale / int64(core.Dollar)

// WirePrice converts a price for Pillar, where a market order has 0.
func WirePrice(p core.Price) int64 {
	if p == core.Market {
		return 0
	}
	return int64(p) * wireUnits
}

// offGrid stands for a price finer than $0.0001. The matcher refuses it in its
// turn, so that the reasons keep their order.
const offGrid core.Price = -1 << 62

// CorePrice converts a price from Pillar.
func CorePrice(p int64) core.Price {
	if p%wireUnits != 0 {
		return offGrid
	}
	return core.Price(p / wireUnits)
}

func wireBool(b bool) pillar.Bool {
	if b {
		return pillar.Yes
	}
	return pillar.No
}

func coreSide(side pillar.Side) core.Side {
	if side == pillar.SideBuy {
		return core.Buy
	}
	return core.Sell
}

func wireSide(side core.Side) pillar.Side { return pillar.SideBuy + pillar.Side(side) }

var reasonCodes = [256]pillar.ReasonCode{
	core.UnfilledIOC:      pillar.ReasonCancelRemainingIOC,
	core.WouldSelfTrade:   pillar.ReasonSTPCancel,
	core.WouldLock:        pillar.ReasonLockingCrossingAwayQuote,
	core.WouldTake:        pillar.ReasonMarketablePrice,
	core.RepriceLimit:     pillar.ReasonPriceIsOutsideAllowableRange,
	core.NoPrice:          pillar.ReasonCancelAvoidRepriceInst,
	core.NoContra:         pillar.ReasonNoMarketForMarketOrder,
	core.PriceProtection:  pillar.ReasonPriceTooFarOutside,
	core.OppositeSide:     pillar.ReasonCancelledByExchange,
	core.QuoteRejected:    pillar.ReasonUROUT,
	core.TradingHalt:      pillar.ReasonSymbolSeriesHalted,
	core.NotOpen:          pillar.ReasonSymbolSeriesNotOpen,
	core.NotAllowed:       pillar.ReasonUnsupportedOrderType,
	core.BadPrice:         pillar.ReasonInvalidPrice,
	core.BadQuantity:      pillar.ReasonInvalidOrderQty,
	core.DuplicateID:      pillar.ReasonInvalidClOrdID,
	core.UnknownOrder:     pillar.ReasonTooLateToCancel,
	core.UnknownSymbol:    pillar.ReasonInvalidSymbolSeries,
	core.Capacity:         pillar.ReasonSystemFullMengrateexceeded,
	core.Expired:          pillar.ReasonDoneForDay,
	core.OutsideNBBO:      pillar.ReasonCrossOutsideBBO,
	core.CustomerPriority: pillar.ReasonCustomerInterestOnBBO,
	core.NoAuction:        pillar.ReasonNoEligibleCrossingInterest,
	core.TradeLimit:       pillar.ReasonRiskRollTransactBreach,
	core.VolumeLimit:      pillar.ReasonRiskRollVolBreach,
	core.PercentLimit:     pillar.ReasonRiskRollPctBreach,
	core.MaxQuantity:      pillar.ReasonRiskSingleOrdMaxQty,
	core.MaxNotional:      pillar.ReasonRiskSingleOrdMaxNotional,
	core.CreditLimit:      pillar.ReasonRiskGrossCreditBreach,
	core.Restricted:       pillar.ReasonNoSymbolseriesPermission,
	core.KillSwitch:       pillar.ReasonRiskKillSwitch,
}

// reasonFirmFull refuses an order beyond its firm's limit.
const reasonFirmFull = pillar.ReasonSystemFullCgrateexceeded

// ReasonCode returns the code by which the wire gives a matcher's reason.
func ReasonCode(r core.Reason) pillar.ReasonCode { return reasonCodes[r] }

// userDataBytes marks what Pillar allows in UserData, and its padding.
var userDataBytes = func() (allowed [256]bool) {
	for c := ' '; c <= '~'; c++ {
		allowed[c] = true
	}
	for _, c := range `,;|@<>&'"` {
		allowed[c] = false
	}
	allowed[0] = true
	return allowed
}()

func validUserData(data *pillar.OptUserData) bool {
	if *data == (pillar.OptUserData{}) {
		return true
	}
	for _, c := range data {
		if !userDataBytes[c] {
			return false
		}
	}
	return true
}
