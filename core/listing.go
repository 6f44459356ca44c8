package core

import (
	"errors"
	"fmt"
	"slices"
)

// SymbolID is a symbol's number in one Matcher, from 0 in order of listing.
type SymbolID uint32

// FirmID is a firm's number in one Matcher, from 1 in order of listing. 0 is
// no firm.
type FirmID uint16

// Rules names a rulebook.
type Rules uint8

// The rulebooks.
const (
	PriceTime Rules = iota
	AmericanEquities
	AmericanOptions
	ArcaOptions
)

// IsOptions reports whether r is one of the options rulebooks.
func (r Rules) IsOptions() bool { return r == AmericanOptions || r == ArcaOptions }

// MaxQuantity is the largest order that r accepts.
func (r Rules) MaxQuantity() Quantity {
	if r.IsOptions() {
		return 999_999
	}
	return 5_000_000
}

// MaxPrice is the highest price that r accepts, if the grid has it.
func (r Rules) MaxPrice() Price {
	if r.IsOptions() {
		return 10_000*Dollar - 1
	}
	return 1_000_000*Dollar - 1
}

// Firm is an MPID or TPID.
type Firm struct {
	MarketMaker bool
	SelfTrade   SelfTrade // for orders that name no modifier
	Member      uint32    // equal among the firms of one member; 0 for a firm on its own
	Affiliate   uint32    // equal among the firms of one affiliate group; 0 for none
}

// Symbol holds the settings of one book. Start from Rules.Defaults.
type Symbol struct {
	Rules    Rules
	Tick     Tick
	RoundLot Quantity
	// Close is the previous close, or 0.
	Close Price
	// RepriceLimit is how many ticks a repricing order's first display price
	// may lie from its limit, or 0 for any number.
	RepriceLimit uint32
	Protection   Protection
	Entitlements Entitlements
	// State is the one that it is listed in.
	State State
	// Underlying is equal among the options series of one underlying.
	Underlying uint32
	// Multiplier is the shares in an options contract: 10 for a mini, and 0 for
	// the usual 100.
	Multiplier uint32
	// CubeNanos is how long a CUBE takes responses, or 0 for 100 ms.
	CubeNanos int64
}

// Protection sets the width of the Trading Collar and of Limit Order Price
// Protection under AmericanEquities.
type Protection struct {
	Minimum Price
	// Percents apply to reference prices up to Breaks[0], up to Breaks[1], and
	// above.
	Breaks   [2]Price
	Percents [3]uint32
}

// Entitlements sets who is served ahead of size pro rata under
// AmericanOptions.
type Entitlements struct {
	Primary         FirmID
	Specialists     []FirmID // the others in the Specialist Pool
	PrimaryWeight   uint32
	PoolPercent     uint32
	DirectedPercent uint32
	// SmallOrder is the largest order that goes whole to the Primary.
	SmallOrder Quantity
	// CapOne and CapMany bound the Primary's part of a pool of equal quotes,
	// beside one other and beside more.
	CapOne, CapMany Fraction
}

// Fraction is Num/Den.
type Fraction struct{ Num, Den uint16 }

// Limits on settings. They keep the allocation's products within 64 bits.
const (
	MaxSpecialists   = 31
	MaxPrimaryWeight = 1000
	MaxFirms         = 1<<16 - 1
	MaxMultiplier    = 1000
	MaxCubeNanos     = 60_000_000_000
)

// Defaults returns the usual settings of a symbol under r.
func (r Rules) Defaults() Symbol {
	s := Symbol{
		Rules: r, Tick: TickCent, RoundLot: 1,
		Protection: Protection{
			Minimum: 15 * Cent, Breaks: [2]Price{25 * Dollar, 50 * Dollar}, Percents: [3]uint32{10, 5, 3},
		},
		Entitlements: Entitlements{
			PrimaryWeight: 2, PoolPercent: 40, DirectedPercent: 40, SmallOrder: 5,
			CapOne: Fraction{2, 3}, CapMany: Fraction{1, 2},
		},
	}
	if r == AmericanEquities {
		s.Tick, s.RoundLot = TickEquity, 100
	} else if r.IsOptions() {
		s.Tick = TickPenny
	}
	return s
}

// Check reports the first setting that is out of range.
func (s *Symbol) Check() error {
	p, e := &s.Protection, &s.Entitlements
	switch {
	case s.Rules > ArcaOptions || s.Tick > TickUnit:
		return errors.New("unknown rulebook or tick")
	case s.State > Closed:
		return errors.New("unknown state")
	case s.Multiplier > MaxMultiplier || s.Multiplier != 0 && !s.Rules.IsOptions():
		return fmt.Errorf("only an options series has a multiplier, of at most %d", MaxMultiplier)
	case s.CubeNanos < 0 || s.CubeNanos > MaxCubeNanos:
		return errors.New("a CUBE lasts at most a minute")
	case s.RoundLot < 1 || s.RoundLot > s.Rules.MaxQuantity():
		return fmt.Errorf("the round lot must be from 1 to %d", s.Rules.MaxQuantity())
	case s.Close < 0 || s.Close > s.Rules.MaxPrice():
		return fmt.Errorf("the close must be positive and at most %v", s.Rules.MaxPrice())
	case p.Minimum < 0 || p.Minimum > s.Rules.MaxPrice() || p.Breaks[0] > p.Breaks[1]:
		return errors.New("price protection needs a minimum that is a price, and rising breaks")
	case slices.Max(p.Percents[:]) > 100 || e.PoolPercent > 100 || e.DirectedPercent > 100:
		return errors.New("a percentage must be at most 100")
	case e.PrimaryWeight < 1 || e.PrimaryWeight > MaxPrimaryWeight:
		return fmt.Errorf("the primary weight must be from 1 to %d", MaxPrimaryWeight)
	case len(e.Specialists) > MaxSpecialists:
		return fmt.Errorf("a symbol has at most %d specialists", MaxSpecialists)
	case !e.CapOne.proper() || !e.CapMany.proper():
		return errors.New("a cap must be a fraction between 0 and 1")
	}
	return nil
}

func (f Fraction) proper() bool { return f.Num > 0 && f.Num < f.Den }

// AddFirm lists a firm. Unlike a command, it may allocate.
func (m *Matcher) AddFirm(f Firm) (FirmID, error) {
	if len(m.firms) > MaxFirms {
		return 0, fmt.Errorf("a matcher has at most %d firms", MaxFirms)
	}
	if f.SelfTrade > Decrement {
		return 0, errors.New("unknown self-trade modifier")
	}
	m.firms, m.accounts = append(m.firms, f), append(m.accounts, account{})
	m.changed = slices.Grow(m.changed, len(m.firms)-len(m.changed))
	return FirmID(len(m.firms) - 1), nil
}

// AddSymbol lists a symbol. Unlike a command, it may allocate.
func (m *Matcher) AddSymbol(s Symbol) (SymbolID, error) {
	if err := s.Check(); err != nil {
		return 0, err
	}
	if len(m.books) == cap(m.books) {
		return 0, fmt.Errorf("the limit of %d symbols is reached", cap(m.books))
	}
	s.Entitlements.Specialists = slices.Clone(s.Entitlements.Specialists)
	id := SymbolID(len(m.books))
	m.books = append(m.books, newBook(id, s))
	if m.guarded {
		m.books[id].hooks = guarded
	}
	if s.Rules.IsOptions() {
		m.series[s.Underlying] = append(m.series[s.Underlying], id)
	}
	return id, nil
}
