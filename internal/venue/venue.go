// Package venue reads a venue file: the firms, symbols and sessions of one
// exchange, and its limits.
package venue

import (
	"time"

	"github.com/curb/curb/core"
)

// Venue is a checked venue file with every default filled in. It is not
// changed once a server runs on it.
//
// Journals name firms, symbols and sessions by their place in these lists, so
// for one data directory the lists only ever grow at the end.
type Venue struct {
	Gateway     Gateway
	Limits      Limits
	Away        Away
	Feed        Feed
	Schedule    *Schedule // nil for none
	Firms       []Firm    // Firms[i] is core.FirmID(i+1)
	Underlyings []Underlying
	Symbols     []Symbol
	Sessions    []Session // Sessions[i] is SessionID(i+1)
	Partitions  []Partition
	// Foreign is set in the venue of one partition.
	Foreign *Foreign
}

// Gateway is where and how clients connect.
type Gateway struct {
	Listen           string
	LoginTimeout     time.Duration
	HeartbeatTimeout time.Duration
	// LockoutAfter failed logins or session rejects, a user is refused for
	// Lockout.
	LockoutAfter int
	Lockout      time.Duration
}

// Limits bound what clients can make the venue hold.
type Limits struct {
	Connections int
	// Orders is the most open orders and quote sides in the venue.
	Orders int
	// Special and Pages are core.Config's, for each shard; 0 for its default.
	Special, Pages int
	// Symbols leaves room for listings while running.
	Symbols int
	// SymbolsStated is set if the file gave Symbols, which otherwise follows the
	// number listed at start-up.
	SymbolsStated bool
	// Strategies is the most complex series on each shard; 0 for the default.
	Strategies int
	// QuoteWindows is core.Config's QuoteLimits, for each shard; 0 for its default.
	QuoteWindows int
}

// Away sets the simulated away markets.
type Away struct {
	// FillPercent of each routed size fills, rounded down; the rest comes back.
	FillPercent uint32
	// TapeInterval is how often the venue's own last trades become last sales.
	// It is 0 for never, which is the default where a session has the feed role.
	TapeInterval time.Duration
}

// Market is one of the three exchanges that a venue serves.
type Market uint8

// The markets.
const (
	XASE Market = iota
	AMXO
	ARCO
	Markets // how many there are
)

// String returns the MIC.
func (m Market) String() string { return [...]string{"XASE", "AMXO", "ARCO"}[m] }

// ID returns the number by which deal ids and the feeds name the market.
func (m Market) ID() uint16 { return [...]uint16{XASE: 9, AMXO: 8, ARCO: 4}[m] }

// IsOptions reports whether m speaks the options gateway.
func (m Market) IsOptions() bool { return m != XASE }

// MarketOf returns the market that trades under a rulebook.
func MarketOf(r core.Rules) Market {
	switch r {
	case core.AmericanOptions:
		return AMXO
	case core.ArcaOptions:
		return ARCO
	}
	return XASE
}

// Firm is an MPID or TPID.
type Firm struct {
	Name string // 1 to 4 characters
	// Customer is the role of a firm that represents Customers. On the wire,
	// each order states its own capacity.
	Customer bool
	core.Firm
	// MemberName and AffiliateName are what Member and Affiliate number. A firm
	// that names no member is the member of its own name.
	MemberName, AffiliateName string
	// MaxOpenOrders is its limit on open orders and quote sides across all
	// shards, or 0 for none.
	MaxOpenOrders int
	// Limits hold across all shards. A risk session can only tighten them.
	Limits core.Limits
	// QuoteLimits apply in each underlying, until a request changes them.
	QuoteLimits core.QuoteLimits
}

// Underlying groups the symbols that must share a shard: an equity, or all the
// series on it.
type Underlying struct {
	Name string
	// ID is its SymbolID on the options gateway. It differs from every series'.
	ID uint32
}

// Symbol is an equity or an option series.
type Symbol struct {
	Name string // unique within its market
	ID   uint32 // SymbolID or SeriesIndex: not 0, and unique within its market
	// Underlying is an index into Venue.Underlyings. The symbol trades on the
	// shard of that index modulo the number of shards.
	Underlying int
	Settings   core.Symbol
	Series     Series // zero for an equity
	// Scale is the price scale that the venue file states for an equity, if it does.
	Scale PriceScale
	// FreeScale leaves the scale unfixed whatever the close, so that the venue takes every price
	// that a bare matcher would. It is for tools that compare the two, and is not stored.
	FreeScale bool
	// ListedLive marks a symbol listed while running that no venue file has named.
	ListedLive bool
}

// Market returns where the symbol trades.
func (s *Symbol) Market() Market { return MarketOf(s.Settings.Rules) }

// FirstStrategyID and all ids above it are kept for complex series, in options.
const FirstStrategyID = 3 << 30

// Series holds an option's terms, from its OCC symbol.
type Series struct {
	Root       string
	Expiry     string // YYYYMMDD
	Call       bool
	Strike     core.Price
	Multiplier uint32
}

// SessionID numbers sessions from 1. Session 0 is the venue's operator.
type SessionID uint16

// MaxSessions keeps a session, a firm and one more bit within a core.Owner.
const MaxSessions = 1<<15 - 1

// CancelOnDisconnect has Pillar's values.
type CancelOnDisconnect uint8

// What a disconnect cancels. Quotes always go.
const (
	CancelNothing CancelOnDisconnect = iota
	CancelDay
	CancelAll
)

// Session is one user of the gateway.
type Session struct {
	User   string // 1 to 16 characters, unique in the venue
	Market Market
	// One of these is set. Neither is ever stored in a data directory.
	Password, PasswordHash string `json:"-"`
	// Feed grants the input of away quotes, last sales and halts.
	Feed bool
	// Risk grants the risk controls of its firms, and no order entry.
	Risk  bool
	Firms []core.FirmID
	// Quotes marks an options session with a market maker among its firms.
	Quotes bool
	// Scope and ClientID are its identity for self-trade prevention. ClientID
	// numbers the client-id names from 1, and is 0 unless Scope is ByClient.
	Scope    core.Scope
	ClientID uint32
	// ClientName is what ClientID numbers.
	ClientName string
	// SelfTrade is its default modifier.
	SelfTrade          core.SelfTrade
	CancelOnDisconnect CancelOnDisconnect
	// Throttle is the most messages read in 100 ms, or 0 for no limit.
	Throttle int
	// ThrottleRejects makes throttled orders rejected rather than only delayed.
	ThrottleRejects bool
	// PriorityAcks is Pillar's OrderPriorityUpdateAckSubscription.
	PriorityAcks uint8
	// Retired marks a session that a later venue file left out. It keeps its
	// place and its orders, and cannot log in.
	Retired bool
}
