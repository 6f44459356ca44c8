package client

import "github.com/curb/curb/wire/pillar"

// Each function here fills an Event from one message type. After an error the
// Event is not used.

func (e *Event) eqOrderAck(b []byte) error {
	var m pillar.EqOrderAck
	err := m.Decode(b)
	*e = Event{
		Kind: kindOf(m.AckType), AckType: m.AckType, Reason: m.ReasonCode, SymbolID: m.SymbolID, TransactTime: m.TransactTime,
		ClOrdID: m.ClOrdID, OrigClOrdID: m.OrigClOrdID, OrderID: m.OrderID, Side: m.BitfieldOrderInstructions.Side(),
		Price: m.Price, WorkingPrice: m.WorkingPrice, Qty: m.OrderQty, LeavesQty: m.LeavesQty,
	}
	return err
}

func (e *Event) optOrderAck(b []byte) error {
	var m pillar.OptOrderAck
	err := m.Decode(b)
	*e = Event{
		Kind: kindOf(m.AckType), AckType: m.AckType, Reason: m.ReasonCode, SymbolID: m.SymbolID, TransactTime: m.TransactTime,
		ClOrdID: m.ClOrdID, OrigClOrdID: m.OrigClOrdID, OrderID: m.OrderID, Side: m.BitfieldOrderInstructions.Side(),
		Price: m.Price, WorkingPrice: m.WorkingPrice, Qty: m.OrderQty, LeavesQty: m.LeavesQty,
	}
	return err
}

func (e *Event) eqCancelAck(b []byte) error {
	var m pillar.EqModifyCancelAckUROUT
	err := m.Decode(b)
	*e = Event{
		Kind: kindOf(m.AckType), AckType: m.AckType, Reason: m.ReasonCode, SymbolID: m.SymbolID, TransactTime: m.TransactTime,
		ClOrdID: m.RefClOrdID, OrigClOrdID: m.OrigClOrdID, OrderID: m.OrderID, Side: m.Side,
		Price: m.Price, Qty: m.OrderQty, LeavesQty: m.LeavesQty,
	}
	return err
}

func (e *Event) optCancelAck(b []byte) error {
	var m pillar.OptModifyCancelAckUROUT
	err := m.Decode(b)
	*e = Event{
		Kind: kindOf(m.AckType), AckType: m.AckType, Reason: m.ReasonCode, SymbolID: m.SymbolID, TransactTime: m.TransactTime,
		ClOrdID: m.RefClOrdID, OrigClOrdID: m.OrigClOrdID, OrderID: m.OrderID, Side: m.Side,
		Price: m.Price, Qty: m.OrderQty, LeavesQty: m.LeavesQty,
	}
	return err
}

func (e *Event) eqFill(b []byte) error {
	var m pillar.EqExecutionReport
	err := m.Decode(b)
	*e = Event{
		Kind: KindFill, Reason: m.ReasonCode, SymbolID: m.SymbolID, TransactTime: m.TransactTime,
		ClOrdID: m.ClOrdID, OrderID: m.OrderID, DealID: m.DealID,
		Price: m.LastPx, Qty: m.LastQty, LeavesQty: m.LeavesQty, CumQty: m.CumQty,
	}
	return err
}

func (e *Event) optFill(b []byte) error {
	var m pillar.OptExecutionReport
	err := m.Decode(b)
	*e = Event{
		Kind: KindFill, Reason: m.ReasonCode, SymbolID: m.SymbolID, TransactTime: m.TransactTime,
		ClOrdID: m.ClOrdID, OrderID: m.OrderID, DealID: m.DealID, Side: m.Side,
		Price: m.LastPx, Qty: m.LastQty, LeavesQty: m.LeavesQty, CumQty: m.CumQty,
	}
	return err
}

func (e *Event) eqPriority(b []byte) error {
	var m pillar.EqOrderPriorityUpdateAck
	err := m.Decode(b)
	*e = Event{
		Kind: KindPriority, AckType: m.AckType, SymbolID: m.SymbolID, TransactTime: m.TransactTime,
		ClOrdID: m.ClOrdID, OrderID: m.OrderID, WorkingPrice: m.WorkingPrice, Qty: m.OrderQty,
	}
	return err
}

func (e *Event) optPriority(b []byte) error {
	var m pillar.OptOrderPriorityUpdateAck
	err := m.Decode(b)
	*e = Event{
		Kind: KindPriority, AckType: m.AckType, SymbolID: m.SymbolID, TransactTime: m.TransactTime,
		ClOrdID: m.ClOrdID, OrderID: m.OrderID, WorkingPrice: m.WorkingPrice, Qty: m.OrderQty,
	}
	return err
}

func (e *Event) eqReject(b []byte) error {
	var m pillar.EqApplicationLayerReject
	err := m.Decode(b)
	*e = Event{
		Kind: KindRejected, Reason: m.ReasonCode, SymbolID: m.SymbolID, TransactTime: m.TransactTime, ClOrdID: m.ClOrdID,
	}
	return err
}

func (e *Event) optReject(b []byte) error {
	var m pillar.OptApplicationLayerReject
	err := m.Decode(b)
	*e = Event{
		Kind: KindRejected, Reason: m.ReasonCode, SymbolID: m.SymbolID, TransactTime: m.TransactTime, ClOrdID: m.ClOrdID,
	}
	return err
}

func (e *Event) inputAck(b []byte) error {
	var m pillar.InputAck
	err := m.Decode(b)
	*e = Event{
		Kind: KindInputAck, Reason: m.ReasonCode, SymbolID: m.SymbolID, TransactTime: m.TransactTime, ClOrdID: m.ClOrdID,
	}
	return err
}

func (e *Event) quoteAck(b []byte, store *pillar.OptBulkQuoteAckWithOrderID) error {
	var m pillar.OptBulkQuoteAck
	err := m.Decode(b)
	for i, q := range m.Quotes[:m.Count] {
		store.Quotes[i] = pillar.OptQuoteAckWithOrderID{
			SeriesIndex: q.SeriesIndex, Side: q.Side, AckType: q.AckType, Price: q.Price, Quantity: q.Quantity,
			ReasonCode: q.ReasonCode, WorkingAwayFromDisplay: q.WorkingAwayFromDisplay,
		}
	}
	*e = Event{Kind: KindQuoteAck, TransactTime: m.TransactTime, ClOrdID: m.ClOrdID, Quotes: store.Quotes[:m.Count]}
	return err
}

func (e *Event) quoteAckWithOrderID(b []byte, m *pillar.OptBulkQuoteAckWithOrderID) error {
	err := m.Decode(b)
	*e = Event{Kind: KindQuoteAck, TransactTime: m.TransactTime, ClOrdID: m.ClOrdID, Quotes: m.Quotes[:m.Count]}
	return err
}
