package orders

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

// catalog is a shard's matcher, with what each of its books and firms is called outside.
//
// A symbol has three numbers. Clients use its SymbolID. The venue's settings use its index
// in Venue.Symbols. The matcher numbers only the books of this shard, and in this package
// a variable named book holds that core.SymbolID.
type catalog struct {
	directory  *command.Directory
	rules      *command.Rules
	matcher    *core.Matcher
	listings   []listing       // by book
	bookOf     []core.SymbolID // by index in Venue.Symbols; meaningless for another shard's
	firms      []firm          // by core.FirmID
	strategies []strategy
	// series has this shard's books by underlying and market.
	series [][venue.Markets][]core.SymbolID

	shard  int
	sink   func([]core.Event)
	memory func(bytes int) []byte
	slabs  [][]byte // the matcher's, from memory
}

// listing is what a shard keeps about one book, beside the matcher.
type listing struct {
	id uint32 // the SymbolID
	// index is in Venue.Symbols. For a strategy it is the complement of that in strategies,
	// and so negative.
	index int32
	risk.Place
	// state follows the matcher's events as they are reported, so it can lag the matcher.
	state core.State
	// awaiting is set while the book is in board.awaiting, and imbalanced once it has shown
	// an imbalance there.
	awaiting, imbalanced bool
	// untaped is the price of its last trade, until that has become its last sale.
	untaped core.Price
	// lastPrint is the number of its latest trade in board.prints.
	lastPrint uint64
}

func (l *listing) isStrategy() bool { return l.index < 0 }

// firm is the little that reports need about one, kept apart from the venue's settings
// so that it stays in cache.
type firm struct {
	mpid        request.MPID
	marketMaker bool
}

// Venue returns the settings in force, with the symbols listed while running.
func (c *catalog) Venue() *venue.Venue { return c.directory.Venue }

// Index returns the shard's number, and Shards how many the venue has.
func (c *catalog) Index() int  { return c.shard }
func (c *catalog) Shards() int { return c.directory.Shards }

// Matcher is for queries. A command given to it directly corrupts the shard.
func (c *catalog) Matcher() *core.Matcher { return c.matcher }

// Book returns the matcher's id for Venue.Symbols[index], if it trades on this shard.
func (c *catalog) Book(index int) (core.SymbolID, bool) {
	if index >= len(c.bookOf) || c.directory.ShardOf(&c.Venue().Symbols[index]) != c.shard {
		return 0, false
	}
	return c.bookOf[index], true
}

// BookOf returns the matcher's id for a market's SymbolID, if it trades on this shard.
func (c *catalog) BookOf(market venue.Market, id uint32) (core.SymbolID, bool) {
	if index, shard, ok := c.directory.Symbol(market, id); ok && shard == c.shard {
		return c.bookOf[index], true
	}
	return c.strategyNamed(market, id)
}

// whyUnlisted tells a symbol that another partition trades from one that nobody does.
func (c *catalog) whyUnlisted(market venue.Market, id uint32) reason.Code {
	if c.Venue().Foreign.Has(market, id) {
		return reason.NoSymbolPermission
	}
	return reason.InvalidSymbol
}

// underlyingID returns the id by which clients know a book's underlying.
func (c *catalog) underlyingID(book core.SymbolID) uint32 {
	return c.Venue().Underlyings[c.listings[book].Underlying].ID
}

// symbolRoom is the most symbols that this shard can come to have: its own, and all that
// may yet be listed.
func (c *catalog) symbolRoom() int {
	v, symbols := c.Venue(), 0
	for i := range v.Symbols {
		if c.directory.ShardOf(&v.Symbols[i]) == c.shard {
			symbols++
		}
	}
	return max(symbols+v.Limits.Symbols-len(v.Symbols), symbols, 1)
}

func (c *catalog) strategyRoom() int {
	const usual = 1024
	return cmp.Or(c.Venue().Limits.Strategies, usual)
}

// orderRoom is this shard's even share of the venue's limit on open orders.
func (c *catalog) orderRoom() int {
	return (c.Venue().Limits.Orders + c.directory.Shards - 1) / c.directory.Shards
}

// newMatcher starts a matcher with the firms, no books, and room for a number of
// strategies. A second one takes over the memory of the first.
func (c *catalog) newMatcher(strategies int) (err error) {
	v, spare := c.Venue(), c.slabs
	config := core.Config{
		Symbols: c.symbolRoom() + strategies, Orders: c.orderRoom(), Special: v.Limits.Special, Pages: v.Limits.Pages,
		QuoteLimits: v.Limits.QuoteWindows, Restrictions: risk.MaxRestrictions,
		Sink: c.sink, Router: awayMarket(v.Away.FillPercent), Seed: rand.Uint64(), Without: core.AllCorrections &^ c.rules.Corrections,
	}
	c.slabs, c.listings, c.bookOf, c.series, c.firms = nil, nil, nil, nil, make([]firm, 1)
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
		c.firms = append(c.firms, firm{request.NewMPID(f.Name), f.MarketMaker})
	}
	return nil
}

// listNewSymbols gives a book to each of this shard's symbols that has none yet.
func (c *catalog) listNewSymbols() error { return c.listSymbols(math.MaxInt) }

// listSymbols is listNewSymbols, but stops once the matcher has a number of books.
func (c *catalog) listSymbols(books int) error {
	symbols := c.Venue().Symbols
	c.series = append(c.series, make([][venue.Markets][]core.SymbolID, len(c.Venue().Underlyings)-len(c.series))...)
	for i := len(c.bookOf); i < len(symbols) && len(c.listings) < books; i++ {
		symbol := &symbols[i]
		var book core.SymbolID
		if c.directory.ShardOf(symbol) == c.shard {
			var err error
			if book, err = c.matcher.AddSymbol(bookSettings(symbol)); err != nil {
				return fmt.Errorf("symbol %s: %w", symbol.Name, err)
			}
			siblings := &c.series[symbol.Underlying][symbol.Market()]
			*siblings = append(*siblings, book)
			c.listings = append(c.listings, listing{
				id: symbol.ID, index: int32(i), state: symbol.Settings.State,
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

// list adds the symbol that one table of a venue file describes, and tells the sessions.
// It allocates. The operator has checked the table, so a fault in it can only be one that
// every shard finds, and then none lists it.
func (d *Desk) list(table []byte) {
	v, err := d.Venue().WithSymbol(table)
	if err != nil {
		return
	}
	d.directory = command.NewDirectory(v, d.directory.Shards)
	if err := d.listNewSymbols(); err != nil {
		panic("orders: no book for a checked symbol: " + err.Error())
	}
	if book, ok := d.Book(len(v.Symbols) - 1); ok {
		d.showState(book)
	}
	for i := range d.sessions {
		if d.sessions[i].announced.Started {
			d.announce(&d.sessions[i])
		}
	}
}
