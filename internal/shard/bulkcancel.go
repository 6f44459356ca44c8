package shard

import (
	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/venue"
	"github.com/curb/curb/wire/pillar"
)

// A bulk cancel goes to every shard. Each must reach the same verdict on it, so
// none of these checks may depend on which shard this is.

// bulkCancel is a request of either gateway, understood.
type bulkCancel struct {
	filter
	marketWide bool // every session's interest, not only the sender's
	block      *block
}

func (s *State) equitiesBulkCancel(b []byte) {
	var m pillar.EqBulkCancelRequest
	err := m.Decode(b)
	s.request.name(pillar.RejectEqBulkCancel, m.SymbolID, m.MPID, m.ClOrdID, 0)
	firm, market := s.directory.Firm(s.sender.id, m.MPID), s.sender.settings.Market
	c := bulkCancel{filter: filter{firm: firm, side: m.Side, symbolID: m.SymbolID}, marketWide: true}
	block := block{market: market, firm: firm, what: blocksOrders, blocked: true}
	var reason pillar.ReasonCode
	switch m.BulkCancelType {
	case pillar.BulkCancelSessionDay, pillar.BulkCancelSessionOpeningDay, pillar.BulkCancelSessionAll:
		c.firm, c.marketWide, c.day, c.goodTillCancel = 0, false, true, m.BulkCancelType == pillar.BulkCancelSessionAll
		c.atOpen, c.onClose = m.BulkCancelType != pillar.BulkCancelSessionDay, c.goodTillCancel
	case pillar.BulkCancelMPIDOpeningDay, pillar.BulkCancelMPIDDayDirected, pillar.BulkCancelMPIDDay:
		c.day, c.atOpen = true, m.BulkCancelType == pillar.BulkCancelMPIDOpeningDay
	case pillar.BulkCancelMPIDAuction:
		c.atOpen, c.onClose = true, true
	case pillar.BulkCancelMPIDDirected: // no such order is ever accepted
	case pillar.BulkCancelMPIDGTC:
		c.goodTillCancel = true
	case pillar.BulkCancelMPIDDayAndBlock, pillar.BulkCancelBlockMPID, pillar.BulkCancelUnblockMPID:
		c.day, c.block = m.BulkCancelType == pillar.BulkCancelMPIDDayAndBlock, &block
		block.blocked = m.BulkCancelType != pillar.BulkCancelUnblockMPID
	default:
		reason = pillar.ReasonInvalidBulkCancel
	}
	_, _, listed := s.directory.Symbol(market, m.SymbolID)
	switch {
	case err != nil || c.block != nil && m.SymbolID != 0:
		reason = pillar.ReasonInvalidBulkCancel
	case firm == 0:
		reason = pillar.ReasonInvalidMPID
	case m.SymbolID != 0 && !listed:
		reason = s.whyUnlisted(market, m.SymbolID)
	case m.Side > pillar.SideSell || c.block != nil && m.Side != pillar.SideNone:
		reason = pillar.ReasonInvalidSide
	case m.MMID != 0:
		reason = pillar.ReasonInvalidMMID
	case m.DeliverToCompID.Canonical() != pillar.ZChar5{}:
		reason = pillar.ReasonInvalidDeliverToCompID
	}
	if s.admitBulkCancel(&c, reason) {
		ack := pillar.EqModifyCancelAckUROUT{
			TransactTime: s.nowNanos, SymbolID: m.SymbolID, MPID: m.MPID, RefClOrdID: m.ClOrdID, Side: m.Side,
			ReasonCode: pillar.ReasonPendingBulkCancel, AckType: pillar.AckBulkCancel, BitfieldFlowIndicator: s.flow(),
		}
		s.answer(GT, ack.Append(s.begin(s.sender.id)))
		s.runBulkCancel(&c)
	}
}

func (s *State) optionsBulkCancel(kind pillar.MsgType, b []byte) {
	var m pillar.OptBulkCancelRequest
	var c bulkCancel
	var err error
	if kind == pillar.TypeOptBulkCancelRequest {
		err = m.Decode(b)
	} else {
		var bySub pillar.OptBulkCancelRequestBySubID
		err = bySub.Decode(b)
		c.subID = bySub.MPSubID.Canonical()
		m = pillar.OptBulkCancelRequest{
			SymbolID: bySub.SymbolID, MPID: bySub.MPID, ClOrdID: bySub.ClOrdID, Side: bySub.Side, BulkAction: bySub.BulkAction,
			TargetCancelUsername: bySub.TargetCancelUsername, TargetCancelMPID: bySub.TargetCancelMPID,
		}
	}
	s.request.name(pillar.RejectOptBulkCancel, m.SymbolID, m.MPID, m.ClOrdID, 0)
	var block block
	reason := pillar.ReasonInvalidBulkCancel
	if err == nil {
		reason = s.scopeOptionsCancel(&m, &c)
	}
	if blocks := reason == 0 && m.BulkAction >= pillar.BulkActionBlock; blocks && kind != pillar.TypeOptBulkCancelRequest {
		reason = pillar.ReasonInvalidBulkAction
	} else if blocks {
		c.block = &block
		reason = s.scopeOptionsBlock(&m, &c)
	} else if reason == 0 {
		reason = s.targetOptionsCancel(&m, &c)
	}
	if s.admitBulkCancel(&c, reason) {
		ack := pillar.OptModifyCancelAckUROUT{
			TransactTime: s.nowNanos, SymbolID: m.SymbolID, MPID: m.MPID, RefClOrdID: m.ClOrdID, Side: m.Side,
			ReasonCode: pillar.ReasonPendingBulkCancel, AckType: pillar.AckBulkCancel, BitfieldFlowIndicator: s.flow(),
			GroupID: m.GroupID, MarketMaker: m.MarketMaker, TargetCancelUsername: m.TargetCancelUsername,
			TargetCancelMPID: m.TargetCancelMPID, BulkAction: m.BulkAction, CancelScope: m.CancelScope,
		}
		s.answer(GT, ack.Append(s.begin(s.sender.id)))
		s.runBulkCancel(&c)
	}
}

// scopeOptionsCancel reads which interest the request is about.
func (s *State) scopeOptionsCancel(m *pillar.OptBulkCancelRequest, c *bulkCancel) pillar.ReasonCode {
	c.firm = s.directory.Firm(s.sender.id, m.MPID)
	c.side, c.group, c.marketMaker = m.Side, m.GroupID, m.MarketMaker.Canonical()
	c.day = m.CancelScope != pillar.CancelScopeQuotes && m.GroupID == 0
	c.onlyComplex, c.onlySingle = m.BulkAction == pillar.BulkActionComplex, m.BulkAction == pillar.BulkActionSingleLeg
	c.atOpen, c.quotes = c.day, m.CancelScope != pillar.CancelScopeOrders
	quoter := s.sender.settings.Quotes
	switch {
	case c.firm == 0:
		return pillar.ReasonInvalidMPID
	case m.Side > pillar.SideSell:
		return pillar.ReasonInvalidSide
	case !quoter && m.GroupID != 0:
		return pillar.ReasonInvalidBulkCancel
	case !quoter && c.marketMaker != pillar.MarketMaker{}:
		return pillar.ReasonInvalidMMID
	case !quoter && m.MMSentTime != 0:
		return pillar.ReasonInvalidMMSentTime
	case m.CancelScope > pillar.CancelScopeBoth || c.quotes && !quoter:
		return pillar.ReasonInvalidCancelScope
	case m.BulkAction > pillar.BulkActionUnblock || m.BulkAction >= pillar.BulkActionBlock && !quoter,
		m.CancelScope == pillar.CancelScopeQuotes && m.BulkAction != pillar.BulkActionNone && m.BulkAction < pillar.BulkActionBlock:
		return pillar.ReasonInvalidBulkAction
	case m.SymbolID == 0:
		return 0
	}
	if _, _, ok := s.directory.Symbol(s.sender.settings.Market, m.SymbolID); ok {
		c.symbolID = m.SymbolID
	} else if index, ok := s.directory.underlying(m.SymbolID); ok {
		c.underlying = int32(index) + 1
	} else if m.SymbolID >= venue.FirstStrategyID { // only its own shard knows whether it is listed
		c.symbolID = m.SymbolID
	} else {
		return s.whyUnlisted(s.sender.settings.Market, m.SymbolID)
	}
	return 0
}

// targetOptionsCancel reads whose interest a plain cancel is about.
func (s *State) targetOptionsCancel(m *pillar.OptBulkCancelRequest, c *bulkCancel) pillar.ReasonCode {
	user, hasFirm := m.TargetCancelUsername.Canonical(), m.TargetCancelMPID.Canonical() != pillar.MPID{}
	c.firm, c.marketWide = s.directory.Firm(s.sender.id, m.TargetCancelMPID), user == noUsername
	switch {
	case c.marketWide && !hasFirm:
		return pillar.ReasonInvalidBulkCancel
	case !c.marketWide && user != pillar.NewUsername(s.sender.settings.User):
		return pillar.ReasonInvalidTargetCancelSenderCompID
	case hasFirm && c.firm == 0:
		return pillar.ReasonInvalidTargetCancelMPID
	}
	return 0
}

// scopeOptionsBlock reads a market maker's block or unblock.
func (s *State) scopeOptionsBlock(m *pillar.OptBulkCancelRequest, c *bulkCancel) pillar.ReasonCode {
	*c.block = block{
		market: s.sender.settings.Market, firm: c.firm, underlying: c.underlying, group: m.GroupID,
		blocked: m.BulkAction == pillar.BulkActionBlock,
	}
	if c.day {
		c.block.what |= blocksOrders
	}
	if c.quotes {
		c.block.what |= blocksQuotes
	}
	c.marketWide, c.marketMaker = true, pillar.MarketMaker{}
	c.day, c.quotes = c.day && c.block.blocked, c.quotes && c.block.blocked
	c.atOpen = c.day
	switch {
	case m.Side != pillar.SideNone:
		return pillar.ReasonInvalidSide
	case c.symbolID != 0 || m.GroupID != 0 && c.underlying == 0:
		return pillar.ReasonInvalidSymbolSeries
	}
	return 0
}

// admitBulkCancel sets the request's block, or rejects the request.
func (s *State) admitBulkCancel(c *bulkCancel, reason pillar.ReasonCode) bool {
	if reason == 0 && c.block != nil && !s.setBlock(*c.block) {
		reason = ReasonCode(core.Capacity)
	}
	if reason != 0 {
		s.reject(reason)
	}
	return reason == 0
}

func (s *State) runBulkCancel(c *bulkCancel) {
	s.request.cancelReason, s.request.silentQuotes = pillar.ReasonFirmBulkCancel, true
	if c.marketWide {
		s.cancelAcross(s.sender.settings.Market, &c.filter)
	} else {
		s.cancelSession(s.sender, &c.filter)
	}
}
