package command

import (
	"encoding/binary"

	"github.com/curb/curb/internal/venue"
)

// InputPayload returns the payload of an Input command: a market, and then the
// message that a session with the feed role would send there.
func InputPayload(market venue.Market, message []byte) []byte {
	return append([]byte{byte(market)}, message...)
}

// ParseInput undoes InputPayload.
func ParseInput(payload []byte) (market venue.Market, message []byte, ok bool) {
	if len(payload) == 0 || venue.Market(payload[0]) >= venue.Markets {
		return 0, nil, false
	}
	return venue.Market(payload[0]), payload[1:], true
}

// CalendarPayload returns the payload of a Calendar command. dueNanos is the time at
// which the venue's schedule called for the step, or 0 if the operator did.
func CalendarPayload(phase venue.Phase, dueNanos int64) []byte {
	return binary.LittleEndian.AppendUint64([]byte{byte(phase)}, uint64(dueNanos))
}

// ParseCalendar undoes CalendarPayload.
func ParseCalendar(payload []byte) (phase venue.Phase, dueNanos int64, ok bool) {
	if len(payload) != 1+8 || venue.Phase(payload[0]) >= venue.Phases {
		return 0, 0, false
	}
	return venue.Phase(payload[0]), int64(binary.LittleEndian.Uint64(payload[1:])), true
}
