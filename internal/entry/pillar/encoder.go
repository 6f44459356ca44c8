package pillar

import (
	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/command"
	"github.com/curb/curb/internal/reason"
	"github.com/curb/curb/internal/report"
	"github.com/curb/curb/internal/request"
	"github.com/curb/curb/internal/venue"
	wire "github.com/curb/curb/wire/pillar"
)

// Encoder is a report.Reporter that turns each report into a message of its session's gateway.
// It never allocates, except for reference data. One thread at a time may call it.
//
// Frequent messages are filled in field by field. Go builds a large literal aside and then copies it, and
// the copy has to wait until each field has reached the cache.
type Encoder struct {
	replies *command.Replier
	decoder *Decoder
	last    *echo // the decoder's
	// options says by venue.SessionID which sessions use the options gateway.
	options  []bool
	sessions []venue.Session

	// holding is the session whose replies wait for the end of its bulk quote, or 0.
	holding venue.SessionID
	quoting quoting
}

// NewEncoder returns an Encoder for a venue's sessions. Its answers are to the requests of d.
func NewEncoder(v *venue.Venue, d *Decoder, replies *command.Replier) *Encoder {
	e := &Encoder{replies: replies, decoder: d, last: &d.last, options: make([]bool, len(v.Sessions)+1), sessions: v.Sessions}
	for i := range v.Sessions {
		e.options[i+1] = v.Sessions[i].Market.IsOptions()
	}
	e.quoting.held = make([]byte, 0, heldBytes)
	return e
}

// begin returns an empty reply, to which one message is appended before it is given to send. A
// reply that can never have to wait behind a bulk quote, such as any to an equities session, may go
// straight to the Replier instead.
func (e *Encoder) begin(to venue.SessionID) []byte {
	if to == e.holding {
		return e.beginHeld()
	}
	return e.replies.Begin(to)
}

func (e *Encoder) send(to venue.SessionID, reply []byte) {
	if q := &e.quoting; to == e.holding {
		q.held = q.held[:len(q.held)+len(reply)]
		return
	}
	e.replies.Send(to, command.GT, reply)
}

// flow tells a session whether the message being answered was throttled.
func (e *Encoder) flow(to venue.SessionID) (bits wire.FlowBits) {
	if e.replies.WasThrottled(to) {
		bits.SetThrottled(wire.Yes)
	}
	return bits
}

var (
	noUsername     = wire.NewUsername("")
	noPreLiquidity = wire.ZChar4{wire.PreLiquidityNone}
	preLiquidity   = [...]wire.ZChar4{
		report.NoLead: noPreLiquidity, report.LeadsHere: {wire.PreLiquiditySetsLocal},
		report.JoinsNBBO: {wire.PreLiquidityJoinsNBBO}, report.SetsNBBO: {wire.PreLiquiditySetsNBBO},
	}
)

// Rejected implements report.Answers.
func (e *Encoder) Rejected(named request.Header, why reason.Code) {
	switch to, kind := e.replies.Sender(), e.last.rejectType; {
	case kind == isInput:
		e.answerInput(&named, why)
	case e.options[to]:
		m := wire.OptApplicationLayerReject{
			TransactTime: e.replies.NowNanos(), SymbolID: named.SymbolID, MPID: wire.MPID(named.MPID), ClOrdID: named.ClOrdID,
			ReasonCode: wire.ReasonCode(why), RejectType: kind, UserData: wire.OptUserData(named.UserData),
		}
		e.replies.Answer(command.GT, m.Append(e.begin(to)))
	default:
		m := wire.EqApplicationLayerReject{
			TransactTime: e.replies.NowNanos(), SymbolID: named.SymbolID, MPID: wire.MPID(named.MPID), ClOrdID: named.ClOrdID,
			ReasonCode: wire.ReasonCode(why), RejectType: kind, UserData: wire.EqUserData(named.UserData[:]),
		}
		e.replies.Answer(command.GT, m.Append(e.begin(to)))
	}
}

// Accepted implements report.Answers. The acknowledgement repeats the order as it was sent, but
// for the self-trade modifier, which is the one in force.
func (e *Encoder) Accepted(a *report.Acceptance) {
	to, kind := e.replies.Sender(), wire.AckNewInterest
	if a.Order.OrigClOrdID != 0 {
		kind = wire.AckReplaced
	}
	if e.options[to] {
		e.acceptOptionsOrder(a, kind)
		return
	}
	in := &e.last.equitiesOrder
	var m wire.EqOrderAck
	m.TransactTime, m.SymbolID, m.MPID, m.MMID, m.MPSubID = e.replies.NowNanos(), in.SymbolID, in.MPID, in.MMID, in.MPSubID
	m.ClOrdID, m.OrigClOrdID, m.BitfieldOrderInstructions = in.ClOrdID, in.OrigClOrdID, in.BitfieldOrderInstructions
	m.Price, m.OrderQty, m.UserData, m.OrderID, m.LeavesQty = in.Price, in.OrderQty, in.UserData, a.OrderID, uint32(a.Leaves)
	m.WorkingPrice, m.WorkingAwayFromDisplay, m.PreLiquidityIndicator = int64(a.Working), wireBool(a.DisplayedElsewhere), preLiquidity[a.Lead]
	m.AckType, m.BitfieldFlowIndicator = kind, e.flow(to)
	if m.BitfieldOrderInstructions.SetSelfTradeType(wire.SelfTradeType(a.SelfTrade)); in.HasAddOn {
		m.HasAddOn, m.AddOn = true, in.AddOn
	}
	e.replies.Send(to, command.GT, m.Append(e.replies.Begin(to)))
}

func (e *Encoder) acceptOptionsOrder(a *report.Acceptance, kind wire.AckType) {
	to, in := e.replies.Sender(), &e.last.optionsOrder
	switch halves := &e.decoder.cross.Halves; a.Order {
	case &halves[0]:
		in = &e.last.cross.Exposed
	case &halves[1]:
		in = &e.last.cross.Covered
	}
	var m wire.OptOrderAck
	m.TransactTime, m.SymbolID, m.MPID, m.MarketMaker, m.MPSubID = e.replies.NowNanos(), in.SymbolID, in.MPID, in.MarketMaker, in.MPSubID
	m.ClOrdID, m.OrigClOrdID, m.BitfieldOrderInstructions = in.ClOrdID, in.OrigClOrdID, in.BitfieldOrderInstructions
	m.Price, m.OrderQty, m.UserData, m.OrderID, m.LeavesQty = in.Price, in.OrderQty, in.UserData, a.OrderID, uint32(a.Leaves)
	m.WorkingPrice, m.WorkingAwayFromDisplay, m.PreLiquidityIndicator = int64(a.Working), wireBool(a.DisplayedElsewhere), preLiquidity[a.Lead]
	m.AckType, m.BitfieldFlowIndicator, m.LegOpenClose, m.AuctionID = kind, e.flow(to), in.LegOpenClose, in.AuctionID
	if in.HasAddOn {
		m.HasAddOn, m.AddOn = true, in.AddOn
	}
	m.BitfieldOrderInstructions.SetSelfTradeType(wire.SelfTradeType(a.SelfTrade))
	e.replies.Send(to, command.GT, m.Append(e.replies.Begin(to)))
}

// Restated implements report.Reporter. The order's message is long gone, so its instructions
// are spelt afresh from its terms. Only the options gateway has such a message.
func (e *Encoder) Restated(p report.Party, symbolID uint32, terms core.Resting) {
	t := p.Ticket
	o := request.Order{
		Side: t.Side, AtMarket: terms.Price == core.Market, Type: terms.Type, TimeInForce: core.GTC,
		SelfTrade: max(terms.SelfTrade, core.SelfTradeNone),
		Options:   request.Options{Capacity: t.Capacity, Position: t.Position, Complex: t.Marks&report.Complex != 0},
	}
	m := wire.OptOrderAck{
		TransactTime: e.replies.NowNanos(), SymbolID: symbolID, MPID: wire.MPID(p.MPID), MarketMaker: wire.MarketMaker(t.MarketMaker),
		MPSubID: wire.SubID(t.SubID), ClOrdID: t.ClOrdID, BitfieldOrderInstructions: optionsBits(&o), Price: int64(t.Limit),
		OrderQty: uint32(t.Filled + terms.Quantity), UserData: wire.OptUserData(t.UserData), OrderID: t.OrderID, LeavesQty: uint32(terms.Quantity),
		WorkingPrice: WirePrice(terms.Working), WorkingAwayFromDisplay: wireBool(terms.Display != terms.Working),
		PreLiquidityIndicator: noPreLiquidity, AckType: wire.AckGTCRestatement,
	}
	if o.Complex {
		m.LegOpenClose = uint64(p.Extra.ClosingLegs)
	}
	if t.Marks&report.HasAddOn != 0 {
		m.HasAddOn, m.AddOn = true, writeAddOn(&p.Extra.AddOn)
	}
	e.send(p.Session, m.Append(e.begin(p.Session)))
}

// liquidityIndicators are curb's own, since NYSE's list is not public.
var liquidityIndicators = [...]wire.ZChar4{
	report.Added: {'A'}, report.Removed: {'R'}, report.RoutedAway: {'X'},
	report.InOpeningAuction: {'O'}, report.InClosingAuction: {'C'}, report.InQCC: {'Q'}, report.InCUBE: {'P'},
}

// Filled implements report.Reporter.
func (e *Encoder) Filled(f *report.Fill) {
	t, to := f.Ticket, f.Session
	if e.options[to] {
		e.fillOptionsOrder(f)
		return
	}
	var m wire.EqExecutionReport
	m.TransactTime, m.SymbolID, m.MPID, m.OrderID, m.ClOrdID = e.replies.NowNanos(), f.SymbolID, wire.MPID(f.MPID), t.OrderID, t.ClOrdID
	m.DealID, m.LastPx, m.LeavesQty, m.CumQty, m.LastQty = f.DealID, WirePrice(f.Price), uint32(f.Leaves), uint32(f.Filled), uint32(f.Quantity)
	m.LiquidityIndicator, m.ParticipantType, m.UserData = liquidityIndicators[f.Liquidity], wire.ParticipantCustomer, wire.EqUserData(t.UserData[:])
	if f.ByMarketMaker {
		m.ParticipantType = wire.ParticipantMarketMaker
	}
	e.replies.Send(to, command.GT, m.Append(e.replies.Begin(to)))
}

// fillOptionsOrder also names the other side, as options trades are cleared between the two firms.
func (e *Encoder) fillOptionsOrder(f *report.Fill) {
	t := f.Ticket
	var m wire.OptExecutionReport
	m.TransactTime, m.SymbolID, m.MPID, m.OrderID, m.ClOrdID = e.replies.NowNanos(), f.SymbolID, wire.MPID(f.MPID), t.OrderID, t.ClOrdID
	m.DealID, m.LastPx, m.LeavesQty, m.CumQty, m.LastQty = f.DealID, WirePrice(f.Price), uint32(f.Leaves), uint32(f.Filled), uint32(f.Quantity)
	m.LiquidityIndicator, m.MultilegReportingType = liquidityIndicators[f.Liquidity], wire.MultilegSingleLeg
	m.Side, m.OpenClose = wire.Side(f.Side), wire.OpenClose(f.Position)
	m.MarketMaker = wire.MarketMaker(t.MarketMaker)
	m.UserData = userDataOf(&f.Party)
	if t.Marks&report.HasAddOn != 0 {
		m.HasAddOn, m.AddOn = true, writeAddOn(&f.Extra.AddOn)
	}
	switch {
	case f.InLeg:
		m.MultilegReportingType = wire.MultilegLeg
	case t.Marks&report.Complex != 0:
		m.MultilegReportingType = wire.MultilegComplex
	case t.Marks&report.Crossed != 0:
		m.CrossID, m.CoveredOrUncovered = f.Extra.CrossID, wire.CrossSide(f.Extra.CrossRole)
	}
	if f.OfWhole {
		m.DealID, m.LiquidityIndicator, m.OpenClose = 0, wire.ZChar4{}, 0
	} else if other, extra := f.Contra.Ticket, f.Contra.Extra; other != nil {
		m.ContraMPID, m.ContraMarketMaker = wire.MPID(f.Contra.MPID), wire.MarketMaker(other.MarketMaker)
		m.ContraOpenClose, m.ContraCustomerOrFirm = wire.OpenClose(f.ContraPosition), wire.CustomerOrFirm(other.Capacity)
		if other.Marks&report.HasAddOn != 0 {
			m.ContraClearingFirm, m.ContraClearingAccount = extra.AddOn.ClearingFirm, extra.AddOn.ClearingAccount
		}
		if other.Marks&report.Crossed != 0 {
			m.ContraCrossType, m.ContraCoveredOrUncovered = wire.CrossType(extra.CrossKind), wire.CrossSide(extra.CrossRole)
		}
	}
	e.send(f.Session, m.Append(e.begin(f.Session)))
}

// userDataOf is empty for a quote, whose ticket has other things in that place.
func userDataOf(p *report.Party) wire.OptUserData {
	if p.IsQuote {
		return wire.OptUserData{}
	}
	return wire.OptUserData(p.Ticket.UserData)
}

// Cut implements report.Reporter. One message serves for modifies, cancels and the venue's own
// cancels, which NYSE calls UROUTs.
func (e *Encoder) Cut(c *report.Cut) {
	switch t, to := c.Ticket, c.Session; {
	case c.IsQuote:
		e.cutQuote(c)
	case e.options[to]:
		var m wire.OptModifyCancelAckUROUT
		m.TransactTime, m.SymbolID, m.MPID, m.OrderID = e.replies.NowNanos(), c.SymbolID, wire.MPID(c.MPID), t.OrderID
		m.RefClOrdID, m.OrigClOrdID, m.Price, m.OrderQty, m.LeavesQty = c.CauseID, t.ClOrdID, int64(c.Price), uint32(c.Quantity), uint32(c.Leaves)
		m.Side, m.ReasonCode, m.AckType, m.BitfieldFlowIndicator = wire.Side(t.Side), wire.ReasonCode(c.Reason), ackOfCut(c), e.flow(to)
		m.UserData, m.MarketMaker, m.TargetCancelUsername = wire.OptUserData(t.UserData), wire.MarketMaker(t.MarketMaker), noUsername
		e.send(to, m.Append(e.begin(to)))
	default:
		var m wire.EqModifyCancelAckUROUT
		m.TransactTime, m.SymbolID, m.MPID, m.OrderID = e.replies.NowNanos(), c.SymbolID, wire.MPID(c.MPID), t.OrderID
		m.RefClOrdID, m.OrigClOrdID, m.Price, m.OrderQty, m.LeavesQty = c.CauseID, t.ClOrdID, int64(c.Price), uint32(c.Quantity), uint32(c.Leaves)
		m.Side, m.ReasonCode, m.AckType, m.BitfieldFlowIndicator = wire.Side(t.Side), wire.ReasonCode(c.Reason), ackOfCut(c), e.flow(to)
		m.UserData = wire.EqUserData(t.UserData[:])
		e.replies.Send(to, command.GT, m.Append(e.replies.Begin(to)))
	}
}

// cutAcks gives the AckType of each kind of cut. A prevented trade under a dollar is billed at
// another rate, and has the second.
var cutAcks = [...][2]wire.AckType{
	report.Cancelled:         {wire.AckCanceled, wire.AckCanceled},
	report.Modified:          {wire.AckModified, wire.AckModified},
	report.PreventedAdding:   {wire.AckBillableCancelAdding, wire.AckBillableCancelSubDollarAdding},
	report.PreventedRemoving: {wire.AckBillableCancelRemoving, wire.AckBillableCancelSubDollarRemoving},
}

func ackOfCut(c *report.Cut) wire.AckType {
	if c.Reason == reason.DoneForDay {
		return wire.AckDoneForDay
	}
	return cutAcks[c.Kind][wireBool(c.Price < wire.PriceScale)]
}

// Reranked implements report.Reporter.
func (e *Encoder) Reranked(r report.Rerank) {
	t, to, kind := r.Ticket, r.Session, wire.AckPrioritySameOrderID
	if r.Refilled {
		kind = wire.AckPriorityNewOrderID
	}
	if e.options[to] {
		m := wire.OptOrderPriorityUpdateAck{
			TransactTime: e.replies.NowNanos(), SymbolID: r.SymbolID, MPID: wire.MPID(r.MPID), OrderID: t.OrderID, ClOrdID: t.ClOrdID,
			WorkingPrice: WirePrice(r.Working), OrderQty: uint32(r.Quantity), WorkingAwayFromDisplay: wireBool(r.DisplayedElsewhere),
			PreLiquidityIndicator: noPreLiquidity, AckType: kind, UserData: userDataOf(&r.Party),
		}
		e.send(to, m.Append(e.begin(to)))
		return
	}
	m := wire.EqOrderPriorityUpdateAck{
		TransactTime: e.replies.NowNanos(), SymbolID: r.SymbolID, MPID: wire.MPID(r.MPID), OrderID: t.OrderID, ClOrdID: t.ClOrdID,
		WorkingPrice: WirePrice(r.Working), OrderQty: uint32(r.Quantity), PreLiquidityIndicator: noPreLiquidity, AckType: kind,
		UserData: wire.EqUserData(t.UserData[:]),
	}
	e.send(to, m.Append(e.begin(to)))
}
