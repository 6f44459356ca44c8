// Package recording reads files of order-by-order market data, and turns them back
// into the orders that would have produced them. It reads LOBSTER message files and
// Databento's market-by-order (MBO) CSV.
//
// A [Reader] turns the rows of either format into steps, each one change to the
// recorded book. A [Driver] turns steps into requests to an [Exchange], and counts
// how often the exchange gives a recorded execution to the same resting order, the
// maker, as the recorded venue did.
//
// The package knows no protocol and starts no venue. Its callers supply the
// Exchange.
package recording

import (
	"fmt"

	"github.com/curb/curb/core"
)

// Kind says what a Step does to the recorded book.
type Kind uint8

// These are the kinds of step. The zero Kind never leaves a Reader.
const (
	// Add rests a new order of Size at Price.
	Add Kind = iota + 1
	// Reduce takes Size off an order, which stays open and keeps its place in the
	// queue.
	Reduce
	// Delete removes an order. Size is what was still open.
	Delete
	// Modify gives an order a new Price and open Size. The order keeps its place in
	// the queue only if the price is the same and the size is no larger.
	Modify
	// Execute trades Size against a resting order.
	Execute
	// Clear removes all of an instrument's orders.
	Clear
)

// Step is one change to the recorded book, in the same form for every file format.
// Except in an Add or a Clear, it names an order that is open. Side and Price are
// that order's, or its new ones in a Modify. A Step is a plain value, which any
// goroutine may keep.
type Step struct {
	Kind Kind
	Side core.Side
	Size core.Quantity
	// Instrument numbers the file's books from 0, in order of appearance.
	Instrument int
	// Order is the file's id for the order. It is unique only among one
	// instrument's open orders.
	Order uint64
	Price core.Price
	// TimeNanos counts from midnight in LOBSTER and from 1970 in Databento. A step
	// may have an earlier time than the one before it.
	TimeNanos int64
	// Sequence is the recorded venue's message number, or 0 if the file has none.
	Sequence uint64
	Line     int
}

// RowError describes a row that cannot be read, precisely enough for the user to
// find it in the file.
type RowError struct {
	Line int
	// Column is the usual name of the column at fault, and Value is its text. Both
	// are empty if the whole row is at fault.
	Column  string
	Value   string
	Problem string
}

func (e *RowError) Error() string {
	if e.Column == "" {
		return fmt.Sprintf("line %d: %s", e.Line, e.Problem)
	}
	return fmt.Sprintf("line %d, column %s: %.60q: %s", e.Line, e.Column, e.Value, e.Problem)
}
