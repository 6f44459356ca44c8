// Package pillar is the venue's side of NYSE's binary order entry protocols: the session
// layer called Pillar Stream, and the equities and options gateways that run over it.
//
// It is the only place that knows what their messages mean. A Decoder turns a message
// into a typed request, Encode does the reverse for the tools that act as clients, and an
// Encoder turns the venue's reports into messages. Each kind of request has a file with
// both directions side by side, working from the same tables. The bytes themselves are
// the business of wire/pillar.
package pillar

import (
	"github.com/curb/curb/internal/command"
	"github.com/curb/curb/internal/reason"
	"github.com/curb/curb/internal/request"
	"github.com/curb/curb/internal/venue"
	wire "github.com/curb/curb/wire/pillar"
)

// Decoder turns messages into requests, and never allocates. One thread at a time may call it.
type Decoder struct {
	rules      *command.Rules
	vocabulary vocabulary
	last       echo

	// Each request is built in its place here.
	equitiesOrder, optionsOrder request.Order
	cancel                      request.Cancel
	modify                      request.Modify
	bulkQuote                   request.BulkQuote
	bulkCancel                  request.BulkCancel
	cross                       request.Cross
	strategy                    request.Strategy
	configure                   request.Configure
	awayQuote                   request.AwayQuote
	lastSale                    request.LastSale
	tradingAction               request.TradingAction
	riskLimit                   request.RiskLimit
	riskAction                  request.RiskAction
	refused                     request.Refused
}

// echo is what an Encoder needs of the message that was decoded last. Pillar's answers
// repeat a request field for field, even fields that mean nothing to the venue and so are
// in no typed request. Only the part for that kind of message is current.
type echo struct {
	// rejectType is what a rejection calls the message. An input has none, and is refused
	// by an acknowledgement with a reason.
	rejectType wire.RejectType

	equitiesOrder      wire.EqNewOrderOrCancelReplace
	optionsOrder       wire.OptNewOrderOrCancelReplace
	cross              wire.OptNewOrderCross
	bulkQuote          wire.OptNewBulkQuote
	equitiesBulkCancel wire.EqBulkCancelRequest
	optionsBulkCancel  wire.OptBulkCancelRequest
	risk               wire.RiskControlAck
}

// isInput is the rejectType of an away quote, a last sale or a trading action.
const isInput wire.RejectType = 0

// NewDecoder returns a Decoder that knows only the instructions of one version of the rules.
func NewDecoder(rules *command.Rules) *Decoder {
	return &Decoder{rules: rules, vocabulary: newVocabulary(rules)}
}

// Decode returns the request in a session's message, which is good until the next call. Any
// bytes give one: what cannot be read is a request.Refused. Only a filler, which is sent to
// use up a sequence number and gets no answer, gives nil.
func (d *Decoder) Decode(from *venue.Session, message []byte) request.Request {
	kind := wire.TypeOf(message)
	if from.Market.IsOptions() {
		switch kind {
		case wire.TypeOptNewBulkQuote, wire.TypeOptNewBulkQuoteWithOrderID:
			return d.decodeBulkQuote(message)
		case wire.TypeOptNewOrderOrCancelReplace:
			return d.decodeOptionsOrder(message)
		case wire.TypeOptOrderCancelRequest:
			return d.decodeOptionsCancel(message)
		case wire.TypeOptOrderModifyRequest:
			return d.decodeOptionsModify(message)
		case wire.TypeOptBulkCancelRequest, wire.TypeOptBulkCancelRequestBySubID:
			return d.decodeOptionsBulkCancel(from, message)
		case wire.TypeOptNewOrderCross:
			return d.decodeCross(message)
		case wire.TypeOptNewComplexSeriesRequest:
			return d.decodeStrategy(message)
		}
	} else {
		switch kind {
		case wire.TypeEqNewOrderOrCancelReplace:
			return d.decodeEquitiesOrder(message)
		case wire.TypeEqOrderCancelRequest:
			return d.decodeEquitiesCancel(message)
		case wire.TypeEqOrderModifyRequest:
			return d.decodeEquitiesModify(message)
		case wire.TypeEqBulkCancelRequest:
			return d.decodeEquitiesBulkCancel(message)
		}
	}
	return d.decodeCommon(from, message)
}

// decodeCommon handles the messages that both gateways have, and those that neither has.
func (d *Decoder) decodeCommon(from *venue.Session, message []byte) request.Request {
	switch wire.TypeOf(message) {
	case wire.TypeSequencedFiller:
		return nil
	case wire.TypeSessionConfigurationRequest:
		return d.decodeConfigure(from, message)
	case wire.TypeAwayQuote, wire.TypeLastSale, wire.TypeTradingAction:
		return d.DecodeInput(message)
	case wire.TypeRiskLimitUpdateRequest:
		return d.decodeRiskLimit(message)
	case wire.TypeRiskActionRequest:
		return d.decodeRiskAction(message)
	}
	d.last.rejectType = wire.RejectOrder
	return d.refuse(message, request.Header{}, reason.UnsupportedOrderType)
}

// refuse returns the request for a message that is rejected outright. named is as much of
// its header as could be read.
func (d *Decoder) refuse(message []byte, named request.Header, why reason.Code) *request.Refused {
	d.refused = request.Refused{Reason: why, Headers: [2]request.Header{named}, Count: 1, Firms: firmsIn(message)}
	return &d.refused
}

// Encode returns the message by which a session would make a request: Decode gives that
// request back. It is for tools that play the client, and it allocates. It panics on a request
// that the session's gateway has no message for.
func Encode(from *venue.Session, in request.Request) wire.Message {
	options := from.Market.IsOptions()
	switch in := in.(type) {
	case *request.Order:
		if options {
			return encodeOptionsOrder(in)
		}
		return encodeEquitiesOrder(in)
	case *request.Cancel:
		if options {
			return (*wire.OptOrderCancelRequest)(encodeCancel(in))
		}
		return encodeCancel(in)
	case *request.Modify:
		if options {
			return encodeOptionsModify(in)
		}
		return encodeEquitiesModify(in)
	case *request.BulkCancel:
		if options {
			return encodeOptionsBulkCancel(from, in)
		}
		return encodeEquitiesBulkCancel(in)
	case *request.BulkQuote:
		return encodeBulkQuote(in)
	case *request.Cross:
		return encodeCross(in)
	case *request.Strategy:
		return encodeStrategy(in)
	case *request.Configure:
		return encodeConfigure(from, in)
	case *request.RiskLimit:
		return encodeRiskLimit(in)
	case *request.RiskAction:
		return encodeRiskAction(in)
	}
	return EncodeInput(in)
}
