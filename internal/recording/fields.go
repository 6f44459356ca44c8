package recording

import (
	"math"
	"strconv"
	"strings"

	"github.com/curb/curb/core"
)

// The methods here read one field of the current row. They leave the row's
// first fault in r.err.

func (r *Reader) field(c column) string {
	if i := r.places[c]; i != absent && i < len(r.rows.fields) {
		return r.rows.fields[i]
	}
	return ""
}

func (r *Reader) fail(c column, problem string) {
	if r.err == nil {
		r.err = &RowError{r.rows.line, headings[r.format][c][0], r.field(c), problem}
	}
}

// decimal splits a number at its point. Where commas do not separate fields, a
// comma may be the point.
func (r *Reader) decimal(c column) (whole, fraction string, hasPoint bool) {
	text := r.field(c)
	if r.rows.separator != "," {
		text = strings.Replace(text, ",", ".", 1)
	}
	return strings.Cut(text, ".")
}

// whole reads an integer. It may end in ".0" or ".00", as data frames write
// it, but not in ".000", which could be thousands.
func (r *Reader) integer(c column) uint64 {
	whole, fraction, _ := r.decimal(c)
	n, err := strconv.ParseUint(whole, 10, 64)
	if err != nil || !strings.HasPrefix("00", fraction) {
		r.fail(c, "expected a whole number in plain digits")
	}
	return n
}

// optional reads an integer from a column that a file need not have.
func (r *Reader) optionalInteger(c column) uint64 {
	if r.places[c] == absent {
		return 0
	}
	return r.integer(c)
}

func (r *Reader) size() core.Quantity {
	n := r.integer(sizeColumn)
	if n > math.MaxUint32 {
		r.fail(sizeColumn, "a size is at most 4294967295")
	}
	return core.Quantity(n)
}

// billionths reads a decimal, and drops what follows its ninth place.
func (r *Reader) billionths(c column, expected string) int64 {
	whole, fraction, _ := r.decimal(c)
	// A large number with an exponent may be fixed point that a spreadsheet rounded.
	if strings.ContainsAny(fraction, "eE") {
		if f, err := strconv.ParseFloat(whole+"."+fraction, 64); err == nil && f < 1e5 {
			whole, fraction, _ = strings.Cut(strconv.FormatFloat(f, 'f', -1, 64), ".")
		}
	}
	n, err := strconv.ParseUint(whole+(fraction + "000000000")[:9], 10, 63)
	if err != nil || whole+fraction == "" || strings.Trim(fraction, "0123456789") != "" {
		r.fail(c, expected)
	}
	return int64(n)
}

func (r *Reader) side(buy, sell string) core.Side {
	text := strings.TrimSuffix(r.field(sideColumn), ".0")
	if strings.EqualFold(text, sell) {
		return core.Sell
	}
	if !strings.EqualFold(text, buy) {
		r.fail(sideColumn, "expected "+buy+" for a buy or "+sell+" for a sell")
	}
	return core.Buy
}
