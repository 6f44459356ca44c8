package admin

import (
	"fmt"
	"log/slog"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestGuard(t *testing.T) {
	r := start(t, Config{}, "")
	const halt, auth = `{"symbol":"XYZ"}`, "Authorization"
	for _, c := range []struct {
		method, path, body string
		headers            []string
		want               int
	}{
		{"POST", "/api/halt", halt, nil, 401},
		{"POST", "/api/halt", halt, []string{auth, "Bearer "}, 401},
		{"POST", "/api/halt", halt, []string{auth, r.bearer() + "x"}, 401},
		{"POST", "/api/book", halt, nil, 401},
		{"OPTIONS", "/api/halt", "", []string{"Origin", "http://other.example"}, 403},
		{"GET", "/api/halt?symbol=XYZ", "", []string{auth, r.bearer()}, 405},
		{"POST", "/api/halt", halt, []string{auth, r.bearer(), "Origin", "null"}, 403},
		{"POST", "/api/halt", halt + halt, []string{auth, r.bearer()}, 400},
		{"POST", "/api/halt", `{"symbol":"XYZ","markt":"XASE"}`, []string{auth, r.bearer()}, 400},
		{"POST", "/api/halt", strings.Repeat(" ", maxBodyBytes) + halt, []string{auth, r.bearer()}, 413},
		{"GET", "/api/status", "", []string{"Origin", "http://127.0.0.1:1"}, 403},
		{"GET", "/api/status", "", []string{"Sec-Fetch-Site", "same-site"}, 403},
		{"GET", "/api/status", "", []string{"Host", "rebound.example"}, 403},
		{"GET", "/api/status", "", []string{"Host", "127.0.0.1.rebound.example:9401"}, 403},
		{"GET", "/", "", []string{"Sec-Fetch-Site", "cross-site", "Sec-Fetch-Dest", "iframe"}, 403},
		{"GET", "/", "", []string{"Sec-Fetch-Site", "cross-site", "Sec-Fetch-Dest", "document"}, 200},
		{"GET", "/metrics", "", []string{"Host", "venue.example", auth, r.bearer()}, 200},
		{"GET", "/healthz", "", []string{"Host", "localhost:1"}, 200},
		{"GET", "/readyz", "", []string{"Host", "[::1]:1"}, 200},
		{"GET", "/api/book?symbol=XYZ&levels=1001", "", nil, 400},
		{"GET", "/debug/pprof/", "", nil, 404},
	} {
		status, body, header := r.request(c.method, c.path, c.body, c.headers...)
		if status != c.want || header.Get("Access-Control-Allow-Origin") != "" || header.Get("Content-Security-Policy") == "" {
			t.Errorf("%s %s %q: %d, want %d: %.200s %v", c.method, c.path, c.headers, status, c.want, body, header)
		}
	}
	if state := r.book("XYZ", "").State; state != "open" {
		t.Errorf("a refused request left XYZ %s", state)
	}
}

func TestTokenIsStoredPrivatelyAndNeverLogged(t *testing.T) {
	dir := t.TempDir()
	r := start(t, Config{DataDir: dir, Pprof: true}, "")
	paths := []string{dataContactPath(dir), must(userContactPath(r.web.Addr()))}
	for _, path := range paths {
		if mode := must(os.Stat(path)).Mode(); mode != 0o600 {
			t.Errorf("%s has mode %v", path, mode)
		}
	}
	byName := must(NewClient(strings.Replace(r.web.Addr(), "127.0.0.1", "localhost", 1), "", ""))
	for _, c := range []*Client{must(NewClient("", dir, "")), byName} {
		must(Post[Done](t.Context(), c, "snapshot", struct{}{}))
	}
	if status, _, _ := r.request("GET", "/debug/pprof/heap", ""); status != http.StatusOK {
		t.Errorf("pprof: %d", status)
	}

	stale := t.TempDir()
	if err := (contact{r.web.Addr(), "old", "old"}).write(dataContactPath(stale)); err != nil {
		t.Fatal(err)
	}
	_, err := Get[Status](t.Context(), must(NewClient("", stale, "")), "status", nil)
	wantIn(t, fmt.Sprint(err), "another has its admin address")

	r.stop()
	wantIn(t, r.log.String(), "route=/api/snapshot")
	if strings.Contains(r.log.String(), r.web.contact.Token) {
		t.Error("the token is in the log")
	}
	for _, path := range paths {
		if _, err := os.Stat(path); err == nil {
			t.Errorf("%s outlived the venue", path)
		}
	}
}

func TestGivenToken(t *testing.T) {
	file := filepath.Join(t.TempDir(), "token")
	t.Setenv(TokenVariable, "from-the-environment")
	if got := must(GivenToken("")); got != "from-the-environment" {
		t.Errorf("got %q", got)
	}
	for text, want := range map[string]string{"sixteen-or-longer\r\n": "sixteen-or-longer", "": "", "short": "", "with a space inside it": ""} {
		if err := os.WriteFile(file, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		if got, err := GivenToken(file); got != want || (err == nil) != (want != "") {
			t.Errorf("%q: got %q, %v", text, got, err)
		}
	}
}

func TestTakenPortAndStarting(t *testing.T) {
	var log logBuffer
	config := Config{Addr: "127.0.0.1:0", Log: slog.New(slog.NewTextHandler(&log, nil))}
	first := must(Listen(config))
	defer first.Close()
	config.Addr = first.Addr()
	_, err := Listen(config)
	wantIn(t, fmt.Sprint(err), "cannot listen")

	config.AnyPort = true
	r := &rig{T: t, web: must(Listen(config)), ctl: &Client{}}
	defer r.web.Close()
	wantIn(t, log.String(), "the admin port is taken", r.web.Addr())
	for path, want := range map[string]int{"/healthz": 200, "/readyz": 503, "/api/status": 503} {
		if status, _, _ := r.request("GET", path, ""); status != want {
			t.Errorf("%s while starting: %d, want %d", path, status, want)
		}
	}
}
