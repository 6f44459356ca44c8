package recordedday_test

import (
	"testing"

	"github.com/curb/curb/internal/venue"
	wire "github.com/curb/curb/wire/feed"
)

// undoer takes out of one channel's packets the corrections that the feeds have had since the
// release and that belong to no version of the rules. It leaves every other byte alone.
type undoer struct {
	cleared map[uint32]bool // by SymbolIndex
	// dropped counts the messages taken out since the channel's numbering last started.
	dropped uint32
}

func (u *undoer) undo(t *testing.T, packet []byte) []byte {
	h, messages, err := wire.Open(packet)
	must(t, err)
	if h.DeliveryFlag == wire.DeliveryReset {
		u.dropped = 0
	}
	h.SeqNum -= u.dropped
	released := make([]byte, wire.LenHeader)
	for m, rest := wire.Next(messages); m != nil; m, rest = wire.Next(rest) {
		if u.isFirstClear(m) {
			u.dropped++
			h.NumberMsgs--
		} else {
			released = appendAsReleased(released, m)
		}
	}
	h.PktSize = uint16(len(released))
	h.Put(released)
	return released
}

// isFirstClear finds the SymbolClear that follows a symbol's first mapping. The release sent none.
func (u *undoer) isFirstClear(message []byte) bool {
	var m wire.SymbolClear
	if m.Decode(message) != nil || u.cleared[m.SymbolIndex] {
		return false
	}
	if u.cleared == nil {
		u.cleared = map[uint32]bool{}
	}
	u.cleared[m.SymbolIndex] = true
	return true
}

// appendAsReleased puts back the fields that have been corrected.
func appendAsReleased(dst, message []byte) []byte {
	var trade wire.OptionsTrade
	if trade.Decode(message) == nil {
		// The release did not mark the trades of an opening or a reopening on Top.
		if trade.TradeCond2 == 'O' || trade.TradeCond2 == '5' {
			trade.TradeCond2 = ' '
		}
		return trade.Append(dst)
	}
	var mapping wire.SymbolIndexMapping
	switch {
	case mapping.Decode(message) != nil:
		return append(dst, message...)
	case mapping.MarketID != wire.MarketID(venue.XASE.ID()):
		// The release gave an underlying the scale and round lot of a series, and no close.
		mapping.PriceScaleCode, mapping.LotSize, mapping.PrevClosePrice = 4, 1, 0
	case mapping.MPV == 1:
		// The release gave the tick at the close, and not the finest, as the MPV.
		mapping.MPV = 100
	}
	return mapping.Append(dst)
}
