package recording

import (
	"fmt"
	"io"
	"strings"

	"github.com/curb/curb/core"
)

const (
	// MaxInstruments is the most books in one file.
	MaxInstruments = 1 << 20
	maxOpenOrders  = core.MaxOrders
)

// Counts says what became of the rows read so far.
type Counts struct {
	Rows int `json:"rows"`
	// Hidden rows do not touch the visible book: hidden executions, trade
	// summaries, crosses and halts.
	Hidden int `json:"hidden"`
	// Unknown rows name an order that is not open, mostly one from before the
	// file begins.
	Unknown int `json:"unknown"`
}

// Reader streams the steps of one file. Its memory follows the open orders, not
// the file's length. One goroutine may call it; any may call BytesRead.
type Reader struct {
	layout
	source     *countingReader
	rows       *rows
	rowPending bool // the current row is still to be read
	prices     priceForm
	err        error
	counts     Counts

	instruments map[instrumentKey]int
	symbols     []string
	books       []map[uint64]recordedOrder
	open        int
}

type instrumentKey struct {
	publisher, id uint64
	symbol        string // only where the file has no ids
}

// recorded is an order as the file has left it.
type recordedOrder struct {
	price core.Price
	open  core.Quantity
	// filled is size that executed, and that Databento's next C or M removes again.
	filled core.Quantity
	side   core.Side
}

// NewReader recognises the format by its content, which may be gzipped.
func NewReader(source io.Reader) (*Reader, error) {
	r := &Reader{source: &countingReader{Reader: source}, instruments: map[instrumentKey]int{}}
	var hasHeader bool
	var err error
	if r.rows, err = newRows(r.source); err != nil {
		return nil, err
	}
	if r.layout, hasHeader, err = recognise(r.rows); err != nil {
		return nil, err
	}
	r.rowPending = !hasHeader
	return r, nil
}

// Format returns the file's format.
func (r *Reader) Format() Format { return r.format }

// BytesRead returns how much of the source is consumed, before decompression.
func (r *Reader) BytesRead() int64 { return r.source.bytes.Load() }

// Counts returns the totals so far.
func (r *Reader) Counts() Counts { return r.counts }

// Symbols returns the name of each instrument so far, empty if the file gives
// none. The names are the file's text, unchecked.
func (r *Reader) Symbols() []string { return r.symbols }

// Next returns the next step, io.EOF at the end, or a *RowError for a bad row.
// After an error it returns the same one again.
func (r *Reader) Next() (Step, error) {
	for r.err == nil {
		if !r.rowPending {
			if r.err = r.rows.next(); r.err != nil {
				break
			}
		}
		r.rowPending = false
		r.counts.Rows++
		var s Step
		if r.format == LOBSTER {
			s = r.lobsterRow()
		} else {
			s = r.databentoRow()
		}
		if s.Line = r.rows.line; r.err == nil && r.track(&s) {
			return s, nil
		}
	}
	return Step{}, r.err
}

func (r *Reader) instrument(key instrumentKey) int {
	i, known := r.instruments[key]
	switch {
	case known:
	case len(r.books) == MaxInstruments:
		r.err = &RowError{Line: r.rows.line, Problem: fmt.Sprintf("a file has at most %d instruments", MaxInstruments)}
	default:
		i, r.instruments[key] = len(r.books), len(r.books)
		r.books = append(r.books, map[uint64]recordedOrder{})
		r.symbols = append(r.symbols, strings.Clone(r.field(symbolColumn)))
	}
	return i
}

// track applies a row to the open orders, makes it a step as Step describes,
// and reports whether it changes the book.
func (r *Reader) track(s *Step) bool {
	if s.Kind == 0 {
		r.counts.Hidden++
		return false
	}
	book := r.books[s.Instrument]
	o, known := book[s.Order]
	before := len(book)
	defer func() { r.open += len(book) - before }()
	switch {
	case s.Kind == Clear:
		clear(book)
		return true
	case s.Kind == Add:
		return r.add(book, s, o.open > 0)
	case !known:
		r.counts.Unknown++
		return false
	}
	changed := o.amend(s)
	if r.format == LOBSTER {
		o.filled = 0
	}
	if book[s.Order] = o; o.open == 0 && o.filled == 0 {
		delete(book, s.Order)
	}
	return changed
}

func (r *Reader) add(book map[uint64]recordedOrder, s *Step, isOpen bool) bool {
	switch {
	case isOpen:
		r.fail(orderColumn, "an order with this id is already open")
	case s.Size == 0:
		r.fail(sizeColumn, "a new order needs a size")
	case r.open == maxOpenOrders:
		r.fail(orderColumn, fmt.Sprintf("a file has at most %d open orders", maxOpenOrders))
	default:
		book[s.Order] = recordedOrder{price: s.Price, open: s.Size, side: s.Side}
	}
	return r.err == nil
}

// amend applies s, cut to what is open, and reports whether anything is left
// of it.
func (o *recordedOrder) amend(s *Step) bool {
	if s.Kind == Modify && s.Size > 0 {
		was := *o
		*o = recordedOrder{price: s.Price, open: s.Size, side: s.Side}
		if was.filled = 0; was.open == 0 {
			s.Kind = Add // an iceberg shows again
		}
		return was != *o
	}
	switch s.Kind {
	case Execute:
		o.filled += s.Size
	case Reduce:
		repeated := min(s.Size, o.filled)
		s.Size, o.filled = s.Size-repeated, o.filled-repeated
	default:
		s.Size, o.filled = o.open, 0
	}
	s.Side, s.Price, s.Size = o.side, o.price, min(s.Size, o.open)
	if o.open -= s.Size; o.open == 0 && s.Kind != Execute {
		s.Kind, o.filled = Delete, 0
	}
	return s.Size > 0
}
