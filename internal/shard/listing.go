package shard

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/venue"
)

// symbolRoom is the most symbols that this shard can come to have.
func (s *State) symbolRoom() int {
	v, symbols := s.Venue(), 0
	for i := range v.Symbols {
		if s.directory.ShardOf(&v.Symbols[i]) == s.options.Index {
			symbols++
		}
	}
	return max(symbols+v.Limits.Symbols-len(v.Symbols), symbols, 1)
}

func (s *State) strategyRoom() int {
	const usual = 1024
	return cmp.Or(s.Venue().Limits.Strategies, usual)
}

func (s *State) orderRoom() int {
	return (s.Venue().Limits.Orders + s.options.Shards - 1) / s.options.Shards
}

// newMatcher starts one with the firms and no books. A second takes over the
// memory of the first.
func (s *State) newMatcher(strategies int) (err error) {
	v, spare := s.Venue(), s.slabs
	config := core.Config{
		Symbols: s.symbolRoom() + strategies, Orders: s.orderRoom(), Special: v.Limits.Special, Pages: v.Limits.Pages,
		QuoteLimits: v.Limits.QuoteWindows, Restrictions: maxRestrictions,
		Sink: s.report, Router: awayMarket(v.Away.FillPercent), Seed: rand.Uint64(),
	}
	s.slabs, s.listings, s.local, s.series = nil, nil, nil, nil
	if s.options.Memory != nil {
		config.Memory = func(bytes int) (slab []byte) {
			if n := len(s.slabs); n < len(spare) && len(spare[n]) == bytes {
				slab = spare[n]
				clear(slab)
			} else {
				slab = s.options.Memory(bytes)[:bytes]
			}
			s.slabs = append(s.slabs, slab)
			return slab
		}
	}
	if s.matcher, err = core.New(config); err != nil {
		return err
	}
	for _, f := range v.Firms {
		if _, err := s.matcher.AddFirm(f.Firm); err != nil {
			return fmt.Errorf("firm %s: %w", f.Name, err)
		}
	}
	return nil
}

// listNewSymbols gives this shard's part of the directory's symbols their books.
func (s *State) listNewSymbols() error { return s.listSymbols(math.MaxInt) }

// listSymbols stops once the matcher has a number of books.
func (s *State) listSymbols(books int) error {
	symbols := s.Venue().Symbols
	s.series = append(s.series, make([][venue.Markets][]core.SymbolID, len(s.Venue().Underlyings)-len(s.series))...)
	for i := len(s.local); i < len(symbols) && len(s.listings) < books; i++ {
		symbol := &symbols[i]
		var id core.SymbolID
		if s.directory.ShardOf(symbol) == s.options.Index {
			var err error
			if id, err = s.matcher.AddSymbol(bookSettings(symbol)); err != nil {
				return fmt.Errorf("symbol %s: %w", symbol.Name, err)
			}
			siblings := &s.series[symbol.Underlying][symbol.Market()]
			*siblings = append(*siblings, id)
			s.listings = append(s.listings, listing{
				id: symbol.ID, index: int32(i), underlying: int32(symbol.Underlying), market: symbol.Market(),
				state: symbol.Settings.State,
			})
		}
		s.local = append(s.local, id)
	}
	return nil
}

// bookSettings adds what the venue keeps outside a symbol's Settings.
func bookSettings(symbol *venue.Symbol) core.Symbol {
	settings := symbol.Settings
	if settings.Rules.IsOptions() {
		settings.Underlying, settings.Multiplier = uint32(symbol.Underlying), symbol.Series.Multiplier
	}
	return settings
}
