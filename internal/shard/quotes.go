package shard

import (
	"encoding/binary"

	"github.com/curb/curb/core"
	"github.com/curb/curb/wire/pillar"
)

// stageBytes holds the replies that wait behind a bulk quote's ack. If they
// outgrow it, the quotes so far are acked at once, the one that is trading
// included, and the others later.
const stageBytes = 64 << 10

// quoting is the bulk quote being run. Its ack says how each quote ended, yet
// must come before their fills, so the sender's other replies are staged.
type quoting struct {
	active  bool
	message pillar.OptNewBulkQuote
	ack     pillar.OptBulkQuoteAckWithOrderID
	wantIDs bool
	// current is the ack of the quote in the matcher now, and told is what an
	// early ack said of it.
	current, told pillar.OptQuoteAckWithOrderID
	acked         bool
	staged        []byte
}

func (s *State) bulkQuote(kind pillar.MsgType, b []byte) {
	q, m := &s.quoting, &s.quoting.message
	m.MPID, m.ClOrdID, m.Count = pillar.MPID{}, 0, 0
	var err error
	if q.wantIDs = kind == pillar.TypeOptNewBulkQuoteWithOrderID; q.wantIDs {
		err = (*pillar.OptNewBulkQuoteWithOrderID)(m).Decode(b)
	} else {
		err = m.Decode(b)
	}
	s.request.name(pillar.RejectBulkQuote, 0, m.MPID, m.ClOrdID, 0)
	firm := s.directory.Firm(s.sender.id, m.MPID)
	var symbols [pillar.MaxQuotes]core.SymbolID
	if reason := s.checkBulkQuote(err, firm, &symbols); reason != 0 {
		s.reject(reason)
		return
	}

	o := &s.arrival.order
	*o = core.Order{Firm: firm, Owner: orderKey(s.sender.id, firm, 0).Owner | quoteOwner}
	sub := m.SubID.Canonical()
	ack := &q.ack
	ack.TransactTime, ack.MPID, ack.MarketMaker, ack.SubID = s.nowNanos, m.MPID, m.MarketMaker, m.SubID
	ack.ClOrdID, ack.GroupID, ack.BitfieldFlowIndicator, ack.Count = m.ClOrdID, m.GroupID, s.flow(), 0
	ack.SelfTradeType = s.identify(o, m.SelfTradeType, binary.LittleEndian.Uint32(sub[:]))
	s.sender.noteMMID(m.MarketMaker.Canonical())
	blank := ticket{clOrdID: m.ClOrdID, marketMaker: m.MarketMaker, subID: sub, capacity: pillar.ForMarketMaker}
	blank.setGroup(m.GroupID)
	if q.wantIDs {
		blank.flags = wantsOrderID
	}

	s.prefetchQuotes(o.Owner, m.Quotes[:m.Count], &symbols)
	ceiling := s.firms[firm].open + int64(s.room(firm, int(m.Count)))
	q.active, q.acked = true, false
	for i := range m.Quotes[:m.Count] {
		s.tickets[0], q.told.AckType = blank, 0
		s.quoteSide(&m.Quotes[i], symbols[i], s.firms[firm].open < ceiling)
		q.listCurrent()
	}
	s.releaseStaged()
	q.active = false
}

// listCurrent adds the current quote to the ack, if there is news of it that
// this kind of ack carries.
func (q *quoting) listCurrent() {
	if (q.wantIDs || q.current.AckType == pillar.AckQuoteRejected) && (q.told.AckType == 0 || q.told != q.current) {
		q.ack.Quotes[q.ack.Count] = q.current
		q.ack.Count++
	}
}

const unlisted = ^core.SymbolID(0)

// checkBulkQuote vets the message as a whole, and resolves its series.
func (s *State) checkBulkQuote(decoded error, firm core.FirmID, symbols *[pillar.MaxQuotes]core.SymbolID) pillar.ReasonCode {
	m, v := &s.quoting.message, s.Venue()
	if decoded != nil || m.Count == 0 {
		return pillar.ReasonInvalidNumberOfQuotes
	}
	underlying, mixed := int32(-1), false
	for i := range m.Quotes[:m.Count] {
		symbols[i] = unlisted
		index, shard, ok := s.directory.Symbol(s.sender.settings.Market, m.Quotes[i].SeriesIndex)
		if !ok {
			continue
		}
		if shard != s.options.Index {
			mixed = true
			continue
		}
		symbols[i] = s.local[index]
		if of := s.listings[symbols[i]].underlying; underlying < 0 {
			underlying, s.request.symbolID = of, v.Underlyings[of].ID
		} else if of != underlying {
			mixed = true
		}
	}
	switch {
	case firm == 0:
		return pillar.ReasonInvalidMPID
	case !s.firms[firm].marketMaker:
		return pillar.ReasonInvalidPermissionForSenderCompID
	case mixed:
		return pillar.ReasonSymbolNotInUnderlying
	case m.SelfTradeType > pillar.SelfTradeDecrement:
		return pillar.ReasonInvalidNoSelfTrade
	}
	return 0
}

func quoteType(t pillar.MMQuoteType) (core.Type, bool) {
	switch t {
	case pillar.QuoteStandard:
		return core.Quote, true
	case pillar.QuoteRepricing:
		return core.MMRP, true
	case pillar.QuoteRepricingALO:
		return core.MMALO, true
	case pillar.QuoteMMLO:
		return core.MMLO, true
	}
	return core.Quote, false
}

// quoteSide runs one quote and leaves its ack in s.quoting.current.
func (s *State) quoteSide(in *pillar.OptQuote, symbol core.SymbolID, firmHasRoom bool) {
	o, t, ack := &s.arrival.order, &s.tickets[0], &s.quoting.current
	side := in.BitFieldQuoteInst.Side()
	*ack = pillar.OptQuoteAckWithOrderID{
		SeriesIndex: in.SeriesIndex, Side: side, AckType: pillar.AckQuoteRejected, Price: in.Price, Quantity: in.OrderQty,
	}
	if symbol == unlisted {
		ack.ReasonCode = s.whyUnlisted(s.sender.settings.Market, in.SeriesIndex)
		return
	}
	if side != pillar.SideBuy && side != pillar.SideSell {
		ack.ReasonCode = pillar.ReasonInvalidSide
		return
	}
	var known bool
	o.Type, known = quoteType(in.BitFieldQuoteInst.MMQuoteType())
	o.Symbol, o.Side, o.Price, o.Quantity = symbol, coreSide(side), CorePrice(in.Price), core.Quantity(in.OrderQty)
	if s.sender.severalMMIDs && !s.sameMarketMaker(s.matcher.Lookup(o.Key())) {
		ack.ReasonCode = pillar.ReasonInvalidMMID
		return
	}
	switch {
	case o.Quantity == 0: // a cancel is always taken
		ack.AckType = pillar.AckCanceled
	case !known || in.BitFieldQuoteInst.Reserved() != 0:
		ack.ReasonCode = pillar.ReasonInvalidMMQuoteType
	case s.command.Flags()&ThrottleReject != 0:
		ack.ReasonCode = pillar.ReasonThrottleReject
	case !firmHasRoom && s.matcher.Lookup(o.Key()) == 0:
		ack.ReasonCode = reasonFirmFull
	default:
		if ack.ReasonCode = s.barred(o.Firm, symbol, t.group(), blocksQuotes); ack.ReasonCode == 0 {
			t.orderID, t.limit, t.side = s.newOrderID(), in.Price, side
			ack.AckType, ack.OrderID = pillar.AckNewInterest, t.orderID
		}
	}
	// A refused quote takes the previous one with it, as in the matcher.
	s.request.cancelReason, s.request.silentQuotes = 0, ack.AckType == pillar.AckCanceled
	if ack.ReasonCode != 0 {
		o.Quantity, s.request.cancelReason = 0, ReasonCode(core.QuoteRejected)
	}
	if s.watcher != nil {
		s.watcher.Submitting(o, 0)
	}
	s.matcher.Submit(o)
	s.flush()
}

// stage returns room for one more reply behind the ack.
func (s *State) stage() []byte {
	q := &s.quoting
	if cap(q.staged)-len(q.staged) < MaxReplyBytes {
		q.listCurrent()
		q.told = q.current
		s.releaseStaged()
	}
	return q.staged[len(q.staged):][:ReplyHeaderBytes]
}

// releaseStaged sends the ack so far, then the replies behind it.
func (s *State) releaseStaged() {
	q, to := &s.quoting, s.sender.id
	if !q.acked || q.ack.Count > 0 {
		s.sendOn(to, GT, 0, appendQuoteAck(s.out.Reserve(to)[:ReplyHeaderBytes], &q.ack, q.wantIDs))
	}
	for rest := q.staged; len(rest) > 0; {
		size := ReplyHeaderBytes + int(binary.LittleEndian.Uint16(rest[ReplyHeaderBytes+2:]))
		s.sendOn(to, GT, 0, append(s.out.Reserve(to)[:0], rest[:size]...))
		rest = rest[size:]
	}
	q.staged, q.ack.Count, q.acked = q.staged[:0], 0, true
}

// appendQuoteAck encodes either of the two acks.
func appendQuoteAck(dst []byte, ack *pillar.OptBulkQuoteAckWithOrderID, withIDs bool) []byte {
	if withIDs {
		return ack.Append(dst)
	}
	short := pillar.OptBulkQuoteAck{
		TransactTime: ack.TransactTime, MPID: ack.MPID, MarketMaker: ack.MarketMaker, SubID: ack.SubID, ClOrdID: ack.ClOrdID,
		BitfieldFlowIndicator: ack.BitfieldFlowIndicator, SelfTradeType: ack.SelfTradeType, GroupID: ack.GroupID, Count: ack.Count,
	}
	for i, q := range ack.Quotes[:ack.Count] {
		short.Quotes[i] = pillar.OptQuoteAck{
			SeriesIndex: q.SeriesIndex, Side: q.Side, AckType: q.AckType, Price: q.Price, Quantity: q.Quantity,
			ReasonCode: q.ReasonCode, WorkingAwayFromDisplay: q.WorkingAwayFromDisplay,
		}
	}
	return short.Append(dst)
}

// sendQuoteCancel tells a market maker that one side of a quote is gone.
func (s *State) sendQuoteCancel(e *core.Event, reason pillar.ReasonCode) {
	t, to := &s.tickets[e.Order.Ref], SessionOf(e.Order.Owner)
	ack := pillar.OptBulkQuoteAckWithOrderID{
		TransactTime: s.nowNanos, MPID: s.mpidOf(&e.Order), MarketMaker: t.marketMaker, SubID: t.subID,
		ClOrdID: t.clOrdID, GroupID: t.group(), BitfieldFlowIndicator: s.flowFor(to), Count: 1,
	}
	ack.Quotes[0] = pillar.OptQuoteAckWithOrderID{
		SeriesIndex: s.listings[e.Symbol].id, Side: t.side, AckType: cancelAck(reason),
		Price: t.limit, Quantity: uint32(e.Quantity), ReasonCode: reason, OrderID: t.orderID,
	}
	s.send(to, appendQuoteAck(s.begin(to), &ack, t.flags&wantsOrderID != 0))
}
