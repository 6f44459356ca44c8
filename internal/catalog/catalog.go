// Package catalog keeps what trades on one shard: its matcher, and the names by which clients know
// that matcher's books, firms and market makers.
package catalog

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/command"
	"github.com/curb/curb/internal/reason"
	"github.com/curb/curb/internal/request"
	"github.com/curb/curb/internal/risk"
	"github.com/curb/curb/internal/venue"
)

// Catalog is a shard's matcher, with what each of its books and firms is called outside.
//
// A symbol has three numbers. Clients use its SymbolID. The venue's settings use its index
// in Venue.Symbols. The matcher numbers only the books of this shard, and here and
// in package orders a variable named book holds that core.SymbolID.
type Catalog struct {
	Directory  *command.Directory
	rules      *command.Rules
	matcher    *core.Matcher
	Listings   []Listing       // by book
	bookOf     []core.SymbolID // by index in Venue.Symbols; meaningless for another shard's
	Firms      []Firm          // by core.FirmID
	strategies []Strategy
	// Series has this shard's books by underlying and market.
	Series [][venue.Markets][]core.SymbolID

	shard  int
	sink   func([]core.Event)
	memory func(bytes int) []byte
	slabs  [][]byte // the matcher's, from memory
}

// Listing is what a shard keeps about one book, beside the matcher.
type Listing struct {
	ID uint32 // the SymbolID
	// Index is in Venue.Symbols. For a strategy it is the complement of that in strategies,
	// and so negative.
	Index int32
	risk.Place
	// State follows the matcher's events as they are reported, so it can lag the matcher.
	State core.State
	// Awaiting is set while the book is watched for an auction, and Imbalanced once it has shown
	// an imbalance there.
	Awaiting, Imbalanced bool
	// Untaped is the price of its last trade, until that has become its last sale.
	Untaped core.Price
	// LastPrint is the number of its latest trade among those remembered.
	LastPrint uint64
}

// IsStrategy tells a strategy from a symbol.
func (l *Listing) IsStrategy() bool { return l.Index < 0 }

// Firm is the little that reports need about one, kept apart from the venue's settings
// so that it stays in cache.
type Firm struct {
	MPID        request.MPID
	MarketMaker bool
}

// New returns a shard's catalog, with an empty book for each of its symbols. memory may be nil, as
// in core.Config, and sink gets the matcher's events.
func New(d *command.Directory, shard int, rules *command.Rules, memory func(bytes int) []byte, sink func([]core.Event)) (Catalog, error) {
	c := Catalog{Directory: d, rules: rules, shard: shard, memory: memory, sink: sink}
	if err := c.newMatcher(c.StrategyRoom()); err != nil {
		return c, err
	}
	err := c.listNewSymbols()
	return c, err
}

// Venue returns the settings in force, with the symbols listed while running.
func (c *Catalog) Venue() *venue.Venue { return c.Directory.Venue }

// Index returns the shard's number, and Shards how many the venue has.
func (c *Catalog) Index() int  { return c.shard }
func (c *Catalog) Shards() int { return c.Directory.Shards }

// Matcher takes commands only from the shard's desk. One from anywhere else corrupts the shard.
func (c *Catalog) Matcher() *core.Matcher { return c.matcher }

// Book returns the matcher's id for Venue.Symbols[index], if it trades on this shard.
func (c *Catalog) Book(index int) (core.SymbolID, bool) {
	if index >= len(c.bookOf) || c.Directory.ShardOf(&c.Venue().Symbols[index]) != c.shard {
		return 0, false
	}
	return c.bookOf[index], true
}

// BookAt is Book for a symbol that is known to trade here.
func (c *Catalog) BookAt(index int) core.SymbolID { return c.bookOf[index] }

// BookOf returns the matcher's id for a market's SymbolID, if it trades on this shard.
func (c *Catalog) BookOf(market venue.Market, id uint32) (core.SymbolID, bool) {
	if index, shard, ok := c.Directory.Symbol(market, id); ok && shard == c.shard {
		return c.bookOf[index], true
	}
	return c.strategyNamed(market, id)
}

// WhyUnlisted tells a symbol that another partition trades from one that nobody does.
func (c *Catalog) WhyUnlisted(market venue.Market, id uint32) reason.Code {
	if c.Venue().Foreign.Has(market, id) {
		return reason.NoSymbolPermission
	}
	return reason.InvalidSymbol
}

// UnderlyingID returns the id by which clients know a book's underlying.
func (c *Catalog) UnderlyingID(book core.SymbolID) uint32 {
	return c.Venue().Underlyings[c.Listings[book].Underlying].ID
}

// SymbolRoom is the most symbols that this shard can come to have: its own, and all that
// may yet be listed.
func (c *Catalog) SymbolRoom() int {
	v, symbols := c.Venue(), c.ownSymbols()
	return max(symbols+v.Limits.Symbols-len(v.Symbols), symbols, 1)
}

// ownSymbols counts those of the venue that trade on this shard.
func (c *Catalog) ownSymbols() (symbols int) {
	v := c.Venue()
	for i := range v.Symbols {
		if c.Directory.ShardOf(&v.Symbols[i]) == c.shard {
			symbols++
		}
	}
	return symbols
}

// StrategyRoom is the most strategies that clients may list here.
func (c *Catalog) StrategyRoom() int {
	const usual = 1024
	return cmp.Or(c.Venue().Limits.Strategies, usual)
}

// OrderRoom is this shard's even share of the venue's limit on open orders.
func (c *Catalog) OrderRoom() int {
	return (c.Venue().Limits.Orders + c.Directory.Shards - 1) / c.Directory.Shards
}

// newMatcher starts a matcher with the firms, no books, and room for a number of
// strategies. A second one takes over the memory of the first.
func (c *Catalog) newMatcher(strategies int) (err error) {
	v, spare := c.Venue(), c.slabs
	config := core.Config{
		Symbols: c.SymbolRoom() + strategies, Orders: c.OrderRoom(), Special: v.Limits.Special, Pages: v.Limits.Pages,
		QuoteLimits: v.Limits.QuoteWindows, Restrictions: risk.MaxRestrictions,
		Sink: c.sink, Router: awayMarket(v.Away.FillPercent), Seed: rand.Uint64(), Without: core.AllCorrections &^ c.rules.Corrections,
	}
	c.slabs, c.Listings, c.bookOf, c.Series, c.Firms = nil, nil, nil, nil, make([]Firm, 1)
	if c.memory != nil {
		config.Memory = func(bytes int) (slab []byte) {
			if n := len(c.slabs); n < len(spare) && len(spare[n]) == bytes {
				slab = spare[n]
				clear(slab)
			} else {
				slab = c.memory(bytes)[:bytes]
			}
			c.slabs = append(c.slabs, slab)
			return slab
		}
	}
	if c.matcher, err = core.New(config); err != nil {
		return err
	}
	for _, f := range v.Firms {
		if _, err := c.matcher.AddFirm(f.Firm); err != nil {
			return fmt.Errorf("firm %s: %w", f.Name, err)
		}
		c.Firms = append(c.Firms, Firm{request.NewMPID(f.Name), f.MarketMaker})
	}
	return nil
}

// listNewSymbols gives a book to each of this shard's symbols that has none yet.
func (c *Catalog) listNewSymbols() error { return c.listSymbols(math.MaxInt) }

// listSymbols is listNewSymbols, but stops once the matcher has a number of books.
func (c *Catalog) listSymbols(books int) error {
	symbols := c.Venue().Symbols
	c.Series = append(c.Series, make([][venue.Markets][]core.SymbolID, len(c.Venue().Underlyings)-len(c.Series))...)
	for i := len(c.bookOf); i < len(symbols) && len(c.Listings) < books; i++ {
		symbol := &symbols[i]
		var book core.SymbolID
		if c.Directory.ShardOf(symbol) == c.shard {
			var err error
			if book, err = c.matcher.AddSymbol(bookSettings(symbol)); err != nil {
				return fmt.Errorf("symbol %s: %w", symbol.Name, err)
			}
			siblings := &c.Series[symbol.Underlying][symbol.Market()]
			*siblings = append(*siblings, book)
			c.Listings = append(c.Listings, Listing{
				ID: symbol.ID, Index: int32(i), State: symbol.Settings.State,
				Place: risk.Place{Underlying: int32(symbol.Underlying), Market: symbol.Market()},
			})
		}
		c.bookOf = append(c.bookOf, book)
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

// Extend moves to the settings of the same venue with more symbols, and lists those.
func (c *Catalog) Extend(v *venue.Venue) error {
	c.Directory = command.NewDirectory(v, c.Directory.Shards)
	return c.listNewSymbols()
}

// awayMarket stands in for the other exchanges: it fills this percentage of each order that
// is routed to them, at once, so that a replay needs nothing from outside.
type awayMarket uint32

// Route implements core.Router.
func (percent awayMarket) Route(_ core.SymbolID, _ core.Side, size core.Quantity, _ core.Price) core.Quantity {
	return core.Quantity(uint64(size) * uint64(percent) / 100)
}
