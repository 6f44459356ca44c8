package pillar

import (
	"encoding/binary"
	"errors"
	"slices"
)

const (
	// LenHeader is the size of the type and length that start every message.
	LenHeader = 4
	// LenSeqMsg is the size of a SeqMsg without its payload.
	LenSeqMsg = 32
	// MaxFrameLen bounds every frame that this package can encode, SeqMsg
	// header included.
	MaxFrameLen = 1024

	// TypeSeqMsg is the type of a SeqMsg.
	TypeSeqMsg MsgType = 0x0905
)

// Errors of Split and Decode. After ErrAddOn and ErrGroupCount the fixed part
// of the message is filled in, so that a reject can name the request.
var (
	ErrType       = errors.New("pillar: wrong message type")
	ErrLength     = errors.New("pillar: wrong message length")
	ErrAddOn      = errors.New("pillar: unknown or malformed add-on")
	ErrGroupCount = errors.New("pillar: wrong number of repeating groups")
)

// Split cuts the first frame from b. While that frame is incomplete it returns
// nil and all of b. A length below LenHeader or above maxLen is ErrLength, as
// soon as the header is in; the stream cannot be read beyond it.
func Split(b []byte, maxLen int) (frame, rest []byte, err error) {
	if len(b) < LenHeader {
		return nil, b, nil
	}
	n := int(binary.LittleEndian.Uint16(b[2:]))
	if n < LenHeader || n > maxLen {
		return nil, b, ErrLength
	}
	if n > len(b) {
		return nil, b, nil
	}
	return b[:n:n], b[n:], nil
}

// TypeOf returns the type of the message that starts b, or 0 if b is shorter
// than a header.
func TypeOf(b []byte) MsgType {
	if len(b) < LenHeader {
		return 0
	}
	return MsgType(binary.LittleEndian.Uint16(b))
}

// SeqMsg (0x0905) carries one application message on a stream.
type SeqMsg struct {
	StreamID  StreamID
	Seq       uint64 // from 1 on each stream
	Timestamp int64  // nanoseconds since the Unix epoch
	Payload   []byte // after Decode, a part of its argument
}

// Type returns TypeSeqMsg.
func (*SeqMsg) Type() MsgType { return TypeSeqMsg }

// Len returns the encoded size in bytes.
func (m *SeqMsg) Len() int { return LenSeqMsg + len(m.Payload) }

// Append adds the header and a copy of the payload to dst.
func (m *SeqMsg) Append(dst []byte) []byte {
	dst, b := extend(dst, m.Len())
	copy(b[LenSeqMsg:], m.Payload)
	PutSeqHeader(b, m.StreamID, m.Seq, m.Timestamp, len(m.Payload))
	return dst
}

// Decode fills m from b, which must be exactly one SeqMsg holding exactly one
// message.
func (m *SeqMsg) Decode(b []byte) error {
	if err := checkAtLeast(b, TypeSeqMsg, LenSeqMsg+LenHeader); err != nil {
		return err
	}
	h := (*[LenSeqMsg + LenHeader]byte)(b)
	if int(binary.LittleEndian.Uint16(h[LenSeqMsg+2:])) != len(b)-LenSeqMsg {
		return ErrLength
	}
	m.StreamID = StreamID(binary.LittleEndian.Uint64(h[4:]))
	m.Seq = binary.LittleEndian.Uint64(h[12:])
	m.Timestamp = int64(binary.LittleEndian.Uint64(h[24:]))
	m.Payload = b[LenSeqMsg:]
	return nil
}

// PutSeqHeader writes the first LenSeqMsg bytes of b, for a payload that is
// encoded in place behind them.
func PutSeqHeader(b []byte, stream StreamID, seq uint64, timestampNanos int64, payloadLen int) {
	h := (*[LenSeqMsg]byte)(b)
	binary.LittleEndian.PutUint16(h[0:], uint16(TypeSeqMsg))
	binary.LittleEndian.PutUint16(h[2:], uint16(LenSeqMsg+payloadLen))
	binary.LittleEndian.PutUint64(h[4:], uint64(stream))
	binary.LittleEndian.PutUint64(h[12:], seq)
	clear(h[20:24])
	binary.LittleEndian.PutUint64(h[24:], uint64(timestampNanos))
}

// extend lengthens dst by n bytes without clearing them, and returns those too.
func extend(dst []byte, n int) (all, added []byte) {
	all = slices.Grow(dst, n)[:len(dst)+n]
	return all, all[len(dst):]
}

func checkAtLeast(b []byte, t MsgType, minLen int) error {
	switch {
	case len(b) < LenHeader:
		return ErrLength
	case MsgType(binary.LittleEndian.Uint16(b)) != t:
		return ErrType
	case len(b) < minLen || int(binary.LittleEndian.Uint16(b[2:])) != len(b):
		return ErrLength
	}
	return nil
}

func checkExact(b []byte, t MsgType, length int) error {
	if len(b) == length && binary.LittleEndian.Uint32(b) == uint32(t)|uint32(length)<<16 {
		return nil
	}
	if len(b) >= LenHeader && TypeOf(b) != t {
		return ErrType
	}
	return ErrLength
}

func countGroups(bytes, groupLen, limit int) (uint8, error) {
	if bytes%groupLen != 0 {
		return 0, ErrLength
	}
	if bytes/groupLen > limit {
		return 0, ErrGroupCount
	}
	return uint8(bytes / groupLen), nil
}
