package xdp

import (
	"encoding/binary"
	"math/bits"
	"net/netip"

	wire "github.com/curb/curb/wire/feed"
)

// A frame is an Ethernet header, an IPv4 header with no options, a UDP header and
// the payload. These are offsets from its start.
const (
	ipAt          = 14
	ipLengthAt    = ipAt + 2
	ipIDAt        = ipAt + 4
	ipTTLAt       = ipAt + 8
	ipProtocolAt  = ipAt + 9
	ipChecksumAt  = ipAt + 10
	ipAddressesAt = ipAt + 12
	udpAt         = ipAt + 20
	udpLengthAt   = udpAt + 4
	udpChecksumAt = udpAt + 6
	payloadAt     = udpAt + 8
)

const (
	etherTypeIPv4 = 0x0800
	// ipVersionAndSize is version 4, and a header of five 32-bit words.
	ipVersionAndSize = 0x45
	protocolUDP      = 17
	// minFrameBytes is the least that Ethernet carries. A heartbeat is shorter, and
	// not every card pads what it is given.
	minFrameBytes = 60
	// minMTU fits the feed's largest packet, so that none has to be fragmented.
	minMTU = payloadAt - ipAt + wire.MaxPacketLen
)

// mac is an Ethernet address.
type mac [6]byte

var broadcastMAC = mac{0xff, 0xff, 0xff, 0xff, 0xff, 0xff}

// multicastMAC maps a group to its Ethernet address: a fixed prefix, then the
// group's low 23 bits.
func multicastMAC(group netip.Addr) mac {
	g := group.As4()
	return mac{0x01, 0x00, 0x5e, g[1] & 0x7f, g[2], g[3]}
}

// addressing is what all frames to one destination have in common.
type addressing struct {
	fromMAC, toMAC mac
	from, to       netip.AddrPort
	ttl            uint8
}

// template is a destination's headers, made once so that each frame only has to
// add its lengths, its ID and its checksums.
type template struct {
	headers [payloadAt]byte
	// ipSum and udpSum are the parts of the two checksums that never change.
	ipSum, udpSum uint16
}

// template leaves "don't fragment" off. Nothing here learns of a narrower link
// further on, so a router must be free to split a packet rather than drop it.
func (a addressing) template() (t template) {
	h := t.headers[:]
	copy(h, a.toMAC[:])
	copy(h[len(mac{}):], a.fromMAC[:])
	binary.BigEndian.PutUint16(h[2*len(mac{}):], etherTypeIPv4)
	h[ipAt], h[ipTTLAt], h[ipProtocolAt] = ipVersionAndSize, a.ttl, protocolUDP
	from, to := a.from.Addr().As4(), a.to.Addr().As4()
	copy(h[ipAddressesAt:], from[:])
	copy(h[ipAddressesAt+len(from):], to[:])
	binary.BigEndian.PutUint16(h[udpAt:], a.from.Port())
	binary.BigEndian.PutUint16(h[udpAt+2:], a.to.Port())
	t.ipSum = fold(sum(0, h[ipAt:udpAt]))
	// UDP's checksum also covers the IP addresses and the protocol number.
	t.udpSum = fold(sum(protocolUDP, h[ipAddressesAt:]))
	return t
}

// write puts a whole frame at the start of buffer, and returns its length.
func (t *template) write(buffer []byte, id uint16, payload []byte) int {
	*(*[payloadAt]byte)(buffer) = t.headers
	end := payloadAt + copy(buffer[payloadAt:], payload)
	ipLength, udpLength := uint16(end-ipAt), uint16(end-udpAt)
	binary.BigEndian.PutUint16(buffer[ipLengthAt:], ipLength)
	binary.BigEndian.PutUint16(buffer[ipIDAt:], id)
	binary.BigEndian.PutUint16(buffer[ipChecksumAt:], ^fold(uint64(t.ipSum)+uint64(ipLength)+uint64(id)))
	binary.BigEndian.PutUint16(buffer[udpLengthAt:], udpLength)
	// The length counts twice: beside the IP addresses, and in UDP's own header.
	checksum := ^fold(sum(uint64(t.udpSum)+2*uint64(udpLength), payload))
	if checksum == 0 {
		checksum = 0xffff // the same in one's complement; 0 would mean "not computed"
	}
	binary.BigEndian.PutUint16(buffer[udpChecksumAt:], checksum)
	if end < minFrameBytes {
		clear(buffer[end:minFrameBytes])
		return minFrameBytes
	}
	return end
}

// sum adds data to total in one's complement. Adding 64 bits at a time gives the
// same result, once folded, as adding the 16-bit words that the checksum is defined on.
func sum(total uint64, data []byte) uint64 {
	var carry uint64
	for ; len(data) >= 32; data = data[32:] {
		total, carry = bits.Add64(total, binary.BigEndian.Uint64(data), carry)
		total, carry = bits.Add64(total, binary.BigEndian.Uint64(data[8:]), carry)
		total, carry = bits.Add64(total, binary.BigEndian.Uint64(data[16:]), carry)
		total, carry = bits.Add64(total, binary.BigEndian.Uint64(data[24:]), carry)
	}
	for ; len(data) >= 8; data = data[8:] {
		total, carry = bits.Add64(total, binary.BigEndian.Uint64(data), carry)
	}
	var rest uint64
	for i, b := range data {
		rest |= uint64(b) << (56 - 8*uint(i))
	}
	total, carry = bits.Add64(total, rest, carry)
	return total + carry // cannot overflow, because rest's lowest byte is 0
}

// fold reduces a one's complement sum to 16 bits.
func fold(total uint64) uint16 {
	total = total>>32 + total&0xffffffff
	total = total>>16 + total&0xffff
	total = total>>16 + total&0xffff
	return uint16(total>>16 + total&0xffff)
}
