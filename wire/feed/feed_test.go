package feed

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"reflect"
	"strconv"
	"strings"
	"testing"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"

	"github.com/curb/curb/internal/sharedtest"
)

func readTable(t *testing.T, path string) (rows [][]string) {
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	for _, line := range strings.Split(strings.TrimRight(string(data), "\n"), "\n")[1:] {
		rows = append(rows, strings.Split(line, "\t"))
	}
	return rows
}

func number(text string) int {
	n, _ := strconv.Atoi(text)
	return n
}

func TestMessagesAndEnumsMatchTheTables(t *testing.T) {
	values := map[string][]string{}
	for _, r := range readTable(t, "testdata/enums.tsv") {
		values[r[1]] = append(values[r[1]], r[2])
	}
	random := rand.NewChaCha8([32]byte{})
	for _, r := range readTable(t, "testdata/layouts.tsv") {
		kind, name, enum := MsgType(number(r[1])), r[7], r[11]
		b := make([]byte, number(r[4]))
		_, _ = random.Read(b)
		binary.LittleEndian.PutUint32(b, uint32(kind)<<16|uint32(len(b)))
		m := NewMessage(kind)
		if err := m.Decode(b); err != nil || !strings.HasSuffix(kind.String(), r[2]) {
			t.Fatalf("%s decodes as %v: %v", r[2], kind, err)
		}
		dirty := bytes.Repeat([]byte{0xA5}, 100)[:0]
		if !bytes.Equal(m.Append(dirty), b) || m.Len() != len(b) || m.Decode(b[:len(b)-1]) == nil {
			t.Fatalf("%v does not survive a round trip, or is accepted cut short", kind)
		}
		if name == "MsgSize" || name == "MsgType" || r[10] == "reserved" {
			continue
		}
		if name == "Type" {
			name = enum
		}
		field := reflect.ValueOf(m).Elem().FieldByName(name)
		got, _ := binary.Append(nil, binary.LittleEndian, field.Interface())
		if !bytes.Equal(got, b[number(r[8]):][:number(r[9])]) || field.CanInt() != (r[10] == "i32") {
			t.Errorf("%v.%s is the %v % x", kind, name, field.Type(), got)
		}
		for _, value := range values[enum] {
			n, err := strconv.ParseUint(value, 0, 16)
			if err != nil {
				n = uint64(strings.Trim(value, "'")[0])
			}
			if field.SetUint(n); strings.Contains(field.Interface().(fmt.Stringer).String(), "(") {
				t.Errorf("%s has no name for %s", enum, value)
			}
		}
	}
}

// The xdp21 captures are of XDP 2.1, the bbo one of another product, and the Top
// ones of 1.2c. Their messages have the layouts that we speak all the same.
func TestCapturesSurviveByteForByte(t *testing.T) {
	dir := sharedtest.Path(t, "pillar/samples")
	paths, _ := filepath.Glob(dir + "/[^g]*.pcap")
	if len(paths) != 15 {
		t.Fatalf("found %d captures", len(paths))
	}
	decoded := map[string]Message{}
	for _, path := range paths {
		packet := payload(t, path)
		h, rest, err := Open(packet)
		again := make([]byte, LenHeader)
		h.Put(again)
		for b, rest := Next(rest); b != nil && err == nil; b, rest = Next(rest) {
			m := NewMessage(TypeOf(b))
			err = m.Decode(b)
			again, decoded[fmt.Sprintf("%s %d", filepath.Base(path), m.Type())] = m.Append(again), m
		}
		if err != nil || !bytes.Equal(again, packet) {
			t.Errorf("%s: %v\n% x, want\n% x", path, err, again, packet)
		}
	}
	for _, r := range readTable(t, dir+"/decoded.tsv") {
		if !strings.HasPrefix(r[0], "gateway") && !strings.HasPrefix(r[3], "hex:") {
			if got := fmt.Sprintf("%d", reflect.ValueOf(decoded[r[0]+" "+r[1]]).Elem().FieldByName(r[2]).Interface()); got != r[3] {
				t.Errorf("%v: got %s", r, got)
			}
		}
	}
}

func payload(t *testing.T, path string) []byte {
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	reader, err := pcapgo.NewReader(bytes.NewReader(data))
	if err != nil {
		t.Fatal(err)
	}
	frame, _, err := reader.ReadPacketData()
	if err != nil {
		t.Fatal(err)
	}
	return gopacket.NewPacket(frame, layers.LayerTypeEthernet, gopacket.Default).TransportLayer().LayerPayload()
}

func TestOtherLengths(t *testing.T) {
	short, got := RefreshHeader{CurrentRefreshPkt: 2, TotalRefreshPkts: 3, Short: true}, RefreshHeader{LastSeqNum: 9}
	if b := short.Append(nil); !bytes.Equal(b, []byte{8, 0, 35, 0, 2, 0, 3, 0}) || got.Decode(b) != nil || got != short {
		t.Errorf("a short header is % x and %+v", b, got)
	}
	var m DeleteOrder
	longer := append((&DeleteOrder{OrderID: 7}).Append(nil), 1, 2)
	if longer[0] += 2; m.Decode(longer) != nil || m.OrderID != 7 {
		t.Error("a lengthened message is refused")
	}
}

func FuzzOpen(f *testing.F) {
	good := new(DeleteOrder).Append(make([]byte, LenHeader))
	(&Header{PktSize: uint16(len(good)), NumberMsgs: 1}).Put(good)
	for size := range len(good) + 1 {
		f.Add(good[:size])
	}
	f.Fuzz(func(t *testing.T, packet []byte) {
		h, rest, err := Open(packet)
		if err != nil {
			return
		}
		size := LenHeader
		for b, rest := Next(rest); b != nil; b, rest = Next(rest) {
			if size += len(b); NewMessage(TypeOf(b)) != nil {
				_ = NewMessage(TypeOf(b)).Decode(b)
			}
		}
		if size != int(h.PktSize) {
			t.Fatalf("accepted %d bytes as %d", size, h.PktSize)
		}
	})
}
