package pillar

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"math/big"
	"math/rand/v2"
	"os"
	"reflect"
	"strconv"
	"strings"
	"testing"
)

type row map[string]string

func (r row) int(column string) int {
	n, err := strconv.ParseInt(r[column], 0, 32)
	if err != nil {
		panic(err)
	}
	return int(n)
}

func readTable(t testing.TB, name string) (rows []row) {
	data, err := os.ReadFile("testdata/" + name)
	if err != nil {
		t.Fatal(err)
	}
	lines := strings.Split(strings.TrimRight(string(data), "\n"), "\n")
	header := strings.Split(lines[0], "\t")
	for _, line := range lines[1:] {
		r := row{}
		for i, cell := range strings.Split(line, "\t") {
			r[header[i]] = cell
		}
		rows = append(rows, r)
	}
	return rows
}

// layouts returns the rows of each message by "protocol/message".
func layouts(t testing.TB) map[string][]row {
	all := map[string][]row{}
	for _, r := range readTable(t, "layouts.tsv") {
		if r["message"] != "TradeBustCorrect" && r["message"] != "SeqMsg" {
			key := r["protocol"] + "/" + r["message"]
			all[key] = append(all[key], r)
		}
	}
	return all
}

// randomMessage builds a message from its table alone.
func randomMessage(rng *rand.Rand, rows []row, groups int) []byte {
	b := make([]byte, rows[0].int("fixed_len")+groups*rows[0].int("group_len"))
	for i := range b {
		b[i] = byte(rng.Uint32())
	}
	for _, r := range rows {
		if r["in_group"] == "1" {
			continue
		}
		at := b[r.int("offset"):]
		switch {
		case r["field"] == "Type":
			binary.LittleEndian.PutUint16(at, uint16(r.int("type")))
		case r["field"] == "Length":
			binary.LittleEndian.PutUint16(at, uint16(len(b)))
		case r["field"] == "RepeatingGroups":
			at[0] = byte(groups)
		case r["kind"] == "reserved":
			clear(at[:r.int("size")])
		case r["kind"] == "msg_0x0248":
			copy(at, []byte{0x48, 0x02, 100, 0})
		}
	}
	return b
}

// groupsOf returns m's array of repeating groups; it has length 0 if there is none.
func groupsOf(m Message) reflect.Value {
	if v := reflect.ValueOf(m).Elem(); v.FieldByName("Count").IsValid() {
		return v.Field(v.NumField() - 1)
	}
	return reflect.ValueOf([0]int{})
}

// overDirt encodes m into memory that is not zeroed.
func overDirt(m Message) []byte { return m.Append(bytes.Repeat([]byte{0xA5}, 2*MaxFrameLen)[:3])[3:] }

func checkField(t *testing.T, r row, owner reflect.Value, b []byte) {
	if r["field"] == "Type" || r["field"] == "Length" || r["field"] == "RepeatingGroups" || r["kind"] == "reserved" {
		return
	}
	field := owner.FieldByName(strings.Replace(r["field"], "StreamId", "StreamID", 1))
	if !field.IsValid() {
		t.Fatalf("no field %s", r["field"])
	}
	var got []byte
	if nested, ok := field.Addr().Interface().(Message); ok {
		got = nested.Append(nil)
	} else {
		got, _ = binary.Append(nil, binary.LittleEndian, field.Interface())
	}
	if want := b[r.int("offset"):][:r.int("size")]; !bytes.Equal(got, want) {
		t.Errorf("%s holds % x, want % x", r["field"], got, want)
	}
	if enum := r["enum"]; enum != "" && enum != "PreLiquidity" && field.Type().Name() != enum {
		t.Errorf("%s is a %v, want %s", r["field"], field.Type(), enum)
	}
}

func TestMessagesMatchTheTable(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for name, rows := range layouts(t) {
		t.Run(name, func(t *testing.T) {
			m := NewMessage(MsgType(rows[0].int("type")))
			if m == nil || !strings.HasSuffix(m.Type().String(), rows[0]["message"]) {
				t.Fatalf("NewMessage gives %T", m)
			}
			for groups := range groupsOf(m).Len() + 1 {
				b := randomMessage(rng, rows, groups)
				if err := m.Decode(b); err != nil {
					t.Fatal(err)
				}
				for _, r := range rows {
					if r["in_group"] == "0" {
						checkField(t, r, reflect.ValueOf(m).Elem(), b)
					}
					for i := 0; r["in_group"] == "1" && i < groups; i++ {
						checkField(t, r, groupsOf(m).Index(i), b[r.int("fixed_len")+i*r.int("group_len"):])
					}
				}
				if got := overDirt(m); !bytes.Equal(got, b) || m.Len() != len(b) || LenSeqMsg+len(b) > MaxFrameLen {
					t.Fatalf("encoded\n% x, want\n% x", got, b)
				}
			}
		})
	}
}

// The rows that were added to the tables must tile their messages like the rest.
func TestTableHasNoHoles(t *testing.T) {
	for name, rows := range layouts(t) {
		end := map[string]int{}
		for _, r := range rows {
			if r.int("offset") != end[r["in_group"]] {
				t.Errorf("%s: %s is at %s, want %d", name, r["field"], r["offset"], end[r["in_group"]])
			}
			end[r["in_group"]] += r.int("size")
		}
		if end["0"] != rows[0].int("fixed_len") || end["1"] != rows[0].int("group_len") {
			t.Errorf("%s: the fields total %v", name, end)
		}
	}
}

func bitsOf(v reflect.Value) *big.Int {
	b, _ := binary.Append(nil, binary.BigEndian, v.Interface())
	if len(b) == 16 {
		b = append(b[8:], b[:8]...)
	}
	return new(big.Int).SetBytes(b)
}

func TestBitfieldsMatchTheTable(t *testing.T) {
	full := map[string]any{
		"EqOrderBits": ^EqOrderBits(0), "OptOrderBits": OptOrderBits{^uint64(0), ^uint64(0)},
		"QuoteBits": ^QuoteBits(0), "FlowBits": ^FlowBits(0),
	}
	for _, r := range readTable(t, "bitfields.tsv") {
		ones, name := reflect.ValueOf(full[r["bitfield"]]), r["bitfield"]+"."+r["field"]
		limit := uint64(1)<<r.int("width") - 1
		if got := ones.MethodByName(r["field"]).Call(nil)[0].Uint(); got != limit {
			t.Errorf("%s reads %b from all ones", name, got)
		}
		for value := uint64(0); r["field"] != "Reserved" && value < 256; value++ {
			for _, start := range []reflect.Value{reflect.Zero(ones.Type()), ones} {
				bits := reflect.New(ones.Type())
				bits.Elem().Set(start)
				set := bits.MethodByName("Set" + r["field"])
				set.Call([]reflect.Value{reflect.ValueOf(value).Convert(set.Type().In(0))})
				want := bitsOf(start)
				for i := range r.int("width") {
					want.SetBit(want, r.int("lsb")+i, uint(value>>i&1))
				}
				if got := bits.MethodByName(r["field"]).Call(nil)[0].Uint(); got != value&limit || bitsOf(bits).Cmp(want) != 0 {
					t.Fatalf("%s = %d: reads %d from %x, want %x", name, value, got, bitsOf(bits), want)
				}
			}
		}
	}
}

// constants returns the names of the package's typed constants by "Type=value".
func constants(t *testing.T) map[string]string {
	all := map[string]string{}
	for _, name := range []string{"enums_gen.go", "pillar.go"} {
		file, err := parser.ParseFile(token.NewFileSet(), name, nil, 0)
		if err != nil {
			t.Fatal(err)
		}
		for node := range ast.Preorder(file) {
			if spec, ok := node.(*ast.ValueSpec); ok && len(spec.Values) == 1 {
				typ := "untyped"
				if spec.Type != nil {
					typ = fmt.Sprint(spec.Type)
				}
				all[typ+"="+strings.Trim(spec.Values[0].(*ast.BasicLit).Value, `'"`)] = spec.Names[0].Name
			}
		}
	}
	return all
}

func TestEnumsMatchTheTables(t *testing.T) {
	have := constants(t)
	typeOf := map[string]string{"MMType(ARCO)": "MMType", "MMType(AMXO)": "MMType", "PreLiquidity": "untyped"}
	for _, r := range readTable(t, "enums.tsv") {
		if r["enum"] == "BustCorrect" || r["enum"] == "MIC" {
			continue
		}
		if key := cmp.Or(typeOf[r["enum"]], r["enum"]) + "=" + r["value"]; have[key] == "" {
			t.Errorf("no constant for %s (%s)", key, r["meaning"])
		}
	}
	plain := "SubIDIndicator LocateReqd AttributedQuote InterestType RetailIndicator Throttled"
	for _, r := range readTable(t, "bitfields.tsv") {
		for pair := range strings.SplitSeq(r["values"], "; ") {
			value, _, _ := strings.Cut(pair, "=")
			if _, err := strconv.Atoi(value); err == nil && !strings.Contains(plain, r["field"]) && have[r["field"]+"="+value] == "" {
				t.Errorf("no constant for %s %s", r["field"], pair)
			}
		}
	}
	got := fmt.Sprintf("%d %d %d %d %d", TIFGTC, ExecNonDisplayed, RepricePNPBlind, ExtendedALONonTaking, QuoteMMLO)
	if got != "6 8 15 13 7" {
		t.Errorf("the extensions are %s", got)
	}
	if got := fmt.Sprint(AckCanceled, SideSell, AckType(99), MsgType(0x1234)); got != "Canceled Sell AckType(99) MsgType(0x1234)" {
		t.Errorf("names are %q", got)
	}
}

func TestReasonCodesMatchTheTable(t *testing.T) {
	for _, r := range readTable(t, "reason-codes.tsv") {
		want := r["name"]
		switch {
		case want == "Reserved For Future Use":
			want = "ReasonCode(" + r["code"] + ")"
		case r["code"] == "310":
			want = "Market Maker Blocked"
		case r["code"] == "329":
			want = "Group Blocked"
		}
		if got := ReasonCode(r.int("code")).String(); !strings.EqualFold(got, want) {
			t.Errorf("%s is %q, want %q", r["code"], got, want)
		}
	}
}
