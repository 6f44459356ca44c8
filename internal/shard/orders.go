package shard

import (
	"github.com/curb/curb/core"
	"github.com/curb/curb/wire/pillar"
)

// request is the message being run, as far as its replies name it.
type request struct {
	kind        pillar.RejectType
	symbolID    uint32
	mpid        pillar.MPID
	clOrdID     uint64
	origClOrdID uint64
	userData    pillar.OptUserData
	// cancelReason goes on the cancels that it asks for.
	cancelReason pillar.ReasonCode
	// silentQuotes: a bulk cancel reports no quotes.
	silentQuotes bool
	// side, if set, is what a Modify changes its order's to.
	side pillar.Side
}

// arrival is the order on its way into the matcher. Its ticket is tickets[0].
type arrival struct {
	order core.Order
	// unanswered is set until its first event shows whether it was accepted.
	unanswered bool
	// What its ack said of where it works.
	working int64
	away    bool
	// The message, which its ack echoes.
	eq  pillar.EqNewOrderOrCancelReplace
	opt pillar.OptNewOrderOrCancelReplace
}

// flush delivers the events of one call of the matcher.
func (s *State) flush() {
	s.matcher.Flush()
	if s.prevented.Kind != 0 {
		s.reportPrevented()
	}
}

// resolve finds the request's firm and symbol, or rejects it.
func (s *State) resolve(decoded error) (core.FirmID, core.SymbolID, bool) {
	firm := s.directory.Firm(s.sender.id, s.request.mpid)
	symbol, listed := s.symbol(s.sender.settings.Market, s.request.symbolID)
	switch {
	case decoded != nil:
		s.reject(pillar.ReasonUnsupportedOrderType)
	case firm == 0:
		s.reject(pillar.ReasonInvalidMPID)
	case !listed:
		s.reject(s.whyUnlisted(s.sender.settings.Market, s.request.symbolID))
	default:
		return firm, symbol, true
	}
	return 0, 0, false
}

// checkNewID vets the ClOrdID that the request would give an open order. The
// matcher looks for it on this shard.
func (s *State) checkNewID() pillar.ReasonCode {
	r := &s.request
	s.sender.TopClOrdID = max(s.sender.TopClOrdID, r.clOrdID)
	if r.clOrdID == 0 || r.clOrdID == r.origClOrdID || s.command.Flags()&OpenElsewhere != 0 {
		return pillar.ReasonInvalidClOrdID
	}
	return 0
}

// enter submits s.arrival.order, whose Quantity is still the wire's total,
// unless the gateway found a reason against it.
func (s *State) enter(reason pillar.ReasonCode) {
	o, r, t := &s.arrival.order, &s.request, &s.tickets[0]
	key := orderKey(s.sender.id, o.Firm, r.clOrdID)
	o.ID, o.Owner = key.ID, key.Owner
	if reason == 0 {
		reason = s.checkOrder(o)
	}
	if reason != 0 {
		s.reject(reason)
		// The cancel half of a throttled replace still happens.
		if old := s.lookup(o.Firm, o.Symbol); reason == pillar.ReasonThrottleReject && old != 0 {
			s.cancel(o.Firm, o.Symbol)
		}
		return
	}
	t.clOrdID, t.userData = r.clOrdID, r.userData
	t.flags |= timeInForceFlags[o.TimeInForce]
	if r.origClOrdID != 0 && !s.carryFills(o) {
		return
	}
	if s.watcher != nil {
		s.watcher.Submitting(o, core.OrderID(r.origClOrdID))
	}
	s.arrival.unanswered = true
	if r.origClOrdID == 0 {
		s.matcher.Submit(o)
	} else {
		s.matcher.Supersede(core.OrderID(r.origClOrdID), o)
	}
	s.flush()
}

func (s *State) checkOrder(o *core.Order) pillar.ReasonCode {
	if reason := s.checkNewID(); reason != 0 {
		return reason
	}
	if !validUserData(&s.request.userData) {
		return pillar.ReasonInvalidUserData
	}
	if s.command.Flags()&ThrottleReject != 0 {
		return pillar.ReasonThrottleReject
	}
	if reason := s.barred(o.Firm, o.Symbol, 0, blocksOrders); reason != 0 {
		return reason
	}
	if s.request.origClOrdID == 0 && o.TimeInForce != core.IOC && s.room(o.Firm, 1) == 0 {
		return reasonFirmFull
	}
	return 0
}

// lookup returns the sender's order that the request names, or 0.
func (s *State) lookup(firm core.FirmID, symbol core.SymbolID) core.Ref {
	if s.request.origClOrdID == 0 {
		return 0
	}
	ref := s.matcher.Lookup(orderKey(s.sender.id, firm, s.request.origClOrdID))
	if resting, ok := s.matcher.Describe(ref); !ok || resting.Symbol != symbol {
		return 0
	}
	return ref
}

// carryFills turns a replacement's total into its open quantity. If the fills
// so far already reach the total, it cancels the order. It returns false if the
// request has had its answer.
func (s *State) carryFills(o *core.Order) bool {
	old := s.lookup(o.Firm, o.Symbol)
	if old == 0 || o.Quantity == 0 {
		return true // for the matcher to reject
	}
	if s.sender.options && !s.sameMarketMaker(old) {
		s.reject(pillar.ReasonInvalidMMID)
		return false
	}
	filled := s.tickets[old].filled
	if uint32(o.Quantity) <= filled {
		s.cancel(o.Firm, o.Symbol)
		return false
	}
	s.tickets[0].filled = filled
	o.Quantity -= core.Quantity(filled)
	return true
}

func (s *State) cancel(firm core.FirmID, symbol core.SymbolID) {
	s.matcher.Cancel(symbol, orderKey(s.sender.id, firm, s.request.origClOrdID))
	s.flush()
}

// modify lowers an order's total. A total that its fills reach cancels it.
func (s *State) modify(firm core.FirmID, symbol core.SymbolID, total uint32) {
	r, open := &s.request, core.Quantity(total)
	reason := s.checkNewID()
	if old := s.lookup(firm, symbol); old != 0 {
		t := &s.tickets[old]
		// Only one kind of sale can become another.
		if r.side != pillar.SideNone && (r.side > pillar.SideSellShortExempt || r.side == pillar.SideBuy || t.side == pillar.SideBuy) {
			reason = pillar.ReasonInvalidSide
		} else if total <= t.filled {
			s.cancel(firm, symbol)
			return
		}
		open -= core.Quantity(t.filled)
	}
	if reason == 0 && s.sender.options {
		reason = s.blocked(firm, symbol, 0, blocksOrders)
	}
	if reason != 0 {
		s.reject(reason)
		return
	}
	s.matcher.Modify(symbol, orderKey(s.sender.id, firm, r.origClOrdID), core.OrderID(r.clOrdID), open)
	s.flush()
}
