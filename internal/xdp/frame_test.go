package xdp

import (
	"bytes"
	"encoding/binary"
	"math/rand/v2"
	"net/netip"
	"testing"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"

	wire "github.com/curb/curb/wire/feed"
)

var sampleAddressing = addressing{
	fromMAC: mac{2, 0, 0, 0, 0, 1}, toMAC: mac{2, 0xfe, 0xfd, 0xfc, 0xfb, 0xfa},
	from: netip.MustParseAddrPort("192.168.255.254:65535"), to: netip.MustParseAddrPort("239.255.254.253:9411"), ttl: 255,
}

// gopacketFrame is the same frame, made by code that is not ours.
func gopacketFrame(t *testing.T, a addressing, id uint16, payload []byte) []byte {
	t.Helper()
	ethernet := &layers.Ethernet{SrcMAC: a.fromMAC[:], DstMAC: a.toMAC[:], EthernetType: layers.EthernetTypeIPv4}
	ip := &layers.IPv4{Version: 4, Id: id, TTL: a.ttl, Protocol: layers.IPProtocolUDP, SrcIP: a.from.Addr().AsSlice(), DstIP: a.to.Addr().AsSlice()}
	udp := &layers.UDP{SrcPort: layers.UDPPort(a.from.Port()), DstPort: layers.UDPPort(a.to.Port())}
	if err := udp.SetNetworkLayerForChecksum(ip); err != nil {
		t.Fatal(err)
	}
	frame := gopacket.NewSerializeBuffer()
	options := gopacket.SerializeOptions{FixLengths: true, ComputeChecksums: true}
	if err := gopacket.SerializeLayers(frame, options, ethernet, ip, udp, gopacket.Payload(payload)); err != nil {
		t.Fatal(err)
	}
	return frame.Bytes()
}

// ourFrame writes over a used buffer, as the sender does.
func ourFrame(a addressing, id uint16, payload []byte) []byte {
	buffer, headers := bytes.Repeat([]byte{0xaa}, payloadAt+wire.MaxPacketLen), a.template()
	return buffer[:headers.write(buffer, id, payload)]
}

func TestFramesOfEveryLengthEqualGopackets(t *testing.T) {
	random := rand.NewChaCha8([32]byte{})
	for size := range wire.MaxPacketLen + 1 {
		noise := make([]byte, size)
		_, _ = random.Read(noise)
		a, id := sampleAddressing, uint16(random.Uint64())
		a.from = netip.AddrPortFrom(netip.AddrFrom4([4]byte(binary.BigEndian.AppendUint64(nil, random.Uint64()))), uint16(random.Uint64()))
		// All ones make every addition carry.
		for _, payload := range [][]byte{noise, make([]byte, size), bytes.Repeat([]byte{0xff}, size)} {
			if got, want := ourFrame(a, id, payload), gopacketFrame(t, a, id, payload); !bytes.Equal(got, want) {
				t.Fatalf("%d bytes:\ngot  %x\nwant %x", size, got, want)
			}
		}
	}
}

func TestAChecksumOfZeroIsSentAsAllOnes(t *testing.T) {
	// Putting a packet's checksum in place of a zero word brings its checksum to zero.
	payload := make([]byte, wire.LenHeader)
	copy(payload, ourFrame(sampleAddressing, 0, payload)[udpChecksumAt:payloadAt])
	if got := binary.BigEndian.Uint16(ourFrame(sampleAddressing, 0, payload)[udpChecksumAt:]); got != 0xffff {
		t.Errorf("the checksum is %#x", got)
	}
}

func TestMulticastMACKeepsTheGroupsLow23Bits(t *testing.T) {
	for group, want := range map[string]mac{
		"224.0.0.1":       {1, 0, 0x5e, 0, 0, 1},
		"239.1.2.3":       {1, 0, 0x5e, 1, 2, 3},
		"233.129.2.3":     {1, 0, 0x5e, 1, 2, 3},
		"239.255.255.250": {1, 0, 0x5e, 0x7f, 0xff, 0xfa},
	} {
		if got := multicastMAC(netip.MustParseAddr(group)); got != want {
			t.Errorf("%s: got %x, want %x", group, got, want)
		}
	}
}
