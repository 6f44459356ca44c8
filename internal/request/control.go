package request

import (
	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/venue"
)

// Preferences are the settings that a session can choose for itself.
type Preferences struct {
	CancelOnDisconnect venue.CancelOnDisconnect
	// RejectThrottled has orders rejected when they exceed the session's rate, and not
	// only delayed.
	RejectThrottled bool
	// SelfTrade is the modifier for orders that name none.
	SelfTrade core.SelfTrade
	Updates   Updates
}

// Updates says which changes of an order's rank a session hears of. Snapshots store
// these numbers.
type Updates uint8

// The choices. Each includes those before it.
const (
	NoUpdates Updates = iota
	// Refills are those of a reserve order's displayed part.
	Refills
	Repricing
)

// Configure changes a session's Preferences. A SelfTrade left at its default keeps
// the session's present one.
type Configure struct {
	Preferences
	// Invalid is set if the message was malformed or out of range. Its answer then
	// restates the preferences in force.
	Invalid bool
}

// AwayQuote gives a symbol's best bid and offer on the other exchanges. Like
// LastSale and TradingAction, it comes from the operator or a session with the feed role.
type AwayQuote struct {
	Header
	Bid, Offer Level
}

// Level is a price and the size there. A Size of 0 means that there is none.
type Level struct {
	Price Price
	Size  core.Quantity
}

// Core converts l for the matcher.
func (l Level) Core() core.Level { return core.Level{Price: l.Price.Core(), Size: uint64(l.Size)} }

// LastSale gives a symbol's latest trade price on any exchange.
type LastSale struct {
	Header
	Price Price
}

// Action changes a symbol's trading state.
type Action uint8

// The actions. A request may hold another number, which is invalid.
const (
	Halt Action = iota + 1
	Open
	Close
)

// TradingAction halts, opens or closes a symbol. From the operator, a SymbolID of 0
// means every symbol of the market.
type TradingAction struct {
	Header
	Action Action
}
