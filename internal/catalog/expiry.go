package catalog

import (
	"slices"
	"time"

	"github.com/curb/curb/core"
)

// expiryHour, in UTC, is the close in New York in summer, and an hour before it in winter. A series
// expires at the first opening or close from then on.
const expiryHour = 20

// HasExpired reports whether a book is a series past its expiry, or a strategy with such a leg.
func (c *Catalog) HasExpired(book core.SymbolID, nowNanos int64) bool {
	l := &c.Listings[book]
	if l.IsStrategy() {
		st := c.StrategyOf(book)
		return slices.ContainsFunc(st.Legs[:st.Count], func(leg core.Leg) bool { return c.HasExpired(leg.Symbol, nowNanos) })
	}
	if !l.Market.IsOptions() {
		return false
	}
	date, err := time.Parse("20060102", c.Venue().Symbols[l.Index].Series.Expiry)
	return err == nil && !time.Unix(0, nowNanos).Before(date.Add(expiryHour*time.Hour))
}
