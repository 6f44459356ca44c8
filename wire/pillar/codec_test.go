package pillar

import (
	"bytes"
	"encoding/binary"
	"errors"
	"maps"
	"math/rand/v2"
	"os"
	"reflect"
	"slices"
	"testing"

	"github.com/curb/curb/internal/sharedtest"
)

// samples returns one encoding of each message, with two groups where it has any.
func samples(t testing.TB) (all [][]byte) {
	rng, tables := rand.New(rand.NewPCG(3, 4)), layouts(t)
	for _, name := range slices.Sorted(maps.Keys(tables)) {
		all = append(all, randomMessage(rng, tables[name], 2))
	}
	return append(all, (&SeqMsg{StreamID: 1, Seq: 2, Timestamp: 3, Payload: all[0]}).Append(nil))
}

// joined concatenates parts and corrects the first one's length.
func joined(parts ...[]byte) []byte {
	b := slices.Concat(parts...)
	binary.LittleEndian.PutUint16(b[2:], uint16(len(b)))
	return b
}

func TestCapturedOrder(t *testing.T) {
	capture, err := os.ReadFile(sharedtest.Path(t, "pillar/samples/gateway-eq-NewOrderSingleAndCancelReplaceRequestMessage.pcap"))
	if err != nil {
		t.Fatal(err)
	}
	const payloadOffset = 94
	frame := capture[payloadOffset:]
	var outer SeqMsg
	var order EqNewOrderOrCancelReplace
	if err := outer.Decode(frame); err != nil {
		t.Fatal(err)
	}
	if err := order.Decode(outer.Payload); err != nil {
		t.Fatal(err)
	}
	bits := order.BitfieldOrderInstructions
	if order.SymbolID != 56562 || order.MPID.String() != "AAAA" || order.ClOrdID != 3410836 || order.Price != 1855000000 ||
		order.OrderQty != 100 || bits.Side() != SideSellShort || bits.OrdType() != OrdTypeLimit || bits.TimeInForce() != TIFIOC {
		t.Errorf("decoded %+v", order)
	}
	outer.Payload = overDirt(&order)
	if got := overDirt(&outer); !bytes.Equal(got, frame) {
		t.Errorf("encoded\n% x, want\n% x", got, frame)
	}
}

func TestSeqMsgLayout(t *testing.T) {
	want := []byte{5, 9, 36, 0, 1, 0, 0, 0, 15, 2, 0, 15, 3, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 4, 0, 0, 0, 0, 0, 0, 0, 0x82, 2, 4, 0}
	id := NewStreamID(StreamTG, 1, 2)
	if got := overDirt(&SeqMsg{StreamID: id, Seq: 3, Timestamp: 4, Payload: want[32:]}); !bytes.Equal(got, want) {
		t.Errorf("encoded % x", got)
	}
	if id.Session() != 1 || id.User() != 2 || (id&^(0xFF<<32)).Type() != StreamTG || (id&^(0xFF<<56)).Type() != StreamTG {
		t.Errorf("cannot take %v apart", id)
	}
}

func TestAddOns(t *testing.T) {
	rng, tables := rand.New(rand.NewPCG(5, 6)), layouts(t)
	for _, test := range [][3]string{
		{"eq/NewOrderOrCancelReplace", "eq/OptionalOrderAddOn", "HasAddOn"},
		{"eq/NewOrderOrCancelReplace", "eq/OptionalRoutingStrategyAddOn", "HasRoutingAddOn"},
		{"eq/OrderAck", "eq/OptionalOrderAddOn", "HasAddOn"},
		{"eq/OrderAck", "eq/OptionalRoutingStrategyAddOn", "HasRoutingAddOn"},
		{"opt/NewOrderOrCancelReplace", "opt/OptionalOrderAddOn", "HasAddOn"},
		{"opt/OrderAck", "opt/OptionalOrderAddOn", "HasAddOn"},
		{"opt/ExecutionReport", "opt/OptionalOrderAddOn", "HasAddOn"},
	} {
		base, addOn := randomMessage(rng, tables[test[0]], 0), randomMessage(rng, tables[test[1]], 0)
		m, whole := NewMessage(TypeOf(base)), joined(base, addOn)
		has := reflect.ValueOf(m).Elem().FieldByName(test[2])
		if err := m.Decode(whole); err != nil || !has.Bool() || !bytes.Equal(overDirt(m), whole) {
			t.Errorf("%v: got %+v, %v", test, m, err)
		}
		for _, bad := range [][]byte{joined(base, addOn, addOn), joined(base, addOn[:9]), joined(base, []byte{1, 1, 4, 0})} {
			if err := m.Decode(bad); !errors.Is(err, ErrAddOn) || !bytes.Equal(overDirt(m), base) {
				t.Errorf("%v with a bad add-on: got %+v, %v", test, m, err)
			}
		}
	}
}

func TestDecodeRefuses(t *testing.T) {
	for _, b := range samples(t) {
		m := NewMessage(TypeOf(b))
		for n := range len(b) {
			if err := m.Decode(b[:n]); !errors.Is(err, ErrLength) {
				t.Fatalf("%v cut to %d bytes: %v", m.Type(), n, err)
			}
		}
		if m.Decode(joined(b, []byte{0})) == nil || len(b) > LenHeader && m.Decode(joined(b[:len(b)-1])) == nil {
			t.Errorf("%v accepts a wrong length", m.Type())
		}
		b[1] ^= 0x40
		if err := m.Decode(b); !errors.Is(err, ErrType) {
			t.Errorf("%v with another type: %v", m.Type(), err)
		}
	}

	var quote OptNewBulkQuote
	tooMany := joined((&OptNewBulkQuote{ClOrdID: 7, Count: MaxQuotes}).Append(nil), make([]byte, LenOptQuote))
	if err := quote.Decode(tooMany); !errors.Is(err, ErrGroupCount) || quote.ClOrdID != 7 || quote.Count != 0 {
		t.Errorf("21 quotes: %v", err)
	}
	miscounted := joined((&OptBulkQuoteAck{Count: 1}).Append(nil), make([]byte, LenOptQuoteAck))
	if err := new(OptBulkQuoteAck).Decode(miscounted); !errors.Is(err, ErrGroupCount) {
		t.Errorf("a count that belies the length: %v", err)
	}
}

func TestSplitAtEveryByte(t *testing.T) {
	want := samples(t)
	stream := slices.Concat(want...)
	for cut := range len(stream) + 1 {
		var got [][]byte
		var pending []byte
		for _, chunk := range [][]byte{stream[:cut], stream[cut:]} {
			pending = append(pending, chunk...)
			for {
				frame, rest, err := Split(pending, MaxFrameLen)
				if err != nil {
					t.Fatal(err)
				}
				if pending = rest; frame == nil {
					break
				}
				got = append(got, frame)
			}
		}
		if len(pending) != 0 || !slices.EqualFunc(got, want, bytes.Equal) {
			t.Fatalf("cut at %d: %d frames and %d bytes over", cut, len(got), len(pending))
		}
	}
	for _, header := range [][]byte{{1, 2, 3, 0}, {1, 2, 1, 4}} {
		if _, _, err := Split(header, MaxFrameLen); !errors.Is(err, ErrLength) {
			t.Errorf("% x: %v", header, err)
		}
	}
}

func TestText(t *testing.T) {
	if NewMPID("AB") != (MPID{'A', 'B'}) || NewMIC("AB") != (MIC{'A', 'B', ' ', ' '}) || NewMPID("ABCDE").String() != "ABCD" {
		t.Error("wrong padding")
	}
	for _, padded := range []string{"A B ", "A B\x00"} {
		mpid, mic := MPID([]byte(padded)), MIC([]byte(padded))
		if mpid.String() != "A B" || mpid.Canonical() != NewMPID("A B") || mic.Canonical() != NewMIC("A B") {
			t.Errorf("%q reads as %q", padded, mpid)
		}
	}
}

func TestNoAllocations(t *testing.T) {
	buffer := make([]byte, 0, MaxFrameLen)
	for _, b := range samples(t) {
		m, long := NewMessage(TypeOf(b)), joined(b, []byte{0})
		allocs := testing.AllocsPerRun(10, func() {
			_, _ = m.Decode(long), m.Decode(b[:3])
			frame, _, _ := Split(b, MaxFrameLen)
			_ = m.Decode(frame)
			m.Append(buffer)
		})
		if allocs != 0 {
			t.Errorf("%v: %v allocations", m.Type(), allocs)
		}
	}
}

// Whatever decodes must encode to the same length and decode to the same value.
func FuzzDecode(f *testing.F) {
	for _, b := range samples(f) {
		f.Add(b)
	}
	f.Fuzz(func(t *testing.T, stream []byte) {
		for frame, rest, _ := Split(stream, MaxFrameLen); frame != nil; frame, rest, _ = Split(rest, MaxFrameLen) {
			m, again := NewMessage(TypeOf(frame)), NewMessage(TypeOf(frame))
			if m == nil || m.Decode(frame) != nil {
				continue
			}
			b := overDirt(m)
			if err := again.Decode(b); err != nil || len(b) != len(frame) || !reflect.DeepEqual(m, again) {
				t.Fatalf("% x became % x: %v", frame, b, err)
			}
		}
	})
}

func BenchmarkDecodeOrderAppendAck(b *testing.B) {
	request, buffer := new(EqNewOrderOrCancelReplace).Append(nil), make([]byte, 0, MaxFrameLen)
	for b.Loop() {
		var order EqNewOrderOrCancelReplace
		if err := order.Decode(request); err != nil {
			b.Fatal(err)
		}
		ack := EqOrderAck{SymbolID: order.SymbolID, ClOrdID: order.ClOrdID, Price: order.Price, OrderQty: order.OrderQty}
		ack.Append(buffer)
	}
}
