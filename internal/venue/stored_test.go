package venue

import (
	"bytes"
	"encoding/json"
	"os"
	"strings"
	"testing"

	"github.com/curb/curb/core"
)

func fixture(t testing.TB, name string) []byte {
	t.Helper()
	data, err := os.ReadFile("testdata/" + name)
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func everyKey(t testing.TB) string { return string(fixture(t, "every-key.toml")) }

func throughJSON(t *testing.T, v *Venue) *Venue {
	t.Helper()
	data, err := json.Marshal(v)
	back := new(Venue)
	if err == nil {
		err = json.Unmarshal(data, back)
	}
	if err != nil {
		t.Fatal(err)
	}
	return back
}

func TestStoredFormIsStable(t *testing.T) {
	v, stored := mustParse(t, everyKey(t)), fixture(t, "stored-v1.json")
	var want bytes.Buffer
	equal(t, json.Compact(&want, stored), nil)
	got, err := json.Marshal(v)
	equal(t, err, nil)
	equal(t, string(got), want.String())

	var back Venue
	equal(t, json.Unmarshal(stored, &back), nil)
	v.Sessions[0].Password, v.Sessions[1].Password = "", ""
	equal(t, &back, v)

	for _, damage := range [][2]string{
		{`"version":1`, `"version":2`}, {`"primary":2`, `"primary":9`}, {`"underlying":0`, `"underlying":1`},
		{`"firms":[1]`, `"firms":[0]`}, {"ARCO", "XNYS"}, {"customer", "king"}, {`"round_lot":10`, `"round_lot":0`},
	} {
		if json.Unmarshal([]byte(strings.Replace(want.String(), damage[0], damage[1], 1)), &back) == nil {
			t.Errorf("accepted %s", damage[1])
		}
	}
}

func TestReconcileKeepsPlacesAndNumbers(t *testing.T) {
	first := strings.Replace(SampleText, `user = "alice"`, "user = 'alice'\nclient-id = 'old'", 1)
	stored, err := mustParse(t, first).WithSymbol([]byte("name='LIVE'\nid=3"))
	equal(t, err, nil)
	stored = throughJSON(t, stored)
	changed := "[[firm]]\nname='NEW'\n[[affiliate]]\nname='G2'\nownership={NEW=80}\n[[symbol]]\nname='N'\nid=4\n" +
		"[[session]]\nuser='new'\npassword='p'\nmic='XASE'\nfirms=['NEW','BBB']\nclient-id='new'\n" +
		strings.NewReplacer(`"bob"`, `"carol"`, `"10.00"`, "11").Replace(first)
	file := mustParse(t, changed)
	v, err := Reconcile(stored, file)
	if err != nil {
		t.Fatal(err)
	}
	equal(t, file, mustParse(t, changed))
	equal(t, v.Firms[:5], stored.Firms)
	equal(t, v.Firms[5].Firm, core.Firm{Member: 6, Affiliate: 2})
	equal(t, v.Symbols[0].Settings.Close, 11*core.Dollar)
	equal(t, v.Symbols[1:5], stored.Symbols[1:])
	equal(t, v.Underlyings, []Underlying{{"XYZ", 1}, {"ABC", 2}, {"LIVE", 3}, {"N", 4}})
	equal(t, v.Limits.Symbols, 6+1024)
	equal(t, v.Sessions[0].ClientID == 1 && v.Sessions[0].CheckPassword("alice-test"), true)
	equal(t, v.Sessions[1].Retired && !v.Sessions[1].CheckPassword("bob-test"), true)
	equal(t, v.Sessions[9].Firms, []core.FirmID{6, 2})
	equal(t, v.Sessions[9].ClientID, 2)
	again, err := Reconcile(throughJSON(t, v), file)
	equal(t, err, nil)
	equal(t, again, v)
}

func TestReconcileRefusals(t *testing.T) {
	stored, err := Sample().WithSymbol([]byte("name='LIVE'\nid=3"))
	equal(t, err, nil)
	for _, c := range [][3]string{
		{"BBB", "CCC", `firm "BBB" cannot be removed`},
		{`name = "AAA"`, "name='AAA'\nrole='customer'", `firm "AAA": its role`},
		{"BETA", "GAMMA", `firm "BBB": its member`},
		{", BETA = 80", "", `firm "BBB": its affiliate group`},
		{"id = 2\n", "id = 7\n", `symbol "ABC": its id`},
		{"id = 2\n", "id = 2\ntick='unit'\n", "its tick"},
		{"id = 2\n", "id = 2\nround-lot=2\n", "its round-lot"},
		{"id = 2\n", "id = 2\nunderlying='XYZ'\n", "its underlying"},
		{`"price-time"`, `"arca-options"`, `symbol "ABC": its rules`},
		{`"ABC"`, `"DEF"`, `symbol "ABC" on XASE cannot be removed`},
		{"[gateway]", "[[symbol]]\nname='N'\nid=3\n[gateway]", `id of "LIVE"`},
		{"[gateway]", "[limits]\nsymbols=4\n[gateway]", "limits.symbols"},
		{`mic = "XASE"`, `mic = "ARCO"`, `session "alice": its mic`},
		{`user = "bob"`, "user='bob'\nstp-by='affiliate'", `session "bob": its stp-by`},
		{`"PRI", "ES1", "MM1"`, `"PRI", "MM1"`, `cannot lose firm "ES1"`},
	} {
		_, err := Reconcile(stored, mustParse(t, strings.ReplaceAll(SampleText, c[0], c[1])))
		if err == nil || !strings.Contains(err.Error(), c[2]) {
			t.Errorf("%q: got %v, want %s", c[1], err, c[2])
		}
	}
}
