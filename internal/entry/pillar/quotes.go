package pillar

import (
	"encoding/binary"
	"slices"

	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/command"
	"github.com/curb/curb/internal/reason"
	"github.com/curb/curb/internal/report"
	"github.com/curb/curb/internal/request"
	wire "github.com/curb/curb/wire/pillar"
)

// Bulk quotes. Pillar has two messages for one, alike but for their type. The acknowledgement
// of the first lists only the quotes that were refused, and that of the second lists them all,
// with their OrderIDs.

func (d *Decoder) decodeBulkQuote(message []byte) request.Request {
	m, in := &d.last.bulkQuote, &d.bulkQuote
	m.MPID, m.ClOrdID, m.Count = wire.MPID{}, 0, 0 // a malformed message must not be named by the one before
	var malformed error
	if in.WantsOrderIDs = wire.TypeOf(message) == wire.TypeOptNewBulkQuoteWithOrderID; in.WantsOrderIDs {
		malformed = (*wire.OptNewBulkQuoteWithOrderID)(m).Decode(message)
	} else {
		malformed = m.Decode(message)
	}
	in.MPID, in.ClOrdID, d.last.rejectType = request.MPID(m.MPID), m.ClOrdID, wire.RejectBulkQuote
	if malformed != nil || m.Count == 0 {
		return d.refuse(message, in.Header, reason.InvalidNumberOfQuotes)
	}
	in.MarketMaker, in.SubID, in.SelfTrade = request.MMID(m.MarketMaker), request.SubID(m.SubID), core.SelfTrade(m.SelfTradeType)
	in.Group, in.Count = m.GroupID, int(m.Count)
	for i := range min(in.Count, request.MaxQuotes) {
		from, q := &m.Quotes[i], &in.Quotes[i]
		q.SymbolID, q.Quantity = from.SeriesIndex, core.Quantity(from.OrderQty)
		meaning := &d.vocabulary.quotes[from.BitFieldQuoteInst]
		q.Price, q.Side, q.Type, q.UnknownType = request.Price(from.Price), meaning.side, meaning.kind, meaning.unknown
	}
	return in
}

func encodeBulkQuote(in *request.BulkQuote) wire.Message {
	m := &wire.OptNewBulkQuote{
		MPID: wire.MPID(in.MPID), MarketMaker: wire.MarketMaker(in.MarketMaker), SubID: wire.SubID(in.SubID), ClOrdID: in.ClOrdID,
		SelfTradeType: wire.SelfTradeType(in.SelfTrade), GroupID: in.Group, Count: uint8(in.Count),
	}
	for i, q := range in.Quotes[:in.Count] {
		row := slices.IndexFunc(quoteSpellings, func(row quoteSpelling) bool { return row.kind == q.Type })
		m.Quotes[i] = wire.OptQuote{SeriesIndex: q.SymbolID, Price: int64(q.Price), OrderQty: uint32(q.Quantity)}
		m.Quotes[i].BitFieldQuoteInst.SetSide(wire.Side(q.Side))
		m.Quotes[i].BitFieldQuoteInst.SetMMQuoteType(quoteSpellings[row].wire)
	}
	if in.WantsOrderIDs {
		return (*wire.OptNewBulkQuoteWithOrderID)(m)
	}
	return m
}

// heldBytes is the room for replies that wait behind a bulk quote's acknowledgement.
const heldBytes = 64 << 10

// quoting is the bulk quote that is being answered.
//
// Its acknowledgement says how each quote ended, and yet must reach the market maker before
// their fills. So the sender's other replies are held back until the last quote has run. If they
// outgrow their room, the quotes so far are acknowledged early, the one that is still trading
// included, and the rest in a later message.
type quoting struct {
	results *report.QuoteResults // nil between bulk quotes
	held    []byte
	// acked is how many quotes have been acknowledged early, and told is what was said of the last
	// of those. It is listed again if it ends otherwise.
	acked int
	told  report.QuoteResult
	ack   wire.OptBulkQuoteAckWithOrderID
}

// BeginQuotes implements report.Answers.
func (e *Encoder) BeginQuotes(results *report.QuoteResults) {
	e.quoting.results, e.quoting.acked, e.holding = results, 0, e.replies.Sender()
}

// EndQuotes implements report.Answers.
func (e *Encoder) EndQuotes() {
	e.releaseHeld()
	e.quoting.results, e.holding = nil, 0
}

// beginHeld returns an empty reply that will wait behind the acknowledgement.
func (e *Encoder) beginHeld() []byte {
	q := &e.quoting
	if cap(q.held)-len(q.held) < command.MaxReplyBytes {
		e.releaseHeld()
	}
	return q.held[len(q.held):][:command.ReplyHeaderBytes]
}

// releaseHeld acknowledges the quotes so far, and then sends the replies that waited for that.
func (e *Encoder) releaseHeld() {
	q, to := &e.quoting, e.holding
	if first := q.acked == 0; e.listNews() || first {
		e.replies.Send(to, command.GT, appendQuoteAck(e.replies.Begin(to), &q.ack, q.results.Request.WantsOrderIDs))
	}
	for rest := q.held; len(rest) > 0; {
		message := rest[command.ReplyHeaderBytes:]
		size := int(binary.LittleEndian.Uint16(message[2:]))
		e.replies.Send(to, command.GT, append(e.replies.Begin(to), message[:size]...))
		rest = message[size:]
	}
	q.held = q.held[:0]
}

// listNews fills the acknowledgement with what the market maker has not yet heard, and reports
// whether there is anything.
func (e *Encoder) listNews() bool {
	q, results := &e.quoting, e.quoting.results
	in, ack, first := results.Request, &q.ack, q.acked
	if first > 0 && results.Results[first-1] != q.told {
		first--
	}
	ack.TransactTime, ack.MPID, ack.MarketMaker, ack.SubID = e.replies.NowNanos(), wire.MPID(in.MPID), wire.MarketMaker(in.MarketMaker), wire.SubID(in.SubID)
	ack.ClOrdID, ack.GroupID, ack.SelfTradeType = in.ClOrdID, in.Group, wire.SelfTradeType(results.SelfTrade)
	ack.BitfieldFlowIndicator = e.flow(e.holding)
	count, all := 0, in.WantsOrderIDs
	for i, end := first, results.Count; i < end; i++ {
		if result := &results.Results[i]; all || result.Reason != 0 {
			listQuote(&ack.Quotes[count], &in.Quotes[i], result)
			count++
		}
	}
	ack.Count, q.acked, q.told = uint8(count), results.Count, results.Results[results.Count-1]
	return count > 0
}

func listQuote(listed *wire.OptQuoteAckWithOrderID, quote *request.Quote, result *report.QuoteResult) {
	listed.SeriesIndex, listed.Side, listed.Quantity = quote.SymbolID, wire.Side(quote.Side), uint32(quote.Quantity)
	listed.Price, listed.WorkingAwayFromDisplay = int64(result.Price), wireBool(result.DisplayedElsewhere)
	listed.OrderID, listed.ReasonCode, listed.AckType = result.OrderID, wire.ReasonCode(result.Reason), wire.AckNewInterest
	if result.Reason != 0 {
		listed.AckType = wire.AckQuoteRejected
	} else if result.OrderID == 0 {
		listed.AckType = wire.AckCanceled
	}
}

// appendQuoteAck encodes either of the two acknowledgements.
func appendQuoteAck(dst []byte, ack *wire.OptBulkQuoteAckWithOrderID, withIDs bool) []byte {
	if withIDs {
		return ack.Append(dst)
	}
	short := wire.OptBulkQuoteAck{
		TransactTime: ack.TransactTime, MPID: ack.MPID, MarketMaker: ack.MarketMaker, SubID: ack.SubID, ClOrdID: ack.ClOrdID,
		BitfieldFlowIndicator: ack.BitfieldFlowIndicator, SelfTradeType: ack.SelfTradeType, GroupID: ack.GroupID, Count: ack.Count,
	}
	for i, q := range ack.Quotes[:ack.Count] {
		short.Quotes[i] = wire.OptQuoteAck{
			SeriesIndex: q.SeriesIndex, Side: q.Side, AckType: q.AckType, Price: q.Price, Quantity: q.Quantity,
			ReasonCode: q.ReasonCode, WorkingAwayFromDisplay: q.WorkingAwayFromDisplay,
		}
	}
	return short.Append(dst)
}

// cutQuote tells a market maker that a quote is gone, in an acknowledgement of the kind that its
// bulk quote asked for.
func (e *Encoder) cutQuote(c *report.Cut) {
	t, to := c.Ticket, c.Session
	ack := wire.OptBulkQuoteAckWithOrderID{
		TransactTime: e.replies.NowNanos(), MPID: wire.MPID(c.MPID), MarketMaker: wire.MarketMaker(t.MarketMaker), SubID: wire.SubID(t.SubID),
		ClOrdID: t.ClOrdID, GroupID: t.Group(), BitfieldFlowIndicator: e.flow(to), Count: 1,
	}
	ack.Quotes[0] = wire.OptQuoteAckWithOrderID{
		SeriesIndex: c.SymbolID, Side: wire.Side(t.Side), AckType: ackOfCut(c), Price: int64(c.Price), Quantity: uint32(c.Quantity),
		ReasonCode: wire.ReasonCode(c.Reason), OrderID: t.OrderID,
	}
	e.send(to, appendQuoteAck(e.begin(to), &ack, t.Marks&report.WantsOrderIDs != 0))
}
