package recording

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"unicode"
)

// Format is a kind of recorded flow.
type Format string

// The formats.
const (
	LOBSTER   Format = "LOBSTER"
	Databento Format = "Databento MBO"
)

// column is a field that a format needs, wherever a file has it.
type column int

const (
	timeColumn column = iota
	actionColumn
	orderColumn
	sizeColumn
	priceColumn
	sideColumn
	instrumentColumn // this one and those after it may be absent
	publisherColumn
	sequenceColumn
	symbolColumn
	columnCount
)

const (
	absent = -1
	// maxTitleRows is how many rows of notes may stand above the table.
	maxTitleRows = 10
)

// headings are the names that a column goes by, the usual one first.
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

// layout says where a file has each column.
type layout struct {
	format Format
	places [columnCount]int
}

// The layouts of files without a header.
var (
	bareLOBSTER   = layout{LOBSTER, [columnCount]int{0, 1, 2, 3, 4, 5, absent, absent, absent, absent}}
	bareDatabento = layout{Databento, [columnCount]int{0, 5, 10, 8, 7, 6, 4, 3, 13, 14}}
)

// recognise finds the layout. If the file has no header, r is left on its first
// row of data.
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

// normalizeHeading drops letter case, spaces and punctuation from a heading.
func normalizeHeading(heading string) string {
	return strings.Map(func(c rune) rune {
		if unicode.IsLetter(c) || unicode.IsDigit(c) {
			return unicode.ToLower(c)
		}
		return -1
	}, heading)
}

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
