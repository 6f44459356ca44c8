package venue

import (
	"time"

	"github.com/curb/curb/core"
)

// The types below are the form in which a data directory keeps a venue. Their
// JSON names and words never change; a new field must read as its default when
// it is absent. Firms are given by their numbers, from 1.

const storedVersion = 1

type storedVenue struct {
	Version     int                `json:"version"`
	Gateway     storedGateway      `json:"gateway"`
	Limits      storedLimits       `json:"limits"`
	Away        storedAway         `json:"away"`
	Firms       []storedFirm       `json:"firms"`
	Underlyings []storedUnderlying `json:"underlyings"`
	Symbols     []storedSymbol     `json:"symbols"`
	Sessions    []storedSession    `json:"sessions"`
	Foreign     *Foreign           `json:"foreign,omitempty"`
}

type storedGateway struct {
	Listen           string        `json:"listen"`
	LoginTimeout     time.Duration `json:"login_timeout_ns"`
	HeartbeatTimeout time.Duration `json:"heartbeat_timeout_ns"`
	LockoutAfter     int           `json:"lockout_after"`
	Lockout          time.Duration `json:"lockout_ns"`
}

type storedLimits struct {
	Connections   int  `json:"connections"`
	Orders        int  `json:"orders"`
	Special       int  `json:"special"`
	Pages         int  `json:"pages"`
	Symbols       int  `json:"symbols"`
	SymbolsStated bool `json:"symbols_stated,omitempty"`
	Strategies    int  `json:"strategies,omitempty"`
	QuoteWindows  int  `json:"quote_windows,omitempty"`
}

type storedAway struct {
	FillPercent  uint32        `json:"fill_percent"`
	TapeInterval time.Duration `json:"tape_interval_ns"`
}

type storedFirm struct {
	Name          string     `json:"name"`
	Role          string     `json:"role"`
	SelfTrade     string     `json:"stp"`
	Member        uint32     `json:"member"`
	MemberName    string     `json:"member_name"`
	Affiliate     uint32     `json:"affiliate,omitempty"`
	AffiliateName string     `json:"affiliate_name,omitempty"`
	MaxOpenOrders int        `json:"max_open_orders,omitempty"`
	Risk          storedRisk `json:"risk,omitzero"`
}

type storedUnderlying struct {
	Name string `json:"name"`
	ID   uint32 `json:"id"`
}

// storedSymbol has prices in $0.0001. It states every setting, so that a
// change of defaults cannot change a replay.
type storedSymbol struct {
	Name            string        `json:"name"`
	ID              uint32        `json:"id"`
	Underlying      int           `json:"underlying"`
	ListedLive      bool          `json:"listed_live,omitempty"`
	Series          storedSeries  `json:"series,omitzero"`
	Rules           string        `json:"rules"`
	Tick            string        `json:"tick"`
	RoundLot        core.Quantity `json:"round_lot"`
	Close           core.Price    `json:"close,omitempty"`
	RepriceLimit    uint32        `json:"reprice_limit,omitempty"`
	Minimum         core.Price    `json:"protection_minimum"`
	Breaks          [2]core.Price `json:"protection_breaks"`
	Percents        [3]uint32     `json:"protection_percents"`
	Primary         core.FirmID   `json:"primary,omitempty"`
	Specialists     []core.FirmID `json:"specialists,omitempty"`
	PrimaryWeight   uint32        `json:"primary_weight"`
	PoolPercent     uint32        `json:"pool_percent"`
	DirectedPercent uint32        `json:"directed_percent"`
	SmallOrder      core.Quantity `json:"small_order"`
	CapOne          [2]uint16     `json:"cap_one"`
	CapMany         [2]uint16     `json:"cap_many"`
	State           string        `json:"state,omitempty"`
	CubeNanos       int64         `json:"cube_time_ns,omitempty"`
	PriceScale      PriceScale    `json:"price_scale,omitempty"`
}

type storedSeries struct {
	Root       string     `json:"root"`
	Expiry     string     `json:"expiry"`
	Call       bool       `json:"call"`
	Strike     core.Price `json:"strike"`
	Multiplier uint32     `json:"multiplier"`
}

type storedSession struct {
	User               string        `json:"user"`
	Market             string        `json:"mic"`
	Feed               bool          `json:"feed,omitempty"`
	Risk               bool          `json:"risk,omitempty"`
	Firms              []core.FirmID `json:"firms,omitempty"`
	Quotes             bool          `json:"quotes,omitempty"`
	Scope              string        `json:"stp_by"`
	ClientID           uint32        `json:"client_id,omitempty"`
	ClientName         string        `json:"client_name,omitempty"`
	SelfTrade          string        `json:"stp"`
	CancelOnDisconnect string        `json:"cancel_on_disconnect"`
	Throttle           int           `json:"throttle"`
	ThrottleRejects    bool          `json:"throttle_rejects,omitempty"`
	PriorityAcks       uint8         `json:"priority_acks"`
	Retired            bool          `json:"retired,omitempty"`
}
