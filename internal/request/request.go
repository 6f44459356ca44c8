// Package request holds what a client can ask of the venue, in no protocol's
// terms. A protocol decodes each message into one of these types, and nothing
// further in looks at the message again.
//
// A request says what the client said, and may be wrong. The protocol judges what
// the message alone can show, and package orders judges the rest, such as whether
// the symbol is listed.
package request

import "github.com/curb/curb/internal/reason"

// Request is a pointer to one of this package's request types. A decoder reuses
// their memory, so a Request is good only until the next message is decoded.
type Request interface{ isRequest() }

func (*Order) isRequest()         {}
func (*Cancel) isRequest()        {}
func (*Modify) isRequest()        {}
func (*BulkCancel) isRequest()    {}
func (*BulkQuote) isRequest()     {}
func (*Cross) isRequest()         {}
func (*Strategy) isRequest()      {}
func (*Configure) isRequest()     {}
func (*AwayQuote) isRequest()     {}
func (*LastSale) isRequest()      {}
func (*TradingAction) isRequest() {}
func (*RiskLimit) isRequest()     {}
func (*RiskAction) isRequest()    {}
func (*Refused) isRequest()       {}

// Header is what identifies a request to the client that sent it. A rejection
// repeats it. Fields that a kind of request lacks are zero.
type Header struct {
	// ClOrdID is the client's own number for this request.
	ClOrdID uint64
	// OrigClOrdID names the open order that a cancel, modify or replacement is about.
	OrigClOrdID uint64
	// SymbolID is the market's number for an equity, a series or a strategy.
	SymbolID uint32
	MPID     MPID
	UserData UserData
}

// Faults are what the protocol found wrong with a message that it could read.
//
// A request that breaks several rules is refused for the first, and the protocol's
// checks take turns with the venue's: an unknown firm is reported before a bad
// field, for example. So a fault is filed under the turn in which it counts. Each
// request's comment gives the order.
type Faults struct {
	Form, Fields, Instructions reason.Code
}

// Refused is a message that the protocol rejects outright, whatever the state of
// the venue: one that is malformed, say. It still takes its turn like any request,
// so that its answer has a fixed place among the session's replies.
type Refused struct {
	Reason reason.Code
	// Each of the first Count headers gets a rejection. A cross has two.
	Headers [2]Header
	Count   int
	// Firms are those that the message would have traded for, as far as it says. A
	// credit breach on another shard can reach this shard along with any such message.
	Firms [2]MPID
}

// Glimpse is a guess at the order that a message is about, read without decoding it. It
// serves only to warm the cache, so a wrong guess costs nothing but time.
type Glimpse struct {
	// ClOrdID is that of the open order which the message names, or else its own.
	ClOrdID  uint64
	Price    Price
	SymbolID uint32
	MPID     MPID
	Side     Side
}
