package client

import (
	"strconv"

	"github.com/curb/curb/wire/pillar"
)

// Reply is one GT message, of any type. The Client reuses it and its bytes; it
// belongs to the receiving goroutine.
type Reply struct {
	Seq       uint64
	Timestamp int64 // the gateway's, in nanoseconds since the Unix epoch
	Type      pillar.MsgType
	Raw       []byte // the application message, for the Decode of its pillar type

	event  Event
	quotes pillar.OptBulkQuoteAckWithOrderID
}

// Kind is what an Event reports.
type Kind uint8

// Kinds of Event.
const (
	KindOther      Kind = iota // reference data, risk messages and unknown types: see Reply.Raw
	KindAccepted               // a new order, or a GTC order restated
	KindReplaced               // ClOrdID replaces OrigClOrdID
	KindModified               // the quantity of OrigClOrdID was cut
	KindCanceled               // OrigClOrdID is cancelled or expired
	KindPending                // a cancel, replace or modify is held up
	KindFill                   // Price and Qty are those of the trade
	KindRejected               // the request ClOrdID was refused
	KindPriority               // an order was replenished or repriced
	KindBulkCancel             // a bulk cancel was received
	KindQuoteAck               // see Event.Quotes
	KindInputAck               // a feed input was applied, or refused with a Reason
)

var kindNames = [...]string{
	"other", "accepted", "replaced", "modified", "canceled", "pending",
	"fill", "rejected", "priority", "bulk cancel", "quote ack", "input ack",
}

// String returns the kind in lower case.
func (k Kind) String() string {
	if int(k) < len(kindNames) {
		return kindNames[k]
	}
	return "Kind(" + strconv.Itoa(int(k)) + ")"
}

// Event is a reply in terms common to all markets. What the message lacks is 0;
// an equities fill, for one, has no side.
type Event struct {
	Kind         Kind
	AckType      pillar.AckType
	Side         pillar.Side
	Reason       pillar.ReasonCode
	SymbolID     uint32
	TransactTime int64  // nanoseconds since the Unix epoch
	ClOrdID      uint64 // the request answered, or the order that was filled or repriced
	OrigClOrdID  uint64 // the order that was replaced, modified or cancelled
	OrderID      uint64
	DealID       uint64
	Price        int64 // pillar.PriceScale to the dollar
	WorkingPrice int64
	Qty          uint32
	LeavesQty    uint32
	CumQty       uint32

	Quotes []pillar.OptQuoteAckWithOrderID
}

// Event decodes the reply. The result is valid as long as the Reply. An unknown
// type is KindOther; only a malformed message is an error.
func (r *Reply) Event() (*Event, error) {
	var err error
	switch e, b := &r.event, r.Raw; r.Type {
	case pillar.TypeEqOrderAck:
		err = e.eqOrderAck(b)
	case pillar.TypeOptOrderAck:
		err = e.optOrderAck(b)
	case pillar.TypeEqModifyCancelAckUROUT:
		err = e.eqCancelAck(b)
	case pillar.TypeOptModifyCancelAckUROUT:
		err = e.optCancelAck(b)
	case pillar.TypeEqExecutionReport:
		err = e.eqFill(b)
	case pillar.TypeOptExecutionReport:
		err = e.optFill(b)
	case pillar.TypeEqOrderPriorityUpdateAck:
		err = e.eqPriority(b)
	case pillar.TypeOptOrderPriorityUpdateAck:
		err = e.optPriority(b)
	case pillar.TypeEqApplicationLayerReject:
		err = e.eqReject(b)
	case pillar.TypeOptApplicationLayerReject:
		err = e.optReject(b)
	case pillar.TypeOptBulkQuoteAck:
		err = e.quoteAck(b, &r.quotes)
	case pillar.TypeOptBulkQuoteAckWithOrderID:
		err = e.quoteAckWithOrderID(b, &r.quotes)
	case pillar.TypeInputAck:
		err = e.inputAck(b)
	default:
		*e = Event{}
	}
	if err != nil {
		return nil, malformed(r.Raw, err)
	}
	return &r.event, nil
}

func kindOf(ack pillar.AckType) Kind {
	switch ack {
	case pillar.AckNewInterest, pillar.AckGTCRestatement:
		return KindAccepted
	case pillar.AckReplaced:
		return KindReplaced
	case pillar.AckModified:
		return KindModified
	case pillar.AckCanceled, pillar.AckDoneForDay, pillar.AckBillableCancelAdding, pillar.AckBillableCancelRemoving,
		pillar.AckBillableCancelSubDollarAdding, pillar.AckBillableCancelSubDollarRemoving:
		return KindCanceled
	case pillar.AckPendingCancel, pillar.AckPendingReplace, pillar.AckPendingModify:
		return KindPending
	case pillar.AckBulkCancel:
		return KindBulkCancel
	}
	return KindOther
}
