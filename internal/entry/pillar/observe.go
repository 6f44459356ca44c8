package pillar

import (
	"encoding/binary"

	"github.com/curb/curb/internal/gateway"
	"github.com/curb/curb/internal/reason"
	wire "github.com/curb/curb/wire/pillar"
)

// Observe is the gateway.Observer of a session that speaks Pillar.
func Observe(s *gateway.Session, counts *gateway.Counts, message []byte) {
	switch wire.TypeOf(message) {
	case wire.TypeEqExecutionReport, wire.TypeOptExecutionReport:
		counts.Fills++
	case wire.TypeEqApplicationLayerReject:
		if m := (wire.EqApplicationLayerReject{}); m.Decode(message) == nil {
			counts.AddReject(reason.Code(m.ReasonCode))
		}
	case wire.TypeOptApplicationLayerReject:
		if m := (wire.OptApplicationLayerReject{}); m.Decode(message) == nil {
			counts.AddReject(reason.Code(m.ReasonCode))
		}
	case wire.TypeOptBulkQuoteAck:
		countQuoteRejects(counts, message, wire.LenOptQuoteAck)
	case wire.TypeOptBulkQuoteAckWithOrderID:
		countQuoteRejects(counts, message, wire.LenOptQuoteAckWithOrderID)
	case wire.TypeSessionConfigurationAck:
		if m := (wire.SessionConfigurationAck{}); m.Decode(message) == nil && m.AckStatus == wire.AckStatusValid {
			s.PrefersReject = m.ThrottlePreference == wire.ThrottleReject
		}
	}
}

// countQuoteRejects reads two fields of each quote in place, because decoding every acknowledgement
// would cost more than storing it does.
func countQuoteRejects(counts *gateway.Counts, message []byte, quoteBytes int) {
	const ackTypeOffset, reasonOffset = 5, 18
	for quote := message[wire.LenOptBulkQuoteAck:]; len(quote) >= quoteBytes; quote = quote[quoteBytes:] {
		if wire.AckType(quote[ackTypeOffset]) == wire.AckQuoteRejected {
			counts.AddReject(reason.Code(binary.LittleEndian.Uint16(quote[reasonOffset:])))
		}
	}
}

// ReasonName returns what NYSE's specifications call a reason.
func ReasonName(why reason.Code) string { return wire.ReasonCode(why).String() }
