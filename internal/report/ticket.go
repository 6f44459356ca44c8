package report

import (
	"encoding/binary"

	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/request"
	"github.com/curb/curb/internal/venue"
)

// Party is an open order or quote, as a report names it.
type Party struct {
	Ticket *Ticket
	// Extra means something only if the ticket's Marks say so.
	Extra   *Extra
	MPID    request.MPID
	Session venue.SessionID
	IsQuote bool
}

// Ticket is what the venue remembers of an open order so that it can report on it.
// The matcher keeps only what it needs for matching.
//
// A ticket has 56 bytes and no pointers, so that it shares one cache line with two
// list links and can live outside the Go heap. Rarer fields belong in Extra.
type Ticket struct {
	OrderID, ClOrdID uint64
	Limit            request.Price // 0 for a market order
	Filled           core.Quantity
	// UserData is an order's. A quote has none, and keeps its group in these bytes.
	UserData    request.UserData
	MarketMaker request.MMID
	SubID       request.SubID
	Side        request.Side
	Capacity    request.Capacity
	Position    request.Position
	Marks       Marks
}

// Group returns a quote's request.BulkQuote.Group.
func (t *Ticket) Group() uint32 { return binary.LittleEndian.Uint32(t.UserData[:]) }

// SetGroup is for a quote's ticket.
func (t *Ticket) SetGroup(group uint32) { binary.LittleEndian.PutUint32(t.UserData[:], group) }

// Marks are a ticket's flags. Snapshots store these bits.
type Marks uint8

// The marks.
const (
	HasAddOn Marks = 1 << iota
	// WantsOrderIDs marks a quote whose request asked for them.
	WantsOrderIDs
	GoodTillCancel
	AtOpen
	OnClose
	// Crossed marks half of a cross, which nothing can cancel.
	Crossed
	Complex
	// OtherMaker marks a quote that is kept under an MMID other than its firm's usual one.
	OtherMaker

	// HasExtra is all of the marks that give a ticket an Extra.
	HasExtra = HasAddOn | Crossed | Complex
)

// Extra is the rest of a ticket, for the few orders that need more.
type Extra struct {
	// AddOn is for a ticket marked HasAddOn.
	AddOn request.AddOn

	// These are for one marked Crossed.
	CrossID   uint64
	CrossKind request.CrossKind
	CrossRole CrossRole

	// These are for one marked Complex. Strategy is the matcher's id for its book.
	ClosingLegs uint16
	Strategy    core.SymbolID
}

// CrossRole says which half of a cross an order is. Snapshots store these numbers.
type CrossRole uint8

// The roles, in the order of request.Cross.Halves.
const (
	Exposed CrossRole = iota + 1
	Covered
)
