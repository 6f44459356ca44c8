package recording

import (
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/curb/curb/core"
)

// rawPerUnit is how many of Databento's price units, $0.000000001, make one unit of
// a core.Price, $0.0001.
const rawPerUnit = 100_000

// priceForm says whether a Databento file writes prices in dollars or as whole
// billionths of a dollar. The header does not tell, so the first price decides for
// the whole file.
type priceForm uint8

const (
	undecided priceForm = iota
	dollars
	fixedPoint
)

// databentoRow parses the current row without regard to the open orders, which is
// left to track. The step's Kind is 0 if the row does not touch the visible book.
func (r *Reader) databentoRow() (s Step) {
	s.TimeNanos = r.databentoTime()
	switch strings.ToUpper(r.field(actionColumn)) {
	case "A":
		s.Kind = Add
	case "C":
		s.Kind = Reduce
	case "M":
		s.Kind = Modify
	case "F":
		s.Kind = Execute
	case "R":
		s.Kind = Clear
	// T summarises a trade, whose visible makers each have an F row. N is no
	// action.
	case "T", "N":
		return s
	default:
		r.fail(actionColumn, "expected A, C, M, R, T, F or N")
	}
	s.Sequence = r.optionalInteger(sequenceColumn)
	key := instrumentKey{publisher: r.optionalInteger(publisherColumn), id: r.optionalInteger(instrumentColumn)}
	if r.places[instrumentColumn] == absent {
		key.symbol = r.field(symbolColumn)
	}
	s.Instrument = r.instrument(key)
	if s.Kind != Clear {
		s.Order, s.Size = r.integer(orderColumn), r.size()
	}
	if s.Kind == Add || s.Kind == Modify {
		s.Price, s.Side = r.databentoPrice(), r.side("B", "A")
	}
	return s
}

// databentoTime returns the row's time in nanoseconds since 1970. The file may give
// that number, or a date and time.
func (r *Reader) databentoTime() int64 {
	text := r.field(timeColumn)
	if !strings.Contains(text, ":") {
		if nanos, err := strconv.ParseUint(text, 10, 63); err == nil {
			return int64(nanos)
		}
	}
	text = strings.ToUpper(strings.Replace(text, " ", "T", 1))
	at, err := time.Parse(time.RFC3339Nano, text)
	// Without a zone, Databento's times are UTC.
	for _, layout := range [...]string{"2006-01-02T15:04:05Z0700", "2006-01-02T15:04:05"} {
		if err != nil {
			at, err = time.Parse(layout, text)
		}
	}
	if err != nil || at.Year() < 1970 || at.Year() > 2261 {
		r.fail(timeColumn, "expected nanoseconds since 1970, or a time such as 2025-07-17T13:39:08.714Z")
	}
	return at.UnixNano()
}

// databentoPrice reads the row's price in either form. It refuses Databento's
// marker for an undefined price, the largest int64, and a price finer than the
// matcher can hold.
func (r *Reader) databentoPrice() core.Price {
	const expected = "expected a positive price, in dollars or in billionths throughout the file"
	whole, _, hasPoint := r.decimal(priceColumn)
	if r.prices == undecided {
		// A spreadsheet writes 13.000000000 as 13. Read as billionths, so short a
		// number would be below $0.0001, so it must be dollars.
		if r.prices = fixedPoint; hasPoint || len(whole) < len("100000") {
			r.prices = dollars
		}
	}
	var raw int64
	if r.prices == dollars {
		raw = r.billionths(priceColumn, expected)
	} else if n, err := strconv.ParseInt(whole, 10, 64); err == nil && !hasPoint {
		raw = n
	}
	if raw <= 0 || raw == math.MaxInt64 {
		r.fail(priceColumn, expected)
	} else if raw%rawPerUnit != 0 {
		r.fail(priceColumn, "the price is not a multiple of $0.0001")
	}
	return core.Price(raw / rawPerUnit)
}
