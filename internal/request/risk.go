package request

import "github.com/curb/curb/core"

// Control is one kind of risk limit.
type Control uint8

// The controls.
const (
	// NoControl stands for none, or for one that the venue does not offer.
	NoControl Control = iota

	MaxQuantity // of one order
	MaxNotional // the value of one order
	GrossCredit // the value of the firm's open orders and of its trades today

	// A market maker's quotes in one underlying may trade only so much within a
	// rolling window of time. These are its activity limits.
	Trades
	Contracts
	Percent // of the quoted size

	// RestrictedSymbol forbids a symbol, or an options underlying, to the firm.
	RestrictedSymbol
)

// IsActivity reports whether c is one of a market maker's activity limits.
func (c Control) IsActivity() bool { return c == Trades || c == Contracts || c == Percent }

// NamesSymbol reports whether c can be about one symbol or underlying.
func (c Control) NamesSymbol() bool { return c.IsActivity() || c == RestrictedSymbol }

var breachedControls = [256]Control{
	core.TradeLimit: Trades, core.VolumeLimit: Contracts, core.PercentLimit: Percent, core.CreditLimit: GrossCredit,
}

// BreachedControl returns the control behind the reason of one of the matcher's Breach events.
func BreachedControl(why core.Reason) Control { return breachedControls[why] }

// RiskLimit sets or removes one of a firm's limits.
//
// It is refused for the first of these: its firm, the session's role, Faults.Form,
// its symbol, the throttle, Faults.Fields, Control, and Faults.Instructions.
type RiskLimit struct {
	Header
	// MarketMaker, if set, narrows it to one of the firm's. It is canonical.
	MarketMaker MMID
	Control     Control
	// On sets the limit. Without it the limit is removed, and the values are zero.
	On bool
	// Count is the limit for MaxQuantity and the activity limits, and Value that for
	// MaxNotional and GrossCredit.
	Count uint32
	Value core.Price
	// WindowNanos, if above 0, is the new window of all three activity limits.
	WindowNanos int64
	// OnBreach is for GrossCredit and the activity limits, and SkipsIOC for the latter.
	OnBreach core.Action
	SkipsIOC bool
	Faults   Faults
}

// RiskCommand is what a RiskAction asks for.
type RiskCommand uint8

// The risk commands.
const (
	// NoRiskCommand stands for one that the venue does not offer.
	NoRiskCommand RiskCommand = iota
	// Query asks how a Control stands.
	Query
	// Reinstate lets a firm trade again after it has breached a Control.
	Reinstate

	// The rest make up the kill switch, which is about a whole firm unless the request names
	// an MMID or a symbol.
	Kill
	Revive
	CancelAuctionOrders
	CancelDayOrders
	CancelGTCOrders
)

// IsKillSwitch reports whether c is part of the kill switch.
func (c RiskCommand) IsKillSwitch() bool { return c >= Kill }

// RiskAction queries a firm's limits, reinstates it, or works its kill switch. Of
// Faults it has only Form, which counts where a RiskLimit's does.
type RiskAction struct {
	Header
	MarketMaker MMID // as in a RiskLimit
	Control     Control
	Command     RiskCommand
	Faults      Faults
}
