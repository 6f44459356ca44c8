package venue

import (
	"errors"
	"fmt"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/sharedtest"
)

func mustParse(t testing.TB, text string) *Venue {
	t.Helper()
	v, err := Parse("v.toml", []byte(text))
	if err != nil {
		t.Fatal(err)
	}
	return v
}

func equal[T any](t *testing.T, got, want T) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got  %+v\nwant %+v", got, want)
	}
}

func TestSampleExtendsTheSpecifiedFile(t *testing.T) {
	v, err := Load(sharedtest.Path(t, "spec/venue.toml"))
	if err != nil {
		t.Fatal(err)
	}
	sample := Sample()
	equal(t, v.Away, Away{100, time.Second})
	sample.Sessions, sample.Away = sample.Sessions[:6], v.Away
	equal(t, v, sample)
}

func TestDefaults(t *testing.T) {
	v := Sample()
	equal(t, v.Gateway, Gateway{"127.0.0.1:9400", 5 * time.Second, 5 * time.Second, 100, time.Minute})
	equal(t, v.Limits, Limits{Connections: 1024, Orders: 1 << 20, Symbols: 1028})
	equal(t, v.Away, Away{FillPercent: 100})
	equal(t, v.Underlyings, []Underlying{{"XYZ", 1}, {"ABC", 2}})
	equal(t, v.Firms[1].Firm, core.Firm{Member: 2, Affiliate: 1})
	equal(t, v.Symbols[3].Series, Series{"XYZ", "20270115", false, 10 * core.Dollar, 100})
	equal(t, v.Sessions[0].PriorityAcks, 1)
	equal(t, v.Sessions[2], Session{
		User: "amxo-quotes", Password: "quotes-test", Market: AMXO, Firms: []core.FirmID{3, 4, 5},
		Quotes: true, Throttle: 500, PriorityAcks: 2,
	})
	equal(t, mustParse(t, SampleText+"[away]\ntape-interval='2s'").Away.TapeInterval, 2*time.Second)

	v = mustParse(t, "symbol=[{name='E',id=7},{name='O',id=7,rules='arca-options',underlying='E'}]")
	equal(t, v.Underlyings, []Underlying{{"E", firstSpareID}})
	equal(t, v.Symbols[1].Series, Series{"E", "20991231", true, 0, 100})
}

func TestPricesAreExact(t *testing.T) {
	for text, want := range map[string]core.Price{
		`"$10.07"`: 100700, "10": 100000, "0.0003": 3, "1_000.10000": 10001000, "+1.5e2": 1500000, "29E-2": 2900,
	} {
		equal(t, mustParse(t, "[[symbol]]\nname='A'\nid=1\nclose="+text).Symbols[0].Settings.Close, want)
	}
}

func TestWindowsText(t *testing.T) {
	text := strings.ReplaceAll(SampleText, "\n", "\r\n")
	wide := []byte{0xff, 0xfe}
	for _, c := range []byte(text) {
		wide = append(wide, c, 0)
	}
	equal(t, mustParse(t, "\ufeff"+text), Sample())
	equal(t, mustParse(t, string(wide)), Sample())
}

func TestMistakesNameLineAndKey(t *testing.T) {
	// Each case follows the sample, with ; for a line end and ! on the bad line.
	const symbol, session = "[[symbol]];name='N';id=9;", "[[session]];user='u';password='p';"
	const option = symbol + "rules='american-options';"
	for _, c := range [][3]string{
		{"![[frim]]", "frim", "unknown key"},
		{"![gateway]", "gateway", "already set"},
		{"![[limits]]", "limits", "one table"},
		{"[limits];!orders='5'", "limits.orders", "whole number"},
		{"[limits];!symbols=3", "limits.symbols", "lists 4"},
		{"[limits];!orders=;pages=99", "limits.orders", "TOML"},
		{"[limits];!orders=010", "limits.orders", ""},
		{"[limits];!orders=\"open", "limits.orders", "TOML"},
		{"[away];!tape-interval=5", "away.tape-interval", "unit"},
		{"[[firm]];!name='LONGER'", "firm.name", "1 to 4"},
		{"[[firm]];!name='AAA'", "firm.name", "already declared"},
		{"![[firm]];role='customer'", "firm.name", "missing"},
		{"[[affiliate]];name='G';!ownership={PRI=74.9}", "affiliate.ownership.PRI", "75%"},
		{"[[affiliate]];name='G';[affiliate.ownership];!BETA=90", "affiliate.ownership.BETA", "already in"},
		{"[[affiliate]];name='G';!ownership.NOPE=90", "affiliate.ownership.NOPE", "unknown member"},
		{"[[symbol]];name='N';!id=1", "symbol.id", `"XYZ"`},
		{"[[symbol]];!name='N271315C00010000';id=9;rules='arca-options'", "symbol.name", "date"},
		{symbol + "!id=8", "symbol.id", "already set"},
		{symbol + "!Tick='cent'", "symbol.Tick", "unknown key"},
		{symbol + "!close=1.00001", "symbol.close", "four decimal"},
		{symbol + "!close=-1", "symbol.close", "from 0"},
		{symbol + "!close=inf", "symbol.close", "decimal"},
		{symbol + "!round-lot=256", "symbol.round-lot", "255"},
		{symbol + "!primary='PRI'", "symbol.primary", "does not apply"},
		{option + "!specialists=['AAA']", "symbol.specialists", "not a market maker"},
		{option + "!primary='ZZZ'", "symbol.primary", "unknown firm"},
		{option + "!cap-one='3/2'", "symbol.cap-one", "fraction"},
		{session + "!mic='XNYS';firms=['AAA']", "session.mic", "XASE"},
		{session + "mic='XASE';!firms='AAA'", "session.firms", "list"},
		{session + "mic='XASE';firms=['PRI'];!stp-by='affiliate'", "session.stp-by", "no affiliate group"},
		{session + "mic='ARCO';firms=['PRI'];!stp='decrement'", "session.stp", "does not offer"},
		{session + "mic='AMXO';firms=['AAA'];!stp='newest'", "session.stp", "market makers"},
		{session + "mic='XASE';firms=['AAA'];!cancel-on-disconnect=1", "session.cancel-on-disconnect", "day"},
		{"[[session]];user='u';mic='XASE';role='feed';!password-hash='x'", "session.password-hash", "argon2id"},
	} {
		text := SampleText + strings.ReplaceAll(c[0], ";", "\n") + "\n"
		before, after, _ := strings.Cut(text, "!")
		_, err := Parse("v.toml", []byte(before+after))
		want := fmt.Sprintf("v.toml:%d: %s: ", strings.Count(before, "\n")+1, c[1])
		if err == nil || !strings.HasPrefix(err.Error(), want) || !strings.Contains(err.Error(), c[2]) {
			t.Errorf("%s:\ngot  %v\nwant %s...%s", c[0], err, want, c[2])
		}
	}
}

func TestEmptyFileIsRefused(t *testing.T) {
	_, err := Parse("v.toml", []byte("# nothing\n"))
	equal(t, fmt.Sprint(err), "v.toml:1: the file is empty")
}

func TestWithSymbol(t *testing.T) {
	v := Sample()
	for _, header := range []string{"", "[[symbol]]\n"} {
		next, err := v.WithSymbol([]byte(header + "name='NEW270115C00012500'\nid=5\nrules='american-options'\nprimary='MM1'"))
		if err != nil {
			t.Fatal(err)
		}
		s := next.Symbols[4]
		equal(t, s.ListedLive && s.Settings.Entitlements.Primary == 5 && s.Series.Strike == 125000, true)
		equal(t, next.Underlyings[s.Underlying], Underlying{"NEW", firstSpareID})
	}
	equal(t, v, Sample())
	v.Limits.Symbols = 4
	for text, want := range map[string]string{
		"name='XYZ'\nid=9": "already listed", "name='O'\nid=1\nrules='arca-options'": "underlying",
		"[[symbol]]\n[[symbol]]": "one symbol", "name='N'\nid=9": "limit of 4",
	} {
		if _, err := v.WithSymbol([]byte(text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %s", text, err, want)
		}
	}
}

func BenchmarkParse100kSymbols(b *testing.B) {
	text := []byte(SampleText)
	for i := range 100_000 {
		text = fmt.Appendf(text, "[[symbol]]\nname='U%d270115C%08d'\nid=%d\nrules='american-options'\nprimary='PRI'\n", i/100, i, 1000+i)
	}
	for b.Loop() {
		mustParse(b, string(text))
	}
}

func FuzzParse(f *testing.F) {
	f.Add(SampleText)
	f.Add(everyKey(f))
	f.Fuzz(func(t *testing.T, text string) {
		v, err := Parse("v.toml", []byte(text))
		if mistake := (*Error)(nil); errors.As(err, &mistake) && mistake.Line < 1 {
			t.Fatalf("no line in %v", err)
		}
		if err == nil {
			if _, err := Reconcile(throughJSON(t, v), v); err != nil {
				t.Fatal(err)
			}
		}
	})
}

func TestAStrayCharacterIsNamedWhole(t *testing.T) {
	for text, want := range map[string]string{"a =\u00a01": "U+00A0", "a = “b”": "U+201C '“'"} {
		if _, err := Parse("v.toml", []byte(text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}
