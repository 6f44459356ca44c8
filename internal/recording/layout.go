package recording

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"unicode"
)

// Format names a kind of market data file, as it is shown to the user.
type Format string

// These are the formats that a Reader recognises.
const (
	LOBSTER   Format = "LOBSTER"
	Databento Format = "Databento MBO"
)

// column identifies a field by its meaning, wherever a particular file puts it.
type column int

const (
	timeColumn column = iota
	actionColumn
	orderColumn
	sizeColumn
	priceColumn
	sideColumn
	// A file may leave out this column and those after it.
	instrumentColumn
	publisherColumn
	sequenceColumn
	symbolColumn
	columnCount
)

const (
	// absent is the place of a column that a file does not have.
	absent = -1
	// maxTitleRows is how many rows of notes may stand above the table.
	maxTitleRows = 10
)

// headings lists, for each format and column, the names that a header may use. The
// first is the usual one, which error messages quote.
var headings = map[Format][columnCount][]string{
	LOBSTER: {
		{"time", "timestamp", "seconds", "time_sec"}, {"type", "event_type", "event", "message_type"},
		{"order_id", "id", "order"}, {"size", "shares", "quantity", "qty", "volume"}, {"price"},
		{"direction", "side", "trade_direction"},
	},
	Databento: {
		{"ts_recv", "ts_event"}, {"action"}, {"order_id"}, {"size"}, {"price"}, {"side"},
		{"instrument_id"}, {"publisher_id"}, {"sequence"}, {"symbol"},
	},
}

// layout describes one file: its format, and the index of each column among a row's
// fields.
type layout struct {
	format Format
	places [columnCount]int
}

// A file without a header is taken to have its vendor's standard column order.
var (
	bareLOBSTER   = layout{LOBSTER, [columnCount]int{0, 1, 2, 3, 4, 5, absent, absent, absent, absent}}
	bareDatabento = layout{Databento, [columnCount]int{0, 5, 10, 8, 7, 6, 4, 3, 13, 14}}
)

// recognise works out a file's layout from its header, or from the number of
// columns if it has none. It skips any title lines above the table. It leaves r on
// the header, or else on the first row of data.
func recognise(r *rows) (l layout, hasHeader bool, err error) {
	for range maxTitleRows + 1 {
		if err := r.next(); errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return l, false, err
		}
		isData := mostlyNumbers(r.fields)
		if !isData && len(r.fields) < 3 {
			continue
		}
		r.separator = r.guessed
		switch n := len(r.fields); {
		case !isData:
			l, err = readHeader(r)
			return l, true, err
		case n == 6 || n == 7: // some LOBSTER files add the market participant
			return bareLOBSTER, false, nil
		case n == 14 || n == 15:
			return bareDatabento, false, nil
		}
		return l, false, &RowError{Line: r.line, Problem: fmt.Sprintf(
			"%d columns and no header: a LOBSTER message file has 6, and Databento MBO 14 or 15", len(r.fields))}
	}
	return l, false, errors.New("found no rows of a LOBSTER message file or of Databento MBO CSV")
}

// mostlyNumbers tells a row of data, even one with a bad field, from a header.
func mostlyNumbers(fields []string) bool {
	numbers := 0
	for _, field := range fields {
		if field != "" && strings.Contains("-0123456789", field[:1]) {
			numbers++
		}
	}
	return 2*numbers > len(fields)
}

// normalizeHeading drops letter case, spaces and punctuation, so that "Order ID"
// matches "order_id".
func normalizeHeading(heading string) string {
	return strings.Map(func(c rune) rune {
		if unicode.IsLetter(c) || unicode.IsDigit(c) {
			return unicode.ToLower(c)
		}
		return -1
	}, heading)
}

// readHeader takes the current row as a header, decides the format from its names,
// and finds each column.
func readHeader(r *rows) (layout, error) {
	names := make([]string, len(r.fields))
	for i, field := range r.fields {
		names[i] = normalizeHeading(field)
	}
	l := layout{format: LOBSTER}
	if slices.Contains(names, "bidpx00") {
		return l, &RowError{Line: r.line, Problem: "this is Databento depth (MBP); order flow needs the MBO schema"}
	}
	if slices.ContainsFunc(names, func(name string) bool { return name == "action" || name == "tsrecv" || name == "tsevent" }) {
		l.format = Databento
	}
	for c, aliases := range headings[l.format] {
		l.places[c] = absent
		for _, alias := range aliases {
			if i := slices.Index(names, normalizeHeading(alias)); i >= 0 {
				if slices.Contains(names[i+1:], names[i]) {
					return l, &RowError{Line: r.line, Problem: fmt.Sprintf("the header has two columns named %s", alias)}
				}
				l.places[c] = i
				break
			}
		}
		if l.places[c] == absent && column(c) < instrumentColumn {
			return l, &RowError{Line: r.line, Problem: fmt.Sprintf(
				"expected LOBSTER or Databento MBO; read as %s, the header has no column %s", l.format, strings.Join(aliases, " or "))}
		}
	}
	return l, nil
}
