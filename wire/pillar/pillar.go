// Package pillar encodes and decodes NYSE's Pillar order entry protocols:
// Pillar Stream 1.6, the equities binary gateway 5.17 and the options binary
// gateway 3.25.
//
// Messages are plain structs with NYSE's field names. Equities messages start
// with Eq and options messages with Opt; those that both gateways define alike
// have no prefix. [AwayQuote], [LastSale], [TradingAction] and [InputAck] are
// curb's own.
//
// [Split] cuts a byte stream into frames. A frame is a session message, or a
// [SeqMsg] that carries one application message.
//
// Decode checks the type and the length, and leaves the judging of values to
// its caller. It ignores reserved bytes. Append writes every byte of a message,
// so its destination need not be zeroed. Neither allocates, provided that the
// destination has room. The package has no state: any thread may use it.
//
// Prices are int64 in both markets. An equities price, which is unsigned on
// the wire, reads as negative from 2^63 up.
package pillar

//go:generate go run ../internal/gen

import (
	"fmt"
	"strconv"
)

const (
	// Version is the protocol version that a Login names.
	Version = "1.1"
	// PriceScale is the number of price units in a dollar.
	PriceScale = 100_000_000
)

// Limits on repeating groups. Append panics on a Count above its limit.
const (
	MaxQuotes    = 20
	MaxLegs      = 12
	MaxMPVLevels = 16 // curb's limit; NYSE states none
)

// The markets that curb runs, for [NewMIC].
const (
	XASE = "XASE" // NYSE American equities
	AMXO = "AMXO" // NYSE American options
	ARCO = "ARCO" // NYSE Arca options
)

// Message is a pointer to any message struct.
type Message interface {
	Type() MsgType
	Len() int
	Append(dst []byte) []byte
	Decode(b []byte) error
}

// MsgType is the first two bytes of a message.
type MsgType uint16

// String returns the name of the message's struct, or the type in hexadecimal.
func (t MsgType) String() string {
	if name := t.name(); name != "" {
		return name
	}
	return fmt.Sprintf("MsgType(0x%04X)", uint16(t))
}

// ReasonCode says why a request was refused or an order changed.
type ReasonCode uint16

// MMType is a market maker's appointment. The two options markets number it
// differently.
type MMType uint8

// Values of MMType.
const (
	ArcaLeadMarketMaker MMType = 1
	ArcaMarketMaker     MMType = 2

	AmericanMarketMaker     MMType = 1
	AmericanSpecialist      MMType = 2
	AmericanESpecialist     MMType = 3
	AmericanDOMM            MMType = 4
	AmericanSpecialistDOMM  MMType = 5
	AmericanESpecialistDOMM MMType = 6
)

// Values of the first byte of PreLiquidityIndicator, which is text.
const (
	PreLiquidityNone      = '0'
	PreLiquiditySetsLocal = '1'
	PreLiquidityJoinsNBBO = '4'
	PreLiquiditySetsNBBO  = '5'
)

// StreamID names a stream. Clients should read nothing from it but its Type.
type StreamID uint64

// NewStreamID builds an id with the session in bytes 0 to 3 and the user in
// bytes 5 and 6. Existing clients disagree on whether the type is in byte 4 or
// byte 7, so it goes in both.
func NewStreamID(t StreamType, session uint32, user uint16) StreamID {
	return StreamID(session) | StreamID(t)<<32 | StreamID(user)<<40 | StreamID(t)<<56
}

// Type returns byte 4 if that is a known stream type, and otherwise byte 7.
func (id StreamID) Type() StreamType {
	switch t := StreamType(id >> 32); t {
	case StreamGT, StreamTG, StreamXDP, StreamREF:
		return t
	}
	return StreamType(id >> 56)
}

// Session returns the session given to NewStreamID.
func (id StreamID) Session() uint32 { return uint32(id) }

// User returns the user given to NewStreamID.
func (id StreamID) User() uint16 { return uint16(id >> 40) }

// String returns the type and the whole id in hexadecimal.
func (id StreamID) String() string { return fmt.Sprintf("%v:%016x", id.Type(), uint64(id)) }

func unnamed(enum string, value int) string { return enum + "(" + strconv.Itoa(value) + ")" }

func getBits(word uint64, lsb, width uint) uint64 { return word >> lsb & (1<<width - 1) }

func setBits(word uint64, lsb, width uint, value uint64) uint64 {
	mask := uint64(1<<width-1) << lsb
	return word&^mask | value<<lsb&mask
}

func pad(b []byte, with byte) {
	for i := range b {
		b[i] = with
	}
}

func textLen(b []byte) int {
	n := len(b)
	for n > 0 && (b[n-1] == ' ' || b[n-1] == 0) {
		n--
	}
	return n
}
