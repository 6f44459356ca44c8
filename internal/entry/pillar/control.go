package pillar

import (
	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/command"
	"github.com/curb/curb/internal/reason"
	"github.com/curb/curb/internal/request"
	"github.com/curb/curb/internal/venue"
	wire "github.com/curb/curb/wire/pillar"
)

// A session's preferences, and the inputs of the feed role. The input messages are curb's own:
// NYSE has no way for a client to set the outside market.

func (d *Decoder) decodeConfigure(from *venue.Session, message []byte) request.Request {
	var m wire.SessionConfigurationRequest
	d.configure.Invalid = m.Decode(message) != nil || !isValidConfiguration(from, &m)
	d.configure.Preferences = request.Preferences{
		CancelOnDisconnect: venue.CancelOnDisconnect(m.CancelOnDisconnect), RejectThrottled: m.ThrottlePreference == wire.ThrottleReject,
		SelfTrade: core.SelfTrade(m.SelfTradePrevention), Updates: request.Updates(m.OrderPriorityUpdateAckSubscription),
	}
	return &d.configure
}

// isValidConfiguration reports whether a request names its own session, and asks only for what
// that session's gateway offers.
func isValidConfiguration(from *venue.Session, m *wire.SessionConfigurationRequest) bool {
	topModifier, topUpdates := wire.SelfTradeDecrement, wire.PriorityAcksReplenish
	if from.Market.IsOptions() {
		topModifier, topUpdates = wire.SelfTradeCancelBoth, wire.PriorityAcksReplenishAndReprice
	}
	return m.Username.Canonical() == wire.NewUsername(from.User) &&
		m.CancelOnDisconnect <= wire.CancelOnDisconnectAll &&
		m.ThrottlePreference <= wire.ThrottleReject &&
		m.SelfTradePrevention <= topModifier &&
		m.OrderPriorityUpdateAckSubscription <= topUpdates &&
		// BOLD, American options' flashing of an order before it routes, is not offered.
		(from.Market != venue.AMXO || m.BOLDDesignation == wire.BOLDNoChange || m.BOLDDesignation == wire.BOLDOff)
}

func encodeConfigure(from *venue.Session, in *request.Configure) *wire.SessionConfigurationRequest {
	return &wire.SessionConfigurationRequest{
		Username: wire.NewUsername(from.User), CancelOnDisconnect: wire.CancelOnDisconnect(in.CancelOnDisconnect),
		ThrottlePreference: wire.ThrottlePreference(wireBool(in.RejectThrottled)), SelfTradePrevention: wire.SelfTradeType(in.SelfTrade),
		OrderPriorityUpdateAckSubscription: wire.PriorityAckSubscription(in.Updates),
	}
}

// Configured implements report.Answers. The answer goes on both of the session's streams.
func (e *Encoder) Configured(p request.Preferences, taken bool) {
	to, status := e.replies.Sender(), wire.AckStatusRejected
	if taken {
		status = wire.AckStatusValid
	}
	ack := e.configurationAck(&e.sessions[to-1], p, status)
	e.replies.Answer(command.GT, ack.Append(e.begin(to)))
	e.replies.Answer(command.REF, ack.Append(e.begin(to)))
}

func (e *Encoder) configurationAck(s *venue.Session, p request.Preferences, status wire.AckStatus) wire.SessionConfigurationAck {
	const throttleWindowMillis = 100
	ack := wire.SessionConfigurationAck{
		TransactTime: e.replies.NowNanos(), UserSessionType: wire.SessionCustomer, UserSessionStatus: wire.EntityActive,
		Username: wire.NewUsername(s.User), MIC: wire.NewMIC(s.Market.String()),
		CancelOnDisconnect: wire.CancelOnDisconnect(p.CancelOnDisconnect), ThrottlePreference: wire.ThrottlePreference(wireBool(p.RejectThrottled)),
		ThrottleWindow: throttleWindowMillis, ThrottleThreshold: uint16(min(s.Throttle, 1<<16-1)),
		SymbolEligibility: wire.EligibleAll, MaxOrderQuantity: uint32(core.PriceTime.MaxQuantity()),
		SelfTradePrevention:                wire.SelfTradeType(max(p.SelfTrade, core.SelfTradeNone)),
		OrderPriorityUpdateAckSubscription: wire.PriorityAckSubscription(p.Updates), AckStatus: status,
	}
	if s.Market.IsOptions() {
		ack.MaxOrderQuantity = uint32(core.ArcaOptions.MaxQuantity())
	}
	if s.Quotes {
		ack.UserSessionType = wire.SessionOptionsMarketMaker
	}
	if s.Risk {
		ack.UserSessionType = wire.SessionRiskAdmin
	}
	if s.Market == venue.AMXO {
		ack.BOLDDesignation = wire.BOLDOff
	}
	return ack
}

// DecodeInput is Decode for an away quote, a last sale or a trading action, which are the same
// in every market and from the operator. It refuses any other message.
func (d *Decoder) DecodeInput(message []byte) request.Request {
	var away wire.AwayQuote
	var sale wire.LastSale
	var action wire.TradingAction
	switch d.last.rejectType = isInput; {
	case away.Decode(message) == nil:
		d.awayQuote = request.AwayQuote{
			Header: request.Header{SymbolID: away.SymbolID, ClOrdID: away.ClOrdID},
			Bid:    request.Level{Price: request.Price(away.BidPrice), Size: core.Quantity(away.BidQty)},
			Offer:  request.Level{Price: request.Price(away.OfferPrice), Size: core.Quantity(away.OfferQty)},
		}
		return &d.awayQuote
	case sale.Decode(message) == nil:
		d.lastSale = request.LastSale{Header: request.Header{SymbolID: sale.SymbolID, ClOrdID: sale.ClOrdID}, Price: request.Price(sale.Price)}
		return &d.lastSale
	case action.Decode(message) == nil:
		d.tradingAction = request.TradingAction{Header: request.Header{SymbolID: action.SymbolID, ClOrdID: action.ClOrdID}, Action: request.Action(action.Action)}
		return &d.tradingAction
	}
	return d.refuse(nil, request.Header{}, reason.UnsupportedOrderType) // as an input, it trades for no firm
}

// EncodeInput undoes DecodeInput. It panics on any other request.
func EncodeInput(in request.Request) wire.Message {
	switch in := in.(type) {
	case *request.AwayQuote:
		return &wire.AwayQuote{
			SymbolID: in.SymbolID, ClOrdID: in.ClOrdID, BidPrice: int64(in.Bid.Price), BidQty: uint32(in.Bid.Size),
			OfferPrice: int64(in.Offer.Price), OfferQty: uint32(in.Offer.Size),
		}
	case *request.LastSale:
		return &wire.LastSale{SymbolID: in.SymbolID, ClOrdID: in.ClOrdID, Price: int64(in.Price)}
	case *request.TradingAction:
		return &wire.TradingAction{SymbolID: in.SymbolID, ClOrdID: in.ClOrdID, Action: wire.Action(in.Action)}
	}
	panic("pillar: the request has no message")
}

// OperatorInput returns the target and the payload of the command by which the operator gives
// a market an input.
func OperatorInput(d *command.Directory, market venue.Market, in request.Request) (target uint8, payload []byte) {
	message := EncodeInput(in).Append(nil)
	return Target(d, market, message), command.InputPayload(market, message)
}

// InputTaken implements report.Answers.
func (e *Encoder) InputTaken(named request.Header) { e.answerInput(&named, 0) }

func (e *Encoder) answerInput(named *request.Header, why reason.Code) {
	ack := wire.InputAck{TransactTime: e.replies.NowNanos(), SymbolID: named.SymbolID, ClOrdID: named.ClOrdID, ReasonCode: wire.ReasonCode(why)}
	e.replies.Answer(command.GT, ack.Append(e.begin(e.replies.Sender())))
}
