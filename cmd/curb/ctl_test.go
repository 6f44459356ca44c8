package main

import (
	"bufio"
	"context"
	"encoding/json"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/curb/curb/internal/admin"
)

// startWithAdmin runs a command until the test ends, and returns the admin
// address that it prints.
func startWithAdmin(t *testing.T, args ...string) string {
	t.Setenv("HOME", t.TempDir())
	t.Setenv("XDG_CACHE_HOME", "")
	t.Setenv(admin.TokenVariable, "")
	ctx, cancel := context.WithCancel(context.Background())
	output, w := io.Pipe()
	status := make(chan int, 1)
	go func() {
		status <- run(ctx, append(args, "--admin", "127.0.0.1:0", "--no-pin"), &console{nil, w, w})
		w.Close()
	}()
	t.Cleanup(func() {
		if cancel(); <-status != 0 {
			t.Errorf("curb %s failed", args[0])
		}
	})
	address := regexp.MustCompile(`http://(127\.0\.0\.1:\d+)/`)
	for lines := bufio.NewScanner(output); lines.Scan(); t.Log(lines.Text()) {
		if found := address.FindStringSubmatch(lines.Text()); found != nil {
			go func() { _, _ = io.Copy(io.Discard, output) }()
			return found[1]
		}
	}
	t.Fatal("no admin address was printed")
	return ""
}

func runCtl(t *testing.T, args ...string) (int, string) {
	var out strings.Builder
	return run(t.Context(), append([]string{"ctl"}, args...), &console{nil, &out, &out}), out.String()
}

func TestCtl(t *testing.T) {
	data, files := t.TempDir(), t.TempDir()
	config, wrongToken := filepath.Join(files, "venue.toml"), filepath.Join(files, "token")
	for path, text := range map[string]string{wrongToken: "not-the-venue's-token", config: `
		limits = { orders = 1024 }
		firm = [{ name = "PRI", role = "market-maker" }]
		symbol = [{ name = "XYZ", id = 1 }]
		session = [{ user = "alice", password = "test", mic = "XASE", firms = ["PRI"] }]`} {
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	addr := startWithAdmin(t, "serve", "--config", config, "--listen", "127.0.0.1:0", "--data", data)
	for i, c := range []struct {
		line   string
		status int
		want   string
	}{
		{"status", 0, "durability journal"},
		{"sessions", 0, "alice XASE offline 0 0"},
		{"away XYZ --bid 100@9.99 --offer none", 0, "away bid 100@9.99 and offer none"},
		{"away XYZ --bid 9.99 --offer none", 2, "such as 100@9.99"},
		{"away XYZ --bid 100@9.995 --offer none", 1, "off the grid"},
		{"last XYZ 10", 0, "last sale 10.00"},
		{"halt XYZ --token-file " + wrongToken, 1, "token is missing or wrong"},
		{"halt XYZ", 0, "XYZ on XASE is halted"},
		{"book XYZ", 0, "XYZ on XASE, price-time, halted away bid 100@9.99, away offer none, last sale 10.00"},
		{"book XYZ --whole --json", 0, `"state": "halted"`},
		{"book NOPE", 1, `there is no symbol "NOPE"`},
		{`list XYZ270115C00012500 --id 5 --rules american-options --set primary="PRI"`, 0, "on AMXO is listed with id 5"},
		{"list 123 --id 6 --rules price-time --close 5 --set colour=1", 1, "colour"},
		{"symbols c000", 0, "XYZ270115C00012500 AMXO 5 american-options 0"},
		{"cancel PRI", 0, "are cancelled"},
		{"close", 1, "name a symbol, or with --market"},
		{"close --market NYSE", 1, `there is no market "NYSE"`},
		{"close --market all", 0, "XASE is closed; AMXO is closed; ARCO is closed"},
		{"book XYZ", 0, "price-time, closed"},
		{"next-day", 0, "a new day has started"},
		{"book XYZ", 0, "price-time, pre-open"},
		{"open --market xase", 0, "XASE is open"},
		{"book XYZ", 0, "price-time, open"},
		{"open XYZ270115C00012500", 0, "will open once it has a legal away quote"},
		{"snapshot", 0, "a snapshot is saved"},
	} {
		where := [][]string{{"--admin", addr}, {"--data", data}}[i%2]
		status, out := runCtl(t, append(strings.Fields(c.line), where...)...)
		if status != c.status || !strings.Contains(strings.Join(strings.Fields(out), " "), c.want) {
			t.Errorf("ctl %s: status %d, want %d and %q in:\n%s", c.line, status, c.status, c.want, out)
		}
	}
	if status, out := runCtl(t, "status", "--data", files); status != 1 || !strings.Contains(out, "no venue") {
		t.Errorf("with no venue: status %d: %s", status, out)
	}
}

func TestDemoWatchKeepsTrading(t *testing.T) {
	addr := startWithAdmin(t, "demo", "--watch")
	var book admin.Book
	for deadline := time.Now().Add(30 * time.Second); len(book.Trades) == 0; time.Sleep(20 * time.Millisecond) {
		_, out := runCtl(t, "book", "ABC", "--json", "--admin", addr)
		if err := json.Unmarshal([]byte(out), &book); err != nil || time.Now().After(deadline) {
			t.Fatalf("no trade in %s", out)
		}
	}
	if status, out := runCtl(t, "halt", "ABC", "--admin", addr); status != 0 {
		t.Errorf("the demo cannot be steered: %s", out)
	}
}
