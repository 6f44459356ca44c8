package recording

import (
	"math"

	"github.com/curb/curb/core"
)

// lobsterKinds maps LOBSTER's event types to kinds of step. Hidden executions (5),
// crosses (6) and halts (7) leave the visible book as it is, and so map to 0.
var lobsterKinds = [8]Kind{1: Add, 2: Reduce, 3: Delete, 4: Execute}

// lobsterRow parses the current row without regard to the open orders, which is
// left to track. The step's Kind is 0 if the row does not touch the visible book.
func (r *Reader) lobsterRow() (s Step) {
	s.TimeNanos = r.billionths(timeColumn, "expected seconds after midnight")
	event := r.integer(actionColumn)
	if event < 1 || event >= uint64(len(lobsterKinds)) {
		r.fail(actionColumn, "expected an event type from 1 to 7")
		return s
	}
	if s.Kind = lobsterKinds[event]; s.Kind == 0 {
		return s
	}
	s.Order, s.Size = r.integer(orderColumn), r.size()
	price := r.integer(priceColumn)
	if price == 0 || price >= math.MaxInt64 {
		r.fail(priceColumn, "expected a positive price in units of $0.0001")
	}
	s.Price, s.Side = core.Price(price), r.side("1", "-1")
	s.Instrument = r.instrument(instrumentKey{})
	return s
}
