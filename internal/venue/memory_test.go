package venue

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/pelletier/go-toml/v2/unstable"
	"pgregory.net/rapid"

	"github.com/curb/curb/internal/memory"
)

func numbered(format string, count int) string {
	var text strings.Builder
	for i := range count {
		fmt.Fprintf(&text, format, i+1)
	}
	return text.String()
}

const oneSeries = "[[symbol]]\nname = 'XYZ270115C%08d'\nid = %[1]d\nrules = 'arca-options'\n"

func TestEveryShapeOfFileIsRefusedInOneLine(t *testing.T) {
	const tooLarge, tooLong, tooDeep = "the file is too large", "a key or value has at most 65536 bytes", "nested at most 32 deep"
	repeat := strings.Repeat
	for name, c := range map[string][2]string{
		"one array":     {"a = [" + repeat("1,", 200_000) + "]", tooLarge},
		"inline tables": {"symbol = [" + repeat("{},\n", 200_000) + "]", tooLarge},
		"headers":       {repeat("[[symbol]]\n", 200_000), tooLarge},
		"dotted keys":   {repeat("[[firm]]\na.b.c.d.e.f.g = 1\n", 20_000), tooLarge},
		"many keys":     {repeat("[[firm]]\n"+numbered("k%d = 1\n", 1000), 200), tooLarge},
		"series":        {numbered(oneSeries, 40_000), tooLarge},
		"sheer size":    {repeat("#\n", 6<<20), tooLarge},
		"deep arrays":   {"a = " + repeat("[", 5000), tooDeep},
		"deep tables":   {"a = " + repeat("{a = ", 5000), tooDeep},
		"long key":      {repeat("a.", 100_000) + "a = 1", tooLong},
		"long string":   {`a = """` + repeat("\\n\n", 100_000) + `"""`, tooLong},
		"long number":   {"a = " + repeat("1", 100_000), tooLong},
		"short lines":   {repeat("\n", 2<<20) + "x", fmt.Sprintf(":%d: not valid TOML", 2<<20+1)},
	} {
		path := filepath.Join(t.TempDir(), "v.toml")
		if err := os.WriteFile(path, []byte(c[0]), 0o600); err != nil {
			t.Fatal(err)
		}
		undo := memory.Pretend(8 << 20)
		_, err := Load(path)
		if undo(); err == nil || !strings.Contains(err.Error(), c[1]) || strings.Contains(err.Error(), "\n") {
			t.Errorf("%s: got %.300v", name, err)
		}
	}
}

func TestAListingNeverDependsOnMemory(t *testing.T) {
	v := Sample()
	defer memory.Pretend(-1 << 30)()
	for range 4 { // together they are more than is granted unmeasured
		_, err := v.WithSymbol([]byte("name = 'NEW'\nid = 999\nspecialists = [" + strings.Repeat("1,", 8000) + "]"))
		if err == nil || !strings.Contains(err.Error(), "does not apply") {
			t.Fatalf("got %v", err)
		}
	}
}

func TestWideTablesAndLongListsAreReadRightly(t *testing.T) {
	const firms = 100
	text := numbered("[[firm]]\nname = 'F%d'\n", firms) + "[[affiliate]]\nname = 'G'\n[affiliate.ownership]\n" + numbered("F%d = 80\n", firms)
	session := "[[session]]\nuser = '%s'\npassword = 'p'\nmic = 'XASE'\nfirms = [" + numbered("'F%d',", firms) + "%s]\n"
	v := mustParse(t, text+fmt.Sprintf(session, "a", "")+fmt.Sprintf(session, "b", ""))
	equal(t, v.Firms[firms-1].AffiliateName, "G")
	equal(t, len(v.Sessions[1].Firms), firms)
	for more, want := range map[string]string{
		"F2 = 90\n": "already set on line 205", "F99 = 90\n": "already set on line 302", fmt.Sprintf(session, "a", "'F7'"): `"F7" is named twice`,
	} {
		if _, err := Parse("v.toml", []byte(text+more)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func countNodes(n *unstable.Node) int {
	count := 1
	for children := n.Children(); children.Next(); {
		count += countNodes(children.Node())
	}
	return count
}

// The library must find the same in the measured statements as in the whole text.
func TestStatementsEndWhereTheLibraryEndsThem(t *testing.T) {
	inside := rapid.Map(rapid.SliceOfN(rapid.SampledFrom([]string{`"`, `'`, `\"`, `\\`, "\\\n", "\n", "#", "[", "}", ",", "a"}), 0, 4),
		func(parts []string) string { return strings.Join(parts, "") })
	var value func(t *rapid.T, depth int) string
	value = func(t *rapid.T, depth int) string {
		gap := rapid.SampledFrom([]string{"", " ", "\n", " # ]'\"\n"}).Draw(t, "gap")
		switch kind := rapid.IntRange(0, 3).Draw(t, "kind"); {
		case kind == 0 && depth < 3:
			return "[" + gap + value(t, depth+1) + "," + gap + value(t, depth+1) + "]"
		case kind == 1 && depth < 3:
			return "{" + gap + "a.'#' = " + value(t, depth+1) + "}"
		case kind == 2:
			return "1.5"
		}
		quote := rapid.SampledFrom([]string{`"`, `'`, `"""`, `'''`}).Draw(t, "quote")
		return quote + inside.Draw(t, "inside") + quote
	}
	rapid.Check(t, func(t *rapid.T) {
		text := []byte("# [\n[[\"]\"]]\nk = " + value(t, 0) + "\n\nl = " + value(t, 0) + " # '\n[m]")
		var whole, part unstable.Parser
		whole.Reset(text)
		for start := 0; start < len(text); {
			s := measureStatement(text, start)
			part.Reset(text[start:s.end])
			if got, want := part.NextExpression(), whole.NextExpression(); got != want || fmt.Sprint(part.Error()) != fmt.Sprint(whole.Error()) {
				t.Fatalf("%q gives %v, and in its place %v", text[start:s.end], part.Error(), whole.Error())
			} else if !got {
				return
			}
			if nodes := countNodes(whole.Expression()); nodes != countNodes(part.Expression()) || nodes > s.nodes || part.NextExpression() {
				t.Fatalf("%q was measured as one statement of %d nodes, and has %d", text[start:s.end], s.nodes, nodes)
			}
			start = s.end
		}
	})
}

func TestManySymbolsAreStoredAsIfAtOnceOrRefused(t *testing.T) {
	v := mustParse(t, numbered(oneSeries, 10_000)+"[[firm]]\nname = 'A'\nmember = '\"symbols\":null'\n")
	text, err := json.Marshal(v)
	var stored storedVenue
	if err := errors.Join(err, json.Unmarshal(text, &stored)); err != nil {
		t.Fatal(err)
	}
	if atOnce, _ := json.Marshal(stored); !bytes.Equal(text, atOnce) || len(stored.Symbols) != len(v.Symbols) {
		t.Errorf("%d symbols came back, or their text differs", len(stored.Symbols))
	}
	defer memory.Pretend(-1 << 30)()
	_, errStore := json.Marshal(v)
	_, errCompare := Reconcile(v, v)
	for _, err := range []error{errStore, errCompare, json.Unmarshal(text, new(Venue))} {
		if _, short := errors.AsType[*memory.Shortage](err); !short {
			t.Errorf("got %v", err)
		}
	}
}
