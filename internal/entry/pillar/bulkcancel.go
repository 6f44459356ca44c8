package pillar

import (
	"slices"

	"github.com/curb/curb/internal/command"
	"github.com/curb/curb/internal/reason"
	"github.com/curb/curb/internal/request"
	"github.com/curb/curb/internal/venue"
	wire "github.com/curb/curb/wire/pillar"
)

// The two gateways' bulk cancels have little in common. The equities one picks from a list of
// meanings, and the options one has a field for each thing that it can say.

// equitiesMeaning is what one BulkCancelType asks for.
type equitiesMeaning struct {
	cancels     request.Interest
	allSessions bool // of the request's MPID
	block       request.BlockAction
}

// equitiesBulkCancel pairs one of the equities gateway's numbered kinds of bulk cancel with what it
// asks for.
type equitiesBulkCancel struct {
	kind wire.BulkCancelType
	equitiesMeaning
}

// Where two rows mean the same, Encode writes the first.
var equitiesBulkCancels = []equitiesBulkCancel{
	{wire.BulkCancelSessionDay, equitiesMeaning{cancels: request.DayOrders}},
	{wire.BulkCancelSessionOpeningDay, equitiesMeaning{cancels: request.DayOrders | request.OpeningOrders}},
	{wire.BulkCancelSessionAll, equitiesMeaning{cancels: request.AllOrders}},
	{wire.BulkCancelMPIDDay, equitiesMeaning{cancels: request.DayOrders, allSessions: true}},
	{wire.BulkCancelMPIDOpeningDay, equitiesMeaning{cancels: request.DayOrders | request.OpeningOrders, allSessions: true}},
	{wire.BulkCancelMPIDAuction, equitiesMeaning{cancels: request.OpeningOrders | request.ClosingOrders, allSessions: true}},
	{wire.BulkCancelMPIDGTC, equitiesMeaning{cancels: request.GTCOrders, allSessions: true}},
	{wire.BulkCancelMPIDDayAndBlock, equitiesMeaning{cancels: request.DayOrders, allSessions: true, block: request.SetBlock}},
	{wire.BulkCancelBlockMPID, equitiesMeaning{allSessions: true, block: request.SetBlock}},
	{wire.BulkCancelUnblockMPID, equitiesMeaning{allSessions: true, block: request.LiftBlock}},
	// The venue accepts no directed equities order, so there is never one to cancel.
	{wire.BulkCancelMPIDDayDirected, equitiesMeaning{cancels: request.DayOrders, allSessions: true}},
	{wire.BulkCancelMPIDDirected, equitiesMeaning{allSessions: true}},
}

func (d *Decoder) decodeEquitiesBulkCancel(message []byte) request.Request {
	m, in := &d.last.equitiesBulkCancel, &d.bulkCancel
	*m, d.last.rejectType = wire.EqBulkCancelRequest{}, wire.RejectEqBulkCancel
	malformed := m.Decode(message)
	*in = request.BulkCancel{Header: request.Header{SymbolID: m.SymbolID, MPID: request.MPID(m.MPID), ClOrdID: m.ClOrdID}, Side: request.Side(m.Side), MakerNumber: m.MMID}
	row := slices.IndexFunc(equitiesBulkCancels, func(row equitiesBulkCancel) bool { return row.kind == m.BulkCancelType })
	if row >= 0 {
		meaning := equitiesBulkCancels[row]
		in.Cancels, in.Block = meaning.cancels, request.Block{Action: meaning.block, Orders: meaning.block != request.NoBlock}
		if in.AllSessions = meaning.allSessions; in.AllSessions {
			in.Owner = in.MPID.Canonical()
		}
	}
	switch blocks := in.Block.Action != request.NoBlock; {
	case malformed != nil || blocks && m.SymbolID != 0:
		return d.refuse(message, in.Header, reason.InvalidBulkCancel)
	case m.Side > wire.SideSell || blocks && m.Side != wire.SideNone:
		in.Faults.Instructions = reason.InvalidSide
	case m.MMID != 0 && (blocks || !d.rules.KeysByMMID):
		in.Faults.Instructions = reason.InvalidMMID
	case m.DeliverToCompID.Canonical() != wire.ZChar5{}:
		in.Faults.Instructions = reason.InvalidDeliverToCompID
	case row < 0:
		in.Faults.Instructions = reason.InvalidBulkCancel
	}
	return in
}

func encodeEquitiesBulkCancel(in *request.BulkCancel) *wire.EqBulkCancelRequest {
	meaning := equitiesMeaning{in.Cancels, in.AllSessions, in.Block.Action}
	row := slices.IndexFunc(equitiesBulkCancels, func(row equitiesBulkCancel) bool { return row.equitiesMeaning == meaning })
	return &wire.EqBulkCancelRequest{
		SymbolID: in.SymbolID, MPID: wire.MPID(in.MPID), ClOrdID: in.ClOrdID, Side: wire.Side(in.Side), BulkCancelType: equitiesBulkCancels[row].kind,
		MMID: in.MakerNumber,
	}
}

// optionsOrders are those that an options bulk cancel can reach. GTC orders stay.
const optionsOrders = request.DayOrders | request.OpeningOrders

func (d *Decoder) decodeOptionsBulkCancel(from *venue.Session, message []byte) request.Request {
	m, in := &d.last.optionsBulkCancel, &d.bulkCancel
	*m, *in, d.last.rejectType = wire.OptBulkCancelRequest{}, request.BulkCancel{}, wire.RejectOptBulkCancel
	var malformed error
	bySubID := wire.TypeOf(message) == wire.TypeOptBulkCancelRequestBySubID
	if bySubID {
		// It is the other message with fewer fields and a SubID, and is answered as that.
		var short wire.OptBulkCancelRequestBySubID
		malformed, in.SubID = short.Decode(message), request.SubID(short.MPSubID).Canonical()
		m.SymbolID, m.MPID, m.ClOrdID, m.Side, m.BulkAction = short.SymbolID, short.MPID, short.ClOrdID, short.Side, short.BulkAction
		m.TargetCancelUsername, m.TargetCancelMPID = short.TargetCancelUsername, short.TargetCancelMPID
	} else {
		malformed = m.Decode(message)
	}
	in.Header = request.Header{SymbolID: m.SymbolID, MPID: request.MPID(m.MPID), ClOrdID: m.ClOrdID}
	if malformed != nil {
		return d.refuse(message, in.Header, reason.InvalidBulkCancel)
	}
	in.Side, in.Group, in.Faults.Fields = request.Side(m.Side), m.GroupID, checkOptionsBulkCancel(m, from.Quotes)
	if m.CancelScope != wire.CancelScopeQuotes && m.GroupID == 0 { // only quotes have groups
		in.Cancels = optionsOrders
	}
	if m.CancelScope != wire.CancelScopeOrders {
		in.Cancels |= request.Quotes
	}
	switch {
	case m.BulkAction < wire.BulkActionBlock:
		in.Faults.Instructions = readOptionsTarget(in, m, from.User)
	case bySubID:
		in.Faults.Instructions = reason.InvalidBulkAction
	default:
		if in.Faults.Instructions = readOptionsBlock(in, m); d.rules.KeysByMMID {
			in.MarketMaker = request.MMID(m.MarketMaker).Canonical()
		}
	}
	return in
}

// checkOptionsBulkCancel returns the reason for the first field that is out of range, or that
// only a market maker's session may use.
func checkOptionsBulkCancel(m *wire.OptBulkCancelRequest, marketMaker bool) reason.Code {
	switch {
	case m.Side > wire.SideSell:
		return reason.InvalidSide
	case !marketMaker && m.GroupID != 0:
		return reason.InvalidBulkCancel
	case !marketMaker && m.MarketMaker.Canonical() != wire.MarketMaker{}:
		return reason.InvalidMMID
	case !marketMaker && m.MMSentTime != 0:
		return reason.InvalidMMSentTime
	case m.CancelScope > wire.CancelScopeBoth || !marketMaker && m.CancelScope != wire.CancelScopeOrders:
		return reason.InvalidCancelScope
	case m.BulkAction > wire.BulkActionUnblock || !marketMaker && m.BulkAction >= wire.BulkActionBlock,
		m.CancelScope == wire.CancelScopeQuotes && m.BulkAction != wire.BulkActionNone && m.BulkAction < wire.BulkActionBlock:
		return reason.InvalidBulkAction
	}
	return 0
}

// readOptionsTarget reads whose interest a plain cancel is about: that of the sender's own
// session, or that of one firm in every session.
func readOptionsTarget(in *request.BulkCancel, m *wire.OptBulkCancelRequest, user string) reason.Code {
	target := m.TargetCancelUsername.Canonical()
	in.AllSessions, in.Owner, in.MarketMaker = target == noUsername, request.MPID(m.TargetCancelMPID).Canonical(), request.MMID(m.MarketMaker).Canonical()
	in.OnlyComplex, in.OnlySingle = m.BulkAction == wire.BulkActionComplex, m.BulkAction == wire.BulkActionSingleLeg
	switch {
	case in.AllSessions && in.Owner == request.MPID{}:
		return reason.InvalidBulkCancel
	case !in.AllSessions && target != wire.NewUsername(user):
		return reason.InvalidTargetCancelSenderCompID
	}
	return 0
}

// readOptionsBlock reads a market maker's block, which also cancels what it blocks, or unblock.
func readOptionsBlock(in *request.BulkCancel, m *wire.OptBulkCancelRequest) reason.Code {
	in.AllSessions, in.Owner = true, in.MPID.Canonical()
	in.Block = request.Block{Action: request.SetBlock, Orders: in.Cancels&optionsOrders != 0, Quotes: in.Cancels&request.Quotes != 0}
	if m.BulkAction == wire.BulkActionUnblock {
		in.Block.Action, in.Cancels = request.LiftBlock, 0
	}
	if m.Side != wire.SideNone {
		return reason.InvalidSide
	}
	return 0
}

func encodeOptionsBulkCancel(from *venue.Session, in *request.BulkCancel) wire.Message {
	m := &wire.OptBulkCancelRequest{
		SymbolID: in.SymbolID, MPID: wire.MPID(in.MPID), MarketMaker: wire.MarketMaker(in.MarketMaker), ClOrdID: in.ClOrdID,
		Side: wire.Side(in.Side), GroupID: in.Group, TargetCancelMPID: wire.MPID(in.Owner),
	}
	if !in.AllSessions {
		m.TargetCancelUsername = wire.NewUsername(from.User)
	}
	orders, quotes := in.Cancels&optionsOrders != 0 || in.Block.Orders, in.Cancels&request.Quotes != 0 || in.Block.Quotes
	if quotes && orders {
		m.CancelScope = wire.CancelScopeBoth
	} else if quotes {
		m.CancelScope = wire.CancelScopeQuotes
	}
	switch {
	case in.Block.Action == request.SetBlock:
		m.BulkAction = wire.BulkActionBlock
	case in.Block.Action == request.LiftBlock:
		m.BulkAction = wire.BulkActionUnblock
	case in.OnlyComplex:
		m.BulkAction = wire.BulkActionComplex
	case in.OnlySingle:
		m.BulkAction = wire.BulkActionSingleLeg
	}
	if in.SubID == (request.SubID{}) {
		return m
	}
	return &wire.OptBulkCancelRequestBySubID{
		SymbolID: m.SymbolID, MPID: m.MPID, MPSubID: wire.SubID(in.SubID), ClOrdID: m.ClOrdID, Side: m.Side,
		TargetCancelUsername: m.TargetCancelUsername, BulkAction: m.BulkAction, TargetCancelMPID: m.TargetCancelMPID,
	}
}

// BulkCancelAccepted implements report.Answers.
func (e *Encoder) BulkCancelAccepted() {
	to := e.replies.Sender()
	if m := &e.last.equitiesBulkCancel; !e.options[to] {
		ack := wire.EqModifyCancelAckUROUT{
			TransactTime: e.replies.NowNanos(), SymbolID: m.SymbolID, MPID: m.MPID, RefClOrdID: m.ClOrdID, Side: m.Side,
			ReasonCode: wire.ReasonPendingBulkCancel, AckType: wire.AckBulkCancel, BitfieldFlowIndicator: e.flow(to),
		}
		e.replies.Answer(command.GT, ack.Append(e.begin(to)))
		return
	}
	m := &e.last.optionsBulkCancel
	ack := wire.OptModifyCancelAckUROUT{
		TransactTime: e.replies.NowNanos(), SymbolID: m.SymbolID, MPID: m.MPID, RefClOrdID: m.ClOrdID, Side: m.Side,
		ReasonCode: wire.ReasonPendingBulkCancel, AckType: wire.AckBulkCancel, BitfieldFlowIndicator: e.flow(to),
		GroupID: m.GroupID, MarketMaker: m.MarketMaker, TargetCancelUsername: m.TargetCancelUsername,
		TargetCancelMPID: m.TargetCancelMPID, BulkAction: m.BulkAction, CancelScope: m.CancelScope,
	}
	e.replies.Answer(command.GT, ack.Append(e.begin(to)))
}
