package main

import (
	"bytes"
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/alecthomas/kong"

	"github.com/curb/curb/internal/venue"
)

// invoke runs curb with some standard input.
func invoke(t *testing.T, input string, args ...string) (status int, out, errOut string) {
	t.Helper()
	var stdout, stderr bytes.Buffer
	status = run(t.Context(), args, &console{strings.NewReader(input), &stdout, &stderr})
	return status, stdout.String(), stderr.String()
}

func TestCommandsAnswer(t *testing.T) {
	mistaken := filepath.Join(t.TempDir(), "venue.toml")
	if err := os.WriteFile(mistaken, []byte("[gateway]\nlisen = \"127.0.0.1:0\"\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	for _, c := range []struct {
		args, input string
		status      int
		want        string
	}{
		{"", "", 0, "curb demo"},
		{"version", "", 0, "data format 1"},
		{"nonsense", "", 2, "nonsense"},
		{"run -", "symbol X\nbuy a 1@1\n", 0, "> rest a 1@1.00"},
		{"run --check -", "symbol X\nbuy a 1@1\n", 1, "rest a 1@1.00"},
		{"run -", "symbol X\nbye a 1@1\n", 2, "bye"},
		{"replay --no-pin --json -", "1.0,1,1,5,100,1\n1.1,4,1,5,100,1\n", 0, `"agreed": 1`},
		{"replay --no-pin -", "1.0,1,1,5,100,1\n1.1,4,1,x,100,1\n", 1, "line 2"},
		{"serve --print-sample", "", 0, "[[session]]"},
		{"serve --config " + mistaken, "", 1, "lisen"},
		{"completion bash", "", 0, "complete -o default"},
		{"complete -- bench w", "", 0, "wire\n"},
		{"complete -- serve --sha", "", 0, "--shards\n"},
		{"complete -- serve --durability s", "", 0, "sync\n"},
	} {
		status, out, errOut := invoke(t, c.input, strings.Fields(c.args)...)
		if status != c.status || !strings.Contains(out+errOut, c.want) {
			t.Errorf("curb %s: status %d, want %d with %q:\n%s%s", c.args, status, c.status, c.want, out, errOut)
		}
	}
}

func TestEveryCommandAndFlagHasHelp(t *testing.T) {
	err := kong.Visit(kong.Must(&commands{}).Model, func(item kong.Visitable, next kong.Next) error {
		if node, ok := item.(*kong.Node); ok && !node.Hidden && node.Help == "" {
			t.Errorf("%s has no help", node.Path())
		}
		if flag, ok := item.(*kong.Flag); ok && flag.Help == "" {
			t.Errorf("--%s has no help", flag.Name)
		}
		return next(nil)
	})
	if err != nil {
		t.Fatal(err)
	}
}

func TestDemoPrintsBookThroughputAndEachCPU(t *testing.T) {
	status, out, errOut := invoke(t, "", "demo", "--no-pin")
	for _, want := range []string{"The book of ABC", "messages/s", "p99.9", "loop-0", "shard-0", "ring_wait"} {
		if status != 0 || !strings.Contains(out, want) {
			t.Fatalf("status %d, and no %q:\n%s%s", status, want, out, errOut)
		}
	}
}

func TestPasswdHashOpensTheSession(t *testing.T) {
	_, out, _ := invoke(t, "open sesame\r\n", "passwd")
	session := venue.Session{PasswordHash: strings.TrimSpace(out)}
	if !session.CheckPassword("open sesame") || session.CheckPassword("open") {
		t.Errorf("%q is not the hash of the password", out)
	}
}

func TestBenchPlaysARecordedFile(t *testing.T) {
	const file = "../../internal/recording/testdata/lobster.csv"
	if code, out, errOut := invoke(t, "", "bench", "core", "recorded", "--file", file, "--messages", "2000"); code != 0 || !strings.Contains(out, "\nrecorded ") {
		t.Errorf("exit code %d:\n%s%s", code, out, errOut)
	}
	for want, args := range map[string][]string{
		"needs --file":          {"recorded"},
		"only for the workload": {"shallow", "--file", file},
		"commands_test.go: ":    {"--file", "commands_test.go"},
	} {
		if code, _, errOut := invoke(t, "", append([]string{"bench", "core"}, args...)...); code == 0 || !strings.Contains(errOut, want) {
			t.Errorf("%v: exit code %d, and %q lacks %q", args, code, errOut, want)
		}
	}
}

func TestBenchJSONHasItsKeys(t *testing.T) {
	_, out, errOut := invoke(t, "", "bench", "core", "shallow", "--messages", "2000", "--json")
	var report struct{ Results []map[string]json.RawMessage }
	if err := json.Unmarshal([]byte(out), &report); err != nil || len(report.Results) != 1 {
		t.Fatalf("%v:\n%s%s", err, out, errOut)
	}
	for _, key := range []string{"name", "messages_per_second", "p50_ns", "p99_ns", "p999_ns", "allocs_per_message"} {
		if report.Results[0][key] == nil {
			t.Errorf("there is no %s", key)
		}
	}
}
