package main

import (
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"github.com/curb/curb/perf"
)

// The runs are as short as the commands allow. No figure is looked at.
func TestReleasedResultKeysRemain(t *testing.T) {
	// bench shm starts this program again, as its client.
	t.Setenv(programVariable, "1")
	keys := facts{}
	for _, c := range []struct{ command, flags, input string }{
		{command: "hw", flags: "--duration 0"},
		{command: "bench core", flags: "shallow --messages 2000 --runs 2 --seed 1"},
		{command: "bench wire", flags: "--no-pin --runs 1 --round-trips 100 --pipelined 100"},
		{command: "bench shm", flags: "--no-pin --runs 1 --round-trips 100 --pipelined 100"},
		{command: "load", flags: "--no-pin --rate 1000 --duration 40ms --timeout 30s"},
		// No machine holds this objective, so the search takes the same course on all.
		{command: "capacity", flags: "--no-pin --slo p99=1ns --min-rate 1000 --max-rate 1000 --budget 5s"},
		{command: "replay", flags: "--no-pin -", input: "1.0,1,1,5,100,1\n1.1,4,1,5,100,1\n"},
	} {
		_, out, problems := invoke(t, c.input, strings.Fields(c.command+" --json "+c.flags)...)
		if out == "" {
			t.Fatalf("curb %s printed nothing: %s", c.command, problems)
		}
		keys.addJSON(t, "curb "+c.command, out)
		if c.command == "bench core" {
			keys.addJSON(t, "curb compare", compareWithReleased(t, out))
		}
	}
	keys.expectReleased(t, "results.txt")
}

// compareWithReleased takes a result file that the release wrote as the baseline. Its
// seed is another, which brings out the warnings.
func compareWithReleased(t *testing.T, result string) string {
	file := filepath.Join(t.TempDir(), "result.json")
	if err := os.WriteFile(file, []byte(result), 0o600); err != nil {
		t.Fatal(err)
	}
	// Status 1 is a regression, which says nothing here.
	status, out, problems := invoke(t, "", "compare", "--json", filepath.Join("testdata", "released", "bench-core.json"), file)
	if status > 1 {
		t.Fatalf("curb compare: status %d: %s", status, problems)
	}
	return out
}

// Which keys describe a machine depends on the machine, so these come from the
// exported types that the commands print.
func TestReleasedMachineKeysRemain(t *testing.T) {
	keys := facts{}
	keys.addType("curb hw: $", reflect.TypeFor[perf.MachineReport]())
	keys.addType("a result file: $", reflect.TypeFor[perf.Report]())
	keys.expectReleased(t, "machine.txt")
}

// addType adds every path that encoding/json could write for a type.
func (f facts) addType(path string, t reflect.Type) {
	f.add("%s", path)
	switch t.Kind() {
	case reflect.Pointer:
		f.addType(path, t.Elem())
	case reflect.Slice, reflect.Array:
		f.addType(path+"[]", t.Elem())
	case reflect.Map:
		f.addType(path+".*", t.Elem())
	case reflect.Struct:
		for field := range t.Fields() {
			switch key, _, _ := strings.Cut(field.Tag.Get("json"), ","); {
			case key == "" && field.Anonymous:
				f.addType(path, field.Type)
			case key != "" && key != "-":
				f.addType(path+"."+key, field.Type)
			}
		}
	}
}
