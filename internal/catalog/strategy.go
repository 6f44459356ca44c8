package catalog

import (
	"slices"

	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/command"
	"github.com/curb/curb/internal/venue"
)

// Strategy is a set of options series, its legs, that trade together in a book of their own.
// An order in that book is a complex order. The leg with the lowest SymbolID is bought.
type Strategy struct {
	book  core.SymbolID
	Count int
	Legs  [core.MaxLegs]core.Leg // in the order of the first request for it
}

// StrategyOf is for the book of one.
func (c *Catalog) StrategyOf(book core.SymbolID) *Strategy {
	return &c.strategies[^c.Listings[book].Index]
}

// strategyNamed returns the book of a strategy's SymbolID, if it trades here.
func (c *Catalog) strategyNamed(market venue.Market, id uint32) (core.SymbolID, bool) {
	n := command.StrategyNumber(id)
	if n >= len(c.strategies) {
		return 0, false
	}
	book := c.strategies[n].book
	return book, c.Listings[book].ID == id && c.Listings[book].Market == market
}

// listStrategy gives a new strategy its book. It allocates.
func (c *Catalog) listStrategy(st *Strategy) (core.SymbolID, error) {
	book, err := c.matcher.AddStrategy(st.Legs[:st.Count])
	if err != nil {
		return book, err
	}
	n := len(c.strategies)
	st.book = book
	c.strategies = append(c.strategies, *st)
	c.Listings = append(c.Listings, Listing{ID: command.StrategyID(c.shard, n), Index: ^int32(n), Place: c.Listings[st.Legs[0].Symbol].Place})
	return book, nil
}

// FindStrategy returns the book of the strategy with st's legs, and lists it if there is
// none. It fails if the shard has no room for another.
func (c *Catalog) FindStrategy(st *Strategy) (core.SymbolID, bool) {
	for i := range c.strategies {
		listed := &c.strategies[i]
		if listed.Count == st.Count && !slices.ContainsFunc(st.Legs[:st.Count], func(leg core.Leg) bool {
			return !slices.Contains(listed.Legs[:listed.Count], leg)
		}) {
			return listed.book, true
		}
	}
	if len(c.strategies) >= c.StrategyRoom() {
		return 0, false
	}
	book, err := c.listStrategy(st)
	return book, err == nil
}
