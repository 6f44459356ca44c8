package recording

import (
	"math"

	"github.com/curb/curb/core"
)

// lobsterKinds is indexed by event type. Hidden executions (5), crosses (6) and
// halts (7) leave the visible book as it is.
var lobsterKinds = [8]Kind{1: Add, 2: Reduce, 3: Delete, 4: Execute}

// lobsterRow reads a row as it stands. Its Kind is 0 if it has no effect.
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
