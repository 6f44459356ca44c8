package orders

import (
	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/reason"
	"github.com/curb/curb/internal/report"
)

// expire cancels the GTC orders in a book that has expired.
func (d *Desk) expire(book core.SymbolID) {
	if !d.rules.SeriesExpire || !d.HasExpired(book, d.nowNanos) {
		return
	}
	victims := d.victims[:0]
	for side := range core.Sell + 1 {
		for part := range d.matcher.Book(book, side) {
			if d.tickets.At(part.Ref).Marks&report.GoodTillCancel != 0 && !isHiddenReserve(&part) {
				victims = append(victims, part.Ref)
			}
		}
	}
	d.cancelEach(victims, cause{cancelReason: reason.SeriesExpired})
}
