package catalog

import (
	"fmt"

	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/memory"
	"github.com/curb/curb/internal/snapshot"
)

// PassStrategies comes before the books, because it decides which id the matcher gives each.
// Loading may start a new matcher.
func (c *Catalog) PassStrategies(a *snapshot.Archive) {
	saved := c.strategies
	n := a.Count(len(saved), len(a.Bytes())+len(saved))
	if a.Loading() {
		saved = make([]Strategy, n)
	}
	for i := range saved {
		st := &saved[i]
		snapshot.Number(a, &st.book)
		st.Count = a.Count(st.Count, core.MaxLegs)
		for j := range st.Legs[:st.Count] {
			snapshot.Number(a, &st.Legs[j].Symbol)
			snapshot.Number(a, &st.Legs[j].Side)
			snapshot.Number(a, &st.Legs[j].Ratio)
		}
	}
	if a.Loading() && a.Err() == nil && n > 0 {
		a.Fail(c.relist(saved))
	}
}

// relist gives saved strategies the books that they had. New has listed all of the venue's
// symbols already. If one of those was first listed after a strategy, its book must come after
// that strategy's again, and so the listing starts afresh in a new matcher.
func (c *Catalog) relist(saved []Strategy) error {
	if int(saved[0].book) < len(c.Listings) || len(saved) > c.StrategyRoom() {
		if err := c.checkSecondMatcher(); err != nil {
			return err
		}
		if err := c.newMatcher(max(len(saved), c.StrategyRoom())); err != nil {
			return err
		}
	}
	for i := range saved {
		want := saved[i].book
		if err := c.listSymbols(int(want)); err != nil {
			return err
		}
		if book, err := c.listStrategy(&saved[i]); err != nil || book != want {
			return snapshot.ErrMisfit
		}
	}
	return c.listNewSymbols()
}

// checkSecondMatcher refuses another matcher like the present one if there is no memory for it. It
// would take over the slabs, but the rest of the first lasts until the second is made.
func (c *Catalog) checkSecondMatcher() error {
	need := memory.Need{Heap: c.matcherBytes()}
	if err := memory.Check(need); err != nil {
		return fmt.Errorf("listing the saved strategies again %w", err)
	}
	return nil
}

// PassBooks saves or loads what rests in each book.
func (c *Catalog) PassBooks(a *snapshot.Archive) {
	for book := range core.SymbolID(a.Count(len(c.Listings), len(c.Listings))) {
		listing, name := &c.Listings[book], "a strategy"
		if a.Loading() && !listing.IsStrategy() {
			name = "symbol " + c.Venue().Symbols[listing.Index].Name
		}
		a.Part(name, func(dst []byte) []byte { return c.matcher.AppendBook(dst, book) },
			func(saved []byte) error { return c.matcher.RestoreBook(book, saved) })
		listing.State = c.matcher.Status(book).State
	}
}
