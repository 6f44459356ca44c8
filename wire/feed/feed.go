// Package feed encodes and decodes NYSE's Pillar market data: the Integrated
// Feed 2.5g with Equities Common 2.4p, and Options Deep 1.2l and Top 1.2j with
// Options Common 2.6q.
//
// A packet is a [Header] and whole messages. [Open] checks one, and [Next] cuts
// its messages apart. Messages are plain structs with NYSE's field names. A price
// is its field divided by ten to the power of its symbol's PriceScaleCode.
//
// Decode checks the type and the length. It accepts a message that a later
// version has lengthened, and keeps reserved bytes for Append. Neither allocates,
// provided that the destination has room. The package has no state: any thread
// may use it.
package feed

//go:generate go run ../internal/gen

import (
	"encoding/binary"
	"errors"
	"slices"
	"strconv"
)

// Errors of Decode and Open.
var (
	ErrType   = errors.New("feed: the message is of another type")
	ErrLength = errors.New("feed: the message is too short, or not of the size that it states")
	ErrPacket = errors.New("feed: the packet's size or messages do not agree with its header")
)

// Message is a pointer to any message struct.
type Message interface {
	Type() MsgType
	Len() int
	Append(dst []byte) []byte
	Decode(b []byte) error
}

// MsgType is the second two bytes of a message. The first two are its size.
type MsgType uint16

const lenSizeAndType = 4

// TypeOf returns a message's type, or 0 if b is too short to have one.
func TypeOf(b []byte) MsgType {
	if len(b) < lenSizeAndType {
		return 0
	}
	return MsgType(binary.LittleEndian.Uint16(b[2:]))
}

// String returns the name of the message's struct, or the type's number.
func (t MsgType) String() string {
	if name := t.name(); name != "" {
		return name
	}
	return unnamed("MsgType", int(t))
}

func extend(dst []byte, n int) (all, added []byte) {
	all = slices.Grow(dst, n)[:len(dst)+n]
	return all, all[len(dst):]
}

func checkAtLeast(b []byte, t MsgType, minLen int) error {
	switch {
	case len(b) < lenSizeAndType:
		return ErrLength
	case TypeOf(b) != t:
		return ErrType
	case len(b) < minLen || int(binary.LittleEndian.Uint16(b)) != len(b):
		return ErrLength
	}
	return nil
}

func unnamed(enum string, value int) string { return enum + "(" + strconv.Itoa(value) + ")" }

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
