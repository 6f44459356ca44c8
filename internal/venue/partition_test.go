package venue

import (
	"encoding/json"
	"reflect"
	"strings"
	"testing"
)

const threeUnderlyings = `symbol = [
  {name = "A", id = 1}, {name = "B", id = 2}, {name = "C", id = 3},
  {name = "C270115C00010000", id = 101, rules = "arca-options"},
]
`

func TestPartitionMistakes(t *testing.T) {
	for text, says := range map[string]string{
		`{underlyings = ["A", "B", "C"]}`:      "partition.name: missing",
		`{name = "a.b"}`:                       "letters, digits and hyphens",
		`{name = "a"}, {name = "b"}`:           `"a" already takes the rest`,
		`{name = "a", listen = "nowhere"}`:     "not a host and port",
		`{name = "a", underlyings = ["A"]}`:    `"B" is in no partition`,
		`{name = "a", underlyings = ["Z"]}`:    `no symbol has the underlying "Z"`,
		`{name="a", underlyings = ["A", "A"]}`: `"A" is already in the partition "a"`,

		`{name = "a"}, {name = "A", underlyings = ["A"]}`: "already a partition",
	} {
		if _, err := Parse("v.toml", []byte(threeUnderlyings+"partition = ["+text+"]")); err == nil || !strings.Contains(err.Error(), says) {
			t.Errorf("%s: got %v, want %q", text, err, says)
		}
	}
}

func TestOnePartition(t *testing.T) {
	whole, err := Parse("v.toml", []byte(threeUnderlyings+`partition = [{name = "b", underlyings = ["B"], listen = "127.0.0.1:1"}, {name = "rest"}]`))
	if err != nil {
		t.Fatal(err)
	}
	b, _ := whole.Only("b")
	rest, _ := whole.Only("rest")
	if len(b.Symbols) != 1 || b.Underlyings[b.Symbols[0].Underlying].Name != "B" || b.Gateway.Listen != "127.0.0.1:1" || len(rest.Symbols) != 3 {
		t.Fatalf("got %+v and %+v", b, rest)
	}
	want := &Foreign{IDs: [Markets][]IDRange{XASE: {{1, 1}, {3, 3}}, ARCO: {{3, 3}, {101, 101}}}, Underlyings: []string{"A", "C"}}
	var stored Venue
	if data, err := json.Marshal(b); err != nil || json.Unmarshal(data, &stored) != nil || !reflect.DeepEqual(stored.Foreign, want) {
		t.Fatalf("stored %+v, %v", stored.Foreign, err)
	}
	for text, says := range map[string]string{
		"name = \"D\"\nid = 3": "an id of another partition",
		"name = \"C270115P00010000\"\nid = 102\nrules = \"arca-options\"": `"C" belongs to another partition`,
	} {
		if _, err := stored.WithSymbol([]byte(text)); err == nil || !strings.Contains(err.Error(), says) {
			t.Errorf("listing %q: %v", text, err)
		}
	}
	if _, err := Reconcile(&stored, rest); err == nil {
		t.Error("one partition's data directory was accepted for another")
	}
}
