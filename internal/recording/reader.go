package recording

import (
	"fmt"
	"io"
	"strings"

	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/memory"
)

const (
	// MaxInstruments is the most instruments in one file.
	MaxInstruments = 1 << 20
	maxOpenOrders  = core.MaxOrders
	// orderBytes is about what an open order takes in a Reader, a Driver and an exchange together.
	orderBytes = 512
)

// Counts says how many rows a Reader has read, and how many of them it skipped for
// each of two reasons.
type Counts struct {
	Rows int `json:"rows"`
	// Hidden counts rows that do not touch the visible book: executions of hidden
	// orders, trade summaries, auction crosses and halts.
	Hidden int `json:"hidden"`
	// Unknown counts rows that name an order which is not open. Most such orders
	// were entered before the file begins.
	Unknown int `json:"unknown"`
}

// Reader streams the steps of one file. It keeps track of the open orders, so that
// it can skip rows about orders that it never saw and complete those that leave out
// a price or size. Its memory therefore grows with the open orders, not with the
// length of the file, and it stops with an error before the process runs out.
//
// One goroutine at a time may call it, except that any goroutine may call
// BytesRead.
type Reader struct {
	layout
	source *countingReader
	rows   *rows
	// rowPending is set while the row that was split to recognise a file without a
	// header has yet to be returned as data.
	rowPending bool
	prices     priceForm
	err        error
	counts     Counts

	// instruments gives each instrument's number, which indexes symbols and books.
	// A book holds the open orders by the file's id, and open counts them all.
	instruments map[instrumentKey]int
	symbols     []string
	books       []map[uint64]recordedOrder
	open        int
}

// instrumentKey identifies one book in a file. Databento's publisher is part of it,
// because each venue has its own book for an instrument.
type instrumentKey struct {
	publisher, id uint64
	// symbol is set only if the file has no column of instrument ids.
	symbol string
}

// recordedOrder is the state of an order after the rows read so far.
type recordedOrder struct {
	price core.Price
	open  core.Quantity
	// filled is executed size that the file has yet to confirm. Databento reports
	// an execution twice: as a fill (F), and then as a cancel (C) or modify (M)
	// that takes the same size off the book. The second must not reduce the order
	// again.
	filled core.Quantity
	side   core.Side
}

// NewReader reads the start of source to recognise its format, and returns a Reader
// for it. The content alone decides, and it may be gzipped.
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

// BytesRead returns how many bytes have been taken from the source, before any
// decompression, so that another goroutine can show progress against the file's
// size.
func (r *Reader) BytesRead() int64 { return r.source.bytes.Load() }

// Counts returns the totals so far.
func (r *Reader) Counts() Counts { return r.counts }

// Symbols returns the name of each instrument seen so far, indexed by
// Step.Instrument. A name is empty if the file gives none, and is otherwise the
// file's text, unchecked.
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

// afford reports whether there is memory to keep some more bytes, and fails the row if not.
func (r *Reader) afford(bytes int) bool {
	err := memory.Take(bytes)
	if err != nil {
		r.err = &RowError{Line: r.rows.line, Problem: fmt.Sprintf("keeping %d open orders in %d instruments %v", r.open, len(r.books), err)}
	}
	return err == nil
}

// instrument returns an instrument's number, and gives it the next one if it is
// new.
func (r *Reader) instrument(key instrumentKey) int {
	i, known := r.instruments[key]
	switch {
	case known:
	case len(r.books) == MaxInstruments:
		r.err = &RowError{Line: r.rows.line, Problem: fmt.Sprintf("a file has at most %d instruments", MaxInstruments)}
	case r.afford(orderBytes + len(key.symbol) + len(r.field(symbolColumn))):
		key.symbol = strings.Clone(key.symbol) // or it would keep its whole line
		i, r.instruments[key] = len(r.books), len(r.books)
		r.books = append(r.books, map[uint64]recordedOrder{})
		r.symbols = append(r.symbols, strings.Clone(r.field(symbolColumn)))
	}
	return i
}

// track applies a parsed row to the open orders, and corrects s so that it keeps
// the promises of Step. It returns false for a row that does not change the book,
// which is then skipped.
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
		// Clearing a map takes as long as it was ever large, and frees nothing.
		book = map[uint64]recordedOrder{}
		r.books[s.Instrument] = book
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
	case r.afford(orderBytes):
		book[s.Order] = recordedOrder{price: s.Price, open: s.Size, side: s.Side}
	}
	return r.err == nil
}

// amend applies a Reduce, Delete, Modify or Execute to the order, and rewrites s to
// say what really changed. Its size is limited to what was open, a reduction to
// nothing becomes a Delete, and a Modify of a fully executed order becomes an Add.
// amend reports whether anything changed.
func (o *recordedOrder) amend(s *Step) bool {
	if s.Kind == Modify && s.Size > 0 {
		was := *o
		*o = recordedOrder{price: s.Price, open: s.Size, side: s.Side}
		if was.filled = 0; was.open == 0 {
			// A reserve (iceberg) order has shown new size after its displayed part
			// traded.
			s.Kind = Add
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
