package feed

import "encoding/binary"

const (
	// LenHeader is the size in bytes of a packet's header.
	LenHeader = 16
	// MaxPacketLen is the size in bytes of the largest packet.
	MaxPacketLen = 1400
	// MaxRetransmission is the most messages that one request may ask for.
	MaxRetransmission = 1000
)

// Header starts every packet, over UDP and to and from the request server.
type Header struct {
	PktSize      uint16 // with the header
	DeliveryFlag DeliveryFlag
	NumberMsgs   uint8
	SeqNum       uint32 // of the first message; in a heartbeat, of the next
	SendTime     uint32 // seconds since the Unix epoch
	SendTimeNS   uint32
}

// Put writes the header over the first LenHeader bytes of packet.
func (h *Header) Put(packet []byte) {
	b := (*[LenHeader]byte)(packet)
	binary.LittleEndian.PutUint16(b[0:], h.PktSize)
	b[2], b[3] = byte(h.DeliveryFlag), h.NumberMsgs
	binary.LittleEndian.PutUint32(b[4:], h.SeqNum)
	binary.LittleEndian.PutUint32(b[8:], h.SendTime)
	binary.LittleEndian.PutUint32(b[12:], h.SendTimeNS)
}

// Open returns a packet's header and its messages. It fails unless exactly the
// stated number of messages fill exactly the stated size.
func Open(packet []byte) (h Header, messages []byte, err error) {
	if len(packet) < LenHeader {
		return h, nil, ErrPacket
	}
	h = Header{
		PktSize: binary.LittleEndian.Uint16(packet), DeliveryFlag: DeliveryFlag(packet[2]), NumberMsgs: packet[3],
		SeqNum: binary.LittleEndian.Uint32(packet[4:]), SendTime: binary.LittleEndian.Uint32(packet[8:]),
		SendTimeNS: binary.LittleEndian.Uint32(packet[12:]),
	}
	count := 0
	message, rest := Next(packet[LenHeader:])
	for ; message != nil; message, rest = Next(rest) {
		count++
	}
	if int(h.PktSize) != len(packet) || count != int(h.NumberMsgs) || len(rest) > 0 {
		return h, nil, ErrPacket
	}
	return h, packet[LenHeader:], nil
}

// Next cuts the first message from messages. It returns nil, and all of them as
// the rest, if they do not start with a whole one.
func Next(messages []byte) (message, rest []byte) {
	if len(messages) >= lenSizeAndType {
		if size := int(binary.LittleEndian.Uint16(messages)); size >= lenSizeAndType && size <= len(messages) {
			return messages[:size], messages[size:]
		}
	}
	return nil, messages
}

// TypeRefreshHeader is the type of a RefreshHeader.
const TypeRefreshHeader MsgType = 35

// The two sizes in bytes of a RefreshHeader.
const (
	LenRefreshHeader      = 16
	LenShortRefreshHeader = 8
)

// RefreshHeader (35) starts each packet of a book that is being sent again.
type RefreshHeader struct {
	CurrentRefreshPkt uint16
	TotalRefreshPkts  uint16
	// Short leaves out the rest, as in every packet but a book's first.
	Short            bool
	LastSeqNum       uint32 // the book stands as it did after this message
	LastSymbolSeqNum uint32
}

// Type returns TypeRefreshHeader.
func (*RefreshHeader) Type() MsgType { return TypeRefreshHeader }

// Len returns the encoded size in bytes.
func (m *RefreshHeader) Len() int {
	if m.Short {
		return LenShortRefreshHeader
	}
	return LenRefreshHeader
}

// Append adds the encoded message to dst.
func (m *RefreshHeader) Append(dst []byte) []byte {
	dst, b := extend(dst, m.Len())
	binary.LittleEndian.PutUint16(b, uint16(len(b)))
	binary.LittleEndian.PutUint16(b[2:], uint16(TypeRefreshHeader))
	binary.LittleEndian.PutUint16(b[4:], m.CurrentRefreshPkt)
	binary.LittleEndian.PutUint16(b[6:], m.TotalRefreshPkts)
	if !m.Short {
		binary.LittleEndian.PutUint32(b[8:], m.LastSeqNum)
		binary.LittleEndian.PutUint32(b[12:], m.LastSymbolSeqNum)
	}
	return dst
}

// Decode fills m from b, which must be exactly one such message.
func (m *RefreshHeader) Decode(b []byte) error {
	if err := checkAtLeast(b, TypeRefreshHeader, LenShortRefreshHeader); err != nil {
		return err
	}
	*m = RefreshHeader{
		CurrentRefreshPkt: binary.LittleEndian.Uint16(b[4:]), TotalRefreshPkts: binary.LittleEndian.Uint16(b[6:]),
		Short: len(b) < LenRefreshHeader,
	}
	if !m.Short {
		m.LastSeqNum, m.LastSymbolSeqNum = binary.LittleEndian.Uint32(b[8:]), binary.LittleEndian.Uint32(b[12:])
	}
	return nil
}
