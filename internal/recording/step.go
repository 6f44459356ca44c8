// Package recording reads recorded order flow, LOBSTER message files and Databento
// MBO CSV, and plays it against an exchange.
//
// A [Reader] turns rows into steps. A [Driver] turns steps into orders, and
// counts the recorded executions that the exchange gave to the same maker.
package recording

import (
	"fmt"

	"github.com/curb/curb/core"
)

// Kind says what a Step does to the recorded book.
type Kind uint8

// The kinds of step.
const (
	// Add rests a new order of Size at Price.
	Add Kind = iota + 1
	// Reduce takes Size off an order, which lives on.
	Reduce
	// Delete removes an order, with Size still open.
	Delete
	// Modify gives an order a new Price and open Size. It keeps its rank only
	// at the same price with no more size.
	Modify
	// Execute trades Size against an order, which is the maker.
	Execute
	// Clear removes all of an instrument's orders.
	Clear
)

// Step is one change to the recorded book. Except in an Add or a Clear, it
// names an open order, and Side and Price are that order's.
type Step struct {
	Kind Kind
	Side core.Side
	Size core.Quantity
	// Instrument numbers the file's books from 0, in order of appearance.
	Instrument int
	Order      uint64 // the file's id, unique among an instrument's open orders
	Price      core.Price
	// TimeNanos runs from midnight in LOBSTER and from 1970 in Databento. It may
	// fall from one step to the next.
	TimeNanos int64
	Sequence  uint64 // the recorded venue's message number, or 0
	Line      int
}

// RowError is a row that cannot be read.
type RowError struct {
	Line    int
	Column  string // its name; empty if the whole row is at fault
	Value   string
	Problem string
}

func (e *RowError) Error() string {
	if e.Column == "" {
		return fmt.Sprintf("line %d: %s", e.Line, e.Problem)
	}
	return fmt.Sprintf("line %d, column %s: %.60q: %s", e.Line, e.Column, e.Value, e.Problem)
}
