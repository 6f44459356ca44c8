package recording

import (
	"bytes"
	"compress/gzip"
	"errors"
	"io"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/curb/curb/core"
)

func readFile(t testing.TB, path string) string {
	t.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

func readSteps(text string) (steps []Step, r *Reader, err error) {
	r, err = NewReader(strings.NewReader(text))
	for err == nil {
		var s Step
		if s, err = r.Next(); err == nil {
			steps = append(steps, s)
		} else if errors.Is(err, io.EOF) {
			return steps, r, nil
		}
	}
	return steps, r, err
}

func mustRead(t *testing.T, text string) []Step {
	t.Helper()
	steps, _, err := readSteps(text)
	if err != nil {
		t.Fatal(err)
	}
	return steps
}

func zipped(text string) string {
	var out bytes.Buffer
	w := gzip.NewWriter(&out)
	_, _ = io.WriteString(w, text)
	_ = w.Close()
	return out.String()
}

func TestLOBSTERSteps(t *testing.T) {
	text := readFile(t, "testdata/lobster.csv")
	steps, r, err := readSteps(text)
	if err != nil || r.Format() != LOBSTER || r.Counts() != (Counts{11, 2, 1}) || r.BytesRead() != int64(len(text)) {
		t.Fatal(err, r)
	}
	want := []Step{
		{Add, core.Sell, 30, 0, 14, 1001000, 34200_300_000_000, 0, 4},
		{Execute, core.Buy, 20, 0, 12, 1000000, 34200_400_000_000, 0, 5},
		{Reduce, core.Buy, 60, 0, 11, 1000000, 34200_700_000_000, 0, 8},
		{Execute, core.Buy, 40, 0, 11, 1000000, 34200_800_000_000, 0, 9},
		{Delete, core.Sell, 30, 0, 14, 1001000, 34201_000_000_000, 0, 11},
	}
	if !slices.Equal(steps[3:], want) {
		t.Errorf("got %v", steps)
	}
}

func TestDatabentoSteps(t *testing.T) {
	row := func(n int, kind Kind, side core.Side, size core.Quantity, instrument int, id uint64, price core.Price) Step {
		return Step{kind, side, size, instrument, id, price, int64(1735689600+n)*1e9 + 5, uint64(n), n + 2}
	}
	want := []Step{
		row(0, Clear, 0, 0, 0, 0, 0), row(1, Add, core.Buy, 100, 0, 1, 100000), row(2, Add, core.Sell, 5, 1, 1, 5123),
		row(3, Add, core.Buy, 50, 0, 2, 100000), row(4, Modify, core.Buy, 120, 0, 1, 100000),
		row(6, Execute, core.Buy, 20, 0, 2, 100000), row(8, Execute, core.Buy, 10, 0, 2, 100000),
		row(11, Reduce, core.Buy, 15, 0, 1, 100000), row(12, Modify, core.Buy, 20, 0, 2, 100100), row(13, Clear, 0, 0, 1, 0, 0),
	}
	for _, path := range []string{"testdata/mbo.csv", "testdata/mbo-raw.csv"} {
		steps, r, err := readSteps(readFile(t, path))
		if err != nil || !slices.Equal(steps, want) || !slices.Equal(r.Symbols(), []string{"AAA", "BBB"}) {
			t.Errorf("%s: %v %v", path, err, steps)
		}
	}
}

func TestSpellingsGiveTheSameSteps(t *testing.T) {
	eachRow := func(change func([]string) string) func(string) string {
		return func(text string) (out string) {
			for line := range strings.Lines(text) {
				out += change(strings.Split(strings.TrimSpace(line), ",")) + "\n"
			}
			return out
		}
	}
	spellings := map[string]func(string) string{
		"gzip": zipped, "lower": strings.ToLower, "upper": strings.ToUpper,
		"no header":  func(s string) string { return s[strings.Index(s, "\n")+1:] },
		"bom, title": func(s string) string { return "\ufeffMy export\n" + s },
		"utf-16":     func(s string) string { return "\xff\xfe" + strings.Join(strings.Split(s, ""), "\x00") + "\x00" },
		"blank rows": strings.NewReplacer("\n", "\r\n,,,\r\n\r\n").Replace,
		"european":   strings.NewReplacer(",", ";", ".", ",").Replace,
		"short":      strings.NewReplacer("10.000000000", "10").Replace,
		"exponent":   strings.NewReplacer("0.512300000", "5.123E-01", "34200.25", "3.420025e4", "Z,", "+0000,").Replace,
		"quoted":     eachRow(func(f []string) string { return `"` + strings.Join(f, `","`) + `"` }),
		"reversed":   eachRow(func(f []string) string { slices.Reverse(f); return strings.Join(f, "\t") }),
	}
	lobster := "Time,Event Type,Order ID,Size,Price,Direction\n" + readFile(t, "testdata/lobster.csv")
	for _, text := range []string{lobster, readFile(t, "testdata/mbo.csv"), readFile(t, "testdata/mbo-raw.csv")} {
		for name, spell := range spellings {
			got, _, err := readSteps(spell(text))
			if err != nil || !slices.EqualFunc(got, mustRead(t, text), func(a, b Step) bool { a.Line = b.Line; return a == b }) {
				t.Errorf("%s of %.20q: %v %v", name, text, err, got)
			}
		}
	}
}

func TestBadInputIsNamed(t *testing.T) {
	const first, header = "1,1,1,1,100,1\n\n", "ts_event,action,side,price,size,order_id\n"
	long := zipped(readFile(t, "testdata/mbo.csv"))
	for text, want := range map[string]string{
		first + "2,9,2,1,100,1":          `line 3, column type: "9"`,
		first + "2,1,2,1,585.33,1":       `line 3, column price: "585.33"`,
		first + "2,1,2,1.000,100,1":      `line 3, column size: "1.000"`,
		first + "2,1,2,1,100":            `line 3, column direction: ""`,
		first + "2,1,1,1,100,1":          "already open",
		first + `2,"1,2`:                 "line 3: a quotation mark",
		first + strings.Repeat("1", 7e4): "line 3: a line has at most",
		header + "1,A,B,1.00001,1,1":     "multiple of $0.0001",
		header + "1,X,B,1,1,1":           `line 2, column action: "X"`,
		header + "7/1/25,A,B,1,1,1":      "column ts_recv",
		"time,type,size,price,direction": "no column order_id",
		"NaN,1,1,1,100,1":                `line 1, column time: "NaN"`,
		header + "1,A,B,5.51E+09,1,1":    "column price",
		"1,2,3":                          "3 columns",
		"":                               "no rows",
		long[:len(long)-30]:              "unexpected EOF",
	} {
		if _, _, err := readSteps(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.50q: got %v, want %s", text, err, want)
		}
	}
}

func FuzzReplay(f *testing.F) {
	for _, name := range []string{"lobster.csv", "mbo.csv", "mbo-raw.csv"} {
		f.Add(readFile(f, "testdata/"+name))
	}
	f.Fuzz(func(t *testing.T, text string) {
		steps, _, _ := readSteps(text)
		x := newCoreExchange(t, 256)
		d := NewDriver(x)
		for _, s := range steps {
			if err := d.Apply(s); err != nil {
				t.Fatal(err)
			}
		}
		if x.rejects == 0 {
			x.mustEqual(t, d)
		}
	})
}
