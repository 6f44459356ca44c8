package request

import "github.com/curb/curb/core"

// Price is a price as clients state it, in hundred-millionths of a dollar. That is
// finer than the matcher's unit, and a rejection repeats the price as it was sent.
type Price int64

// perCoreUnit is how many of Price's units make the matcher's $0.0001.
const perCoreUnit = 100_000_000 / Price(core.Dollar)

// tooFine stands for a price finer than $0.0001. The matcher refuses it as it does
// any bad price, so the reasons for a rejection keep their usual order.
const tooFine core.Price = -1 << 62

// PriceOf converts one of the matcher's prices. A market order's is 0.
func PriceOf(p core.Price) Price {
	if p == core.Market {
		return 0
	}
	return Price(p) * perCoreUnit
}

// Core converts p for the matcher. It never rounds.
func (p Price) Core() core.Price {
	if p%perCoreUnit != 0 {
		return tooFine
	}
	return core.Price(p / perCoreUnit)
}

// Side is an order's side as the client gave it. The matcher knows only buying and
// selling, but reports repeat the kind of sale. Snapshots store these numbers.
type Side uint8

// The sides. A request may hold a higher number, which is invalid.
const (
	NoSide Side = iota
	Buy
	Sell
	SellShort
	SellShortExempt
)

// SideOf converts one of the matcher's sides.
func SideOf(side core.Side) Side { return Buy + Side(side) }

// Core returns the matcher's side, for which everything but Buy is a sale.
func (s Side) Core() core.Side {
	if s == Buy {
		return core.Buy
	}
	return core.Sell
}

// IsPlain reports whether s is Buy or Sell, the only sides that options have.
func (s Side) IsPlain() bool { return s == Buy || s == Sell }

// Capacity says for whom an options order trades. Snapshots store these numbers.
type Capacity uint8

// The capacities. A request may hold a higher number, which is invalid.
const (
	NoCapacity Capacity = iota
	ForCustomer
	ForFirm
	ForBroker
	ForMarketMaker
	ForAwayMarketMaker
	ForProfessional
)

// Position says whether an options order opens a position or closes one. Snapshots
// store these numbers.
type Position uint8

// The positions. A complex order may have none, since it gives one for each leg.
const (
	NoPosition Position = iota
	Opens
	Closes
)

// Names are fixed arrays, so that no request allocates. Clients pad them with
// spaces or with zeros, and Canonical makes equal names compare equal.
type (
	// MPID, a market participant identifier, names a firm.
	MPID [4]byte
	// MMID names one of a firm's market makers.
	MMID [10]byte
	// SubID names a desk or trader within a firm.
	SubID [4]byte
	// CompID names the firm that an order is directed to. It is one byte longer than an MPID.
	CompID [5]byte
	// UserData is free text that comes back on an order's reports.
	UserData [10]byte
)

// NewMPID pads a name with zeros, or cuts it to four bytes.
func NewMPID(name string) (id MPID) {
	copy(id[:], name)
	return id
}

// UsualMMID returns the MMID that the reference data gives a firm, which is its MPID.
func (id MPID) UsualMMID() (mmid MMID) {
	copy(mmid[:], id[:])
	return mmid
}

// Canonical returns the name padded with zeros.
func (id MPID) Canonical() MPID { clearPadding(id[:]); return id }

// Canonical returns the name padded with zeros.
func (id MMID) Canonical() MMID { clearPadding(id[:]); return id }

// Canonical returns the name padded with zeros.
func (id SubID) Canonical() SubID {
	if id != (SubID{}) { // most orders have none
		clearPadding(id[:])
	}
	return id
}

// Canonical returns the name padded with zeros.
func (id CompID) Canonical() CompID { clearPadding(id[:]); return id }

func clearPadding(name []byte) {
	for i := len(name) - 1; i >= 0 && name[i]&^' ' == 0; i-- {
		name[i] = 0
	}
}

// allowedInUserData marks printable ASCII, less the characters that would need
// escaping in the exchange's other systems. Zero is the padding.
var allowedInUserData = func() (allowed [256]bool) {
	for c := ' '; c <= '~'; c++ {
		allowed[c] = true
	}
	for _, c := range `,;|@<>&'"` {
		allowed[c] = false
	}
	allowed[0] = true
	return allowed
}()

// Valid reports whether the exchange takes every character of the text.
func (data *UserData) Valid() bool {
	if *data == (UserData{}) {
		return true
	}
	for _, c := range data {
		if !allowedInUserData[c] {
			return false
		}
	}
	return true
}
