package recording

import (
	"math"
	"strconv"
	"strings"

	"github.com/curb/curb/core"
)

// The methods in this file each read one field of the current row. They return
// no error, but leave the first problem in r.err, so that a row can be parsed
// straight through and checked once.

// field returns the text of a column, which is empty if the file or the row lacks
// it.
func (r *Reader) field(c column) string {
	if i := r.places[c]; i != absent && i < len(r.rows.fields) {
		return r.rows.fields[i]
	}
	return ""
}

// fail records a problem with a column, unless an earlier one is already recorded.
func (r *Reader) fail(c column, problem string) {
	if r.err == nil {
		r.err = &RowError{r.rows.line, headings[r.format][c][0], r.field(c), problem}
	}
}

// decimal splits a number at its decimal point. In a file whose fields are not
// separated by commas, a comma may serve as the point, as it does in much of
// Europe.
func (r *Reader) decimal(c column) (whole, fraction string, hasPoint bool) {
	text := r.field(c)
	if r.rows.separator != "," {
		text = strings.Replace(text, ",", ".", 1)
	}
	return strings.Cut(text, ".")
}

// integer reads a whole number. It may end in ".0" or ".00", as data frame
// libraries write it, but not in ".000", where the point could be a thousands
// separator.
func (r *Reader) integer(c column) uint64 {
	whole, fraction, _ := r.decimal(c)
	n, err := strconv.ParseUint(whole, 10, 64)
	if err != nil || !strings.HasPrefix("00", fraction) {
		r.fail(c, "expected a whole number in plain digits")
	}
	return n
}

// optionalInteger reads a whole number from a column that a file need not have, and
// returns 0 if it does not.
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

// billionths reads a decimal number as a count of billionths, and drops digits past
// the ninth place. It serves for seconds and for dollars. expected is the problem
// to report if the field is not such a number.
func (r *Reader) billionths(c column, expected string) int64 {
	whole, fraction, _ := r.decimal(c)
	// An exponent is accepted only on a small number. A large one is probably a
	// fixed-point value whose last digits a spreadsheet has rounded away.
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

// side reads the side, given how the format spells each of the two.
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
