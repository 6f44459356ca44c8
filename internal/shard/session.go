package shard

import (
	"cmp"

	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/venue"
	"github.com/curb/curb/wire/pillar"
)

// Progress is how far a shard has got with a session's commands.
type Progress struct {
	Ordinal, Seq uint64
	// TopClOrdID is the highest that any open order can have.
	TopClOrdID uint64
}

// session is a shard's copy of what it needs to know about one. Requests that
// change it go to every shard.
type session struct {
	Progress
	id       venue.SessionID
	options  bool
	settings *venue.Session
	preferences
	// configured is set once a request has overridden the venue file.
	configured     bool
	orders, quotes ticketList
	announced      announced
	// A firm has one quote for a session, series and side, which another MMID
	// must not replace. Until a session has used two, there is no need to look.
	mmid         pillar.MarketMaker
	severalMMIDs bool
}

func (s *session) noteMMID(mmid pillar.MarketMaker) {
	if mmid != s.mmid && mmid != (pillar.MarketMaker{}) {
		s.severalMMIDs = s.severalMMIDs || s.mmid != pillar.MarketMaker{}
		s.mmid = mmid
	}
}

// preferences are what a SessionConfigurationRequest sets.
type preferences struct {
	cancelOnDisconnect pillar.CancelOnDisconnect
	throttle           pillar.ThrottlePreference
	selfTrade          pillar.SelfTradeType
	priorityAcks       pillar.PriorityAckSubscription
}

func newSession(id venue.SessionID, v *venue.Session) session {
	s := session{id: id, options: v.Market.IsOptions(), settings: v, preferences: preferences{
		cancelOnDisconnect: pillar.CancelOnDisconnect(v.CancelOnDisconnect),
		selfTrade:          pillar.SelfTradeType(v.SelfTrade),
		priorityAcks:       pillar.PriorityAckSubscription(v.PriorityAcks),
	}}
	if v.Quotes {
		s.cancelOnDisconnect = pillar.CancelOnDisconnectAll
	}
	if v.ThrottleRejects {
		s.throttle = pillar.ThrottleReject
	}
	return s
}

// Progress returns how far this shard has got with a session.
func (s *State) Progress(id venue.SessionID) Progress { return s.sessions[id].Progress }

// PrefersReject reports whether a session has its throttled orders rejected.
func (s *State) PrefersReject(id venue.SessionID) bool {
	return s.sessions[id].throttle == pillar.ThrottleReject
}

// OpenOrders returns how many orders and quote sides a session has here.
func (s *State) OpenOrders(id venue.SessionID) int {
	return s.sessions[id].orders.count + s.sessions[id].quotes.count
}

// configure runs a SessionConfigurationRequest.
func (s *State) configure(b []byte) {
	var m pillar.SessionConfigurationRequest
	status := pillar.AckStatusRejected
	if session := s.sender; m.Decode(b) == nil && session.mayTake(&m) {
		session.preferences = preferences{
			m.CancelOnDisconnect, m.ThrottlePreference, cmp.Or(m.SelfTradePrevention, session.selfTrade),
			m.OrderPriorityUpdateAckSubscription,
		}
		session.configured, status = true, pillar.AckStatusValid
	}
	ack := s.configurationAck(s.sender, status)
	s.answer(GT, ack.Append(s.begin(s.sender.id)))
	s.answer(REF, ack.Append(s.begin(s.sender.id)))
}

func (s *session) mayTake(m *pillar.SessionConfigurationRequest) bool {
	topModifier, topAcks := pillar.SelfTradeDecrement, pillar.PriorityAcksReplenish
	if s.options {
		topModifier, topAcks = pillar.SelfTradeCancelBoth, pillar.PriorityAcksReplenishAndReprice
	}
	bold := m.BOLDDesignation
	return m.Username.Canonical() == pillar.NewUsername(s.settings.User) &&
		m.CancelOnDisconnect >= s.cancelOnDisconnect && // it can only be raised
		m.CancelOnDisconnect <= pillar.CancelOnDisconnectAll &&
		m.ThrottlePreference <= pillar.ThrottleReject &&
		m.SelfTradePrevention <= topModifier &&
		m.OrderPriorityUpdateAckSubscription <= topAcks &&
		(s.settings.Market != venue.AMXO || bold == pillar.BOLDNoChange || bold == pillar.BOLDOff)
}

func (s *State) configurationAck(to *session, status pillar.AckStatus) pillar.SessionConfigurationAck {
	ack := pillar.SessionConfigurationAck{
		TransactTime: s.nowNanos, UserSessionType: pillar.SessionCustomer, UserSessionStatus: pillar.EntityActive,
		Username: pillar.NewUsername(to.settings.User), MIC: pillar.NewMIC(to.settings.Market.String()),
		CancelOnDisconnect: to.cancelOnDisconnect, ThrottlePreference: to.throttle,
		ThrottleWindow: 100, ThrottleThreshold: uint16(min(to.settings.Throttle, 1<<16-1)),
		SymbolEligibility: pillar.EligibleAll, MaxOrderQuantity: uint32(core.PriceTime.MaxQuantity()),
		SelfTradePrevention:                max(to.selfTrade, pillar.SelfTradeNone),
		OrderPriorityUpdateAckSubscription: to.priorityAcks, AckStatus: status,
	}
	if to.options {
		ack.MaxOrderQuantity = uint32(core.ArcaOptions.MaxQuantity())
	}
	if to.settings.Quotes {
		ack.UserSessionType = pillar.SessionOptionsMarketMaker
	}
	if to.settings.Risk {
		ack.UserSessionType = pillar.SessionRiskAdmin
	}
	if to.settings.Market == venue.AMXO {
		ack.BOLDDesignation = pillar.BOLDOff
	}
	return ack
}

// identify gives an order its modifier and identity for self-trade prevention,
// and returns the modifier to echo. A client names only the sub-identifier
// within its own MPID; every other identifier comes from the venue file.
func (s *State) identify(o *core.Order, chosen pillar.SelfTradeType, sub uint32) pillar.SelfTradeType {
	session := s.sender
	if chosen == pillar.SelfTradeDefault {
		chosen = session.selfTrade
	}
	if chosen == pillar.SelfTradeDefault {
		chosen = pillar.SelfTradeType(s.Venue().Firms[o.Firm-1].SelfTrade)
	}
	// A market maker on American options cannot opt out, and is told so.
	if chosen <= pillar.SelfTradeNone && session.settings.Market == venue.AMXO && s.firms[o.Firm].marketMaker {
		if chosen = pillar.SelfTradeType(s.Venue().Firms[o.Firm-1].SelfTrade); chosen <= pillar.SelfTradeNone {
			chosen = pillar.SelfTradeType(core.CancelOldest)
		}
	}
	o.SelfTrade, o.Scope, o.Tag = core.SelfTrade(chosen), session.settings.Scope, sub
	if o.Scope != core.ByMPID {
		o.Tag = session.settings.ClientID
	}
	return max(chosen, pillar.SelfTradeNone)
}
