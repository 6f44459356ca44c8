package saved

import (
	"cmp"

	"github.com/curb/curb/core"
)

// Part is one place in a queue of a book.
type Part struct {
	// Order has the terms, with Quantity the open size. Its ID is that of its key, for a quote
	// too, and its Symbol is not set.
	core.Order
	// Reserve marks the place of the undisplayed size of a reserve order that came earlier. Such
	// a part has only its key and its side.
	Reserve bool
	// Entry ranks the orders of one book by their time of entry, from 1.
	Entry uint64
	// Shown is what a reserve order displays at the moment.
	Shown core.Quantity
	// Working is its working price. With Undisplayed it is displayed a tick behind that, or not
	// at all, as its type says.
	Working     core.Price
	Undisplayed bool
	// Small marks an order whose original size goes whole to the Primary Specialist.
	Small bool
	// Paired marks the two orders of a CUBE.
	Paired bool
	// Original is the size that a market maker's quote or order had when it was entered, and
	// Valued is the price at which a market order counts for credit. A matcher keeps them only
	// while it counts exposure. Otherwise they are 0.
	Original core.Quantity
	Valued   core.Price
}

// Each record of a side starts with one of these.
const (
	orderRecord = iota + 1
	reserveRecord
	makerRecord // more about the market maker's order before it
)

// The matcher's own numbers, beside those of core.Type and core.TimeInForce.
const (
	marketType        = 11
	pairedTimeInForce = 6
	// makerShift is where the id of a quote holds its core.Maker.
	makerShift = 33
)

// An order's marks.
const (
	customerMark = 1 << iota
	smallMark
	parkedMark
)

// IsParked reports whether the order waits for an auction, outside continuous trading. Its limit
// may then be off the grid.
func (p *Part) IsParked() bool {
	return p.Paired || p.TimeInForce == core.AtOpen || p.TimeInForce == core.OnClose || p.TimeInForce == core.GTX
}

// read fills p from the record that starts with kind, and returns the kind of the next part.
func (p *Part) read(r *reader, kind int64, side core.Side, tick core.Tick) (next int64) {
	*p = Part{Order: core.Order{ID: core.OrderID(r.next()), Owner: core.Owner(r.next()), Side: side}, Reserve: kind == reserveRecord}
	if p.Reserve {
		return r.next()
	}
	p.Entry, p.Price, p.Quantity, p.Type = uint64(r.next()), priceOf(tick, side, r.next()), core.Quantity(r.next()), core.Type(r.next())
	terms, marks := r.next(), r.next()
	p.TimeInForce, p.SelfTrade, p.Scope = core.TimeInForce(terms&7), core.SelfTrade(terms>>3&7), core.Scope(terms>>6)
	p.Customer, p.Small = marks&customerMark != 0, marks&smallMark != 0
	if p.Paired = p.TimeInForce == pairedTimeInForce; p.Paired {
		p.TimeInForce = core.Day
	}
	p.Firm, p.Directed, p.Tag = core.FirmID(r.next()), core.FirmID(r.next()), uint32(r.next())
	p.Show, p.Shown = core.Quantity(r.next()), core.Quantity(r.next())
	// The stance is twice the working price, less one if it is not displayed there.
	stance, basis := r.next(), r.next()
	switch {
	case p.Type == marketType:
		p.Type, p.Valued = core.Limit, core.Price(basis)
	case p.Type.IsQuote():
		p.Original, p.Maker = core.Quantity(basis), core.Maker(p.ID>>makerShift)%core.AllMakers
	case p.IsParked():
		p.Price = core.Price(basis)
	}
	if p.Working = p.Price; p.Show == 0 && !p.IsParked() {
		p.Working, p.Undisplayed = priceOf(tick, side, (stance+1)>>1), stance&1 != 0
	}
	if next = r.next(); next != makerRecord {
		return next
	}
	_, _ = r.next(), r.next() // the key again
	p.Original, p.Maker = core.Quantity(r.next()), core.Maker(r.next())
	return r.next()
}

// Append adds p to the parts of its side, for Book.Bytes. An Original of 0 stands for the open size.
func (p *Part) Append(dst []byte, tick core.Tick) []byte {
	if p.Reserve {
		return appendNumbers(dst, reserveRecord, int64(p.ID), int64(p.Owner))
	}
	kind, terms, original := int64(p.Type), int64(p.TimeInForce), int64(cmp.Or(p.Original, p.Quantity))
	var basis int64
	switch {
	case p.Price == core.Market:
		kind, basis = marketType, int64(p.Valued)
	case p.Type.IsQuote():
		basis = original
	case p.IsParked():
		basis = int64(p.Price)
	}
	if p.Paired {
		terms = pairedTimeInForce
	}
	if p.SelfTrade > core.SelfTradeNone {
		terms |= int64(p.SelfTrade)<<3 | int64(p.Scope)<<6
	}
	marks := when(p.Customer, customerMark) | when(p.Small, smallMark) | when(p.IsParked(), parkedMark)
	dst = appendNumbers(dst, orderRecord, int64(p.ID), int64(p.Owner), int64(p.Entry), ticksOf(tick, p.Side, p.Price), int64(p.Quantity),
		kind, terms, marks, int64(p.Firm), int64(p.Directed), int64(p.Tag), int64(p.Show), int64(p.Shown),
		2*ticksOf(tick, p.Side, p.Working)-when(p.Undisplayed, 1), basis)
	if !p.Type.IsQuote() && (p.Original != 0 || p.Maker != 0) {
		dst = appendNumbers(dst, makerRecord, int64(p.ID), int64(p.Owner), original, int64(p.Maker))
	}
	return dst
}
