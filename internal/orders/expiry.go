package orders

import (
	"slices"
	"time"

	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/reason"
	"github.com/curb/curb/internal/report"
)

// expiryHour, in UTC, is the close in New York in summer, and an hour before it in winter. A series
// expires at the first opening or close from then on.
const expiryHour = 20

// hasExpired reports whether a book is a series past its expiry, or a strategy with such a leg.
func (d *Desk) hasExpired(book core.SymbolID) bool {
	l := &d.listings[book]
	if l.isStrategy() {
		st := d.strategyOf(book)
		return slices.ContainsFunc(st.legs[:st.count], func(leg core.Leg) bool { return d.hasExpired(leg.Symbol) })
	}
	if !l.Market.IsOptions() {
		return false
	}
	date, err := time.Parse("20060102", d.Venue().Symbols[l.index].Series.Expiry)
	return err == nil && !time.Unix(0, d.nowNanos).Before(date.Add(expiryHour*time.Hour))
}

// expire cancels the GTC orders in a book that has expired.
func (d *Desk) expire(book core.SymbolID) {
	if !d.rules.SeriesExpire || !d.hasExpired(book) {
		return
	}
	victims := d.victims[:0]
	for side := range core.Sell + 1 {
		for part := range d.matcher.Book(book, side) {
			if d.tickets.at(part.Ref).Marks&report.GoodTillCancel != 0 && !isHiddenReserve(&part) {
				victims = append(victims, part.Ref)
			}
		}
	}
	d.cancelEach(victims, cause{cancelReason: reason.SeriesExpired})
}
