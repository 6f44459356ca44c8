// Package reason lists why the venue refuses a request or cancels an order.
//
// The numbers are NYSE's own. They belong to the exchange and not to one protocol:
// its binary gateways send them as a field, and its FIX gateways as text.
package reason

import "github.com/curb/curb/core"

// Code is one reason. The zero Code means that nothing is wrong.
type Code uint16

// Reasons about who sent a request, and when.
const (
	ThrottleReject     Code = 78
	NoSymbolPermission Code = 80
	InvalidMMID        Code = 159
	InvalidMPID        Code = 160
	MPIDBlocked        Code = 164
	NoPermission       Code = 166
	MarketMakerBlocked Code = 310
	GroupBlocked       Code = 329

	// VenueFull means that one of the venue's own limits is reached, and FirmFull
	// that the firm has as many open orders as it may.
	VenueFull Code = 77
	FirmFull  Code = 147
)

// Reasons about an order's fields.
const (
	InvalidDeliverToCompID        Code = 8
	InvalidClOrdID                Code = 11
	InvalidExecInst               Code = 12
	InvalidOrderQty               Code = 14
	InvalidOrdType                Code = 15
	InvalidPrice                  Code = 16
	InvalidOrderCapacity          Code = 17
	InvalidSide                   Code = 19
	InvalidSymbol                 Code = 20
	InvalidTimeInForce            Code = 22
	InvalidOpenClose              Code = 26
	InvalidStopPx                 Code = 27
	InvalidMinQty                 Code = 29
	InvalidLocateReqd             Code = 31
	InvalidSecurityType           Code = 33
	InvalidCustomerOrFirm         Code = 38
	InvalidTradingSessionID       Code = 42
	InvalidCrossID                Code = 51
	InvalidNoSelfTrade            Code = 54
	InvalidSpecialOrdType         Code = 56
	InvalidRoutingInst            Code = 57
	InvalidOffsetPrice            Code = 58
	InvalidExtendedExecInst       Code = 59
	InvalidInterestType           Code = 65
	InvalidAttributedQuote        Code = 74
	InvalidProactiveIfLocked      Code = 75
	UnsupportedOrderType          Code = 98
	InvalidCancelInsteadOfReprice Code = 161
	InvalidRetailIndicator        Code = 162
	InvalidTimestamp              Code = 165
	InvalidUserData               Code = 167
	InvalidAllocationPct          Code = 243
	InvalidLegOpenClose           Code = 273
)

// Reasons about quotes and bulk cancels.
const (
	InvalidBulkCancel               Code = 136
	SymbolNotInUnderlying           Code = 234
	InvalidMMQuoteType              Code = 244
	InvalidMMSentTime               Code = 245
	InvalidBulkAction               Code = 251
	InvalidCancelScope              Code = 252
	InvalidTargetCancelMPID         Code = 254
	InvalidTargetCancelSenderCompID Code = 255
	InvalidNumberOfQuotes           Code = 258
)

// Reasons about a request for a strategy.
const (
	InvalidLegSymbol             Code = 90
	InvalidLegContractMultiplier Code = 94
	InvalidLegRatioQty           Code = 95
	InvalidLegSide               Code = 96
	DuplicateLegSymbol           Code = 233
	LegRatiosNotReduced          Code = 235
	OptionLegRatioTooHigh        Code = 236
	NumberOfLegsIncorrect        Code = 239
	TooManyStrategies            Code = 303
)

// Reasons about a risk request.
const (
	InvalidRiskControlType       Code = 274
	InvalidRiskControlActivation Code = 275
	InvalidBreachActionRequest   Code = 276
	InvalidIOCAttribution        Code = 277
	InvalidRiskActionType        Code = 278
	InvalidUSDLimit              Code = 279
	InvalidTimeLimit             Code = 281
	InvalidPercentageLimit       Code = 282
	InvalidCountLimit            Code = 283
	InvalidRiskEntity            Code = 297
)

// Reasons for a cancel that the matcher does not name by itself.
const (
	DoneForDay          Code = 104
	CancelRemainingIOC  Code = 106
	FirmBulkCancel      Code = 111
	CancelledByExchange Code = 126
	SelfTradeCancel     Code = 133
	SeriesExpired       Code = 246
)

// ofMatcher has the exchange's number for each of the matcher's reasons. A cancel
// that the user asked for has none.
var ofMatcher = [256]Code{
	core.UnfilledIOC:      CancelRemainingIOC,
	core.WouldSelfTrade:   SelfTradeCancel,
	core.WouldLock:        200, // locking or crossing an away quote
	core.WouldTake:        103, // marketable price
	core.RepriceLimit:     206, // price is outside the allowable range
	core.NoPrice:          241, // cancelled to avoid repricing
	core.NoContra:         102, // no market for a market order
	core.PriceProtection:  81,  // price too far outside
	core.OppositeSide:     CancelledByExchange,
	core.QuoteRejected:    99,  // UROUT, the exchange's word for "your order is out"
	core.TradingHalt:      79,  // symbol halted
	core.NotOpen:          138, // symbol not open
	core.NotAllowed:       UnsupportedOrderType,
	core.BadPrice:         InvalidPrice,
	core.BadQuantity:      InvalidOrderQty,
	core.DuplicateID:      InvalidClOrdID,
	core.UnknownOrder:     107, // too late to cancel
	core.UnknownSymbol:    InvalidSymbol,
	core.Capacity:         VenueFull,
	core.Expired:          DoneForDay,
	core.OutsideNBBO:      271, // cross outside the best bid and offer
	core.CustomerPriority: 269, // Customer interest at the best bid or offer
	core.NoAuction:        186, // no eligible crossing interest
	core.TradeLimit:       284, // rolling transactions breach
	core.VolumeLimit:      285, // rolling volume breach
	core.PercentLimit:     286, // rolling percentage breach
	core.MaxQuantity:      223, // single order's maximum quantity
	core.MaxNotional:      224, // single order's maximum notional value
	core.CreditLimit:      225, // gross credit breach
	core.Restricted:       NoSymbolPermission,
	core.KillSwitch:       226, // kill switch
}

// Of returns the code under which clients hear of one of the matcher's reasons.
func Of(r core.Reason) Code { return ofMatcher[r] }
