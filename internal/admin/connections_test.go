package admin

import (
	"bufio"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"
)

// stranger connects without the token, and sends some text.
func (r *rig) stranger(text string) net.Conn {
	conn := must(net.Dial("tcp", r.web.Addr()))
	r.Cleanup(func() { _ = conn.Close() })
	must(0, conn.SetDeadline(time.Now().Add(time.Minute)))
	must(io.WriteString(conn, text))
	return conn
}

func TestStrangersDoNotKeepTheOperatorOut(t *testing.T) {
	for name, text := range map[string]string{
		"silent":       "",
		"idle":         "GET /healthz HTTP/1.1\r\nHost: localhost\r\n\r\n",
		"slow headers": "GET /healthz HTTP/1.1\r\nHost: loc",
		"slow body":    "POST /api/halt HTTP/1.1\r\nHost: localhost\r\nContent-Length: 100\r\n\r\n{",
		"not reading":  strings.Repeat("GET /page/main.js HTTP/1.1\r\nHost: localhost\r\n\r\n", 20),
	} {
		t.Run(name, func(t *testing.T) {
			r := start(t, Config{}, "")
			for range 2 * maxConnections {
				r.stranger(text)
			}
			if status, body, _ := r.request("POST", "/api/halt", `{"symbol":"XYZ"}`, "Authorization", r.bearer()); status != http.StatusOK {
				t.Errorf("halt: %d %s", status, body)
			}
			if status, body, _ := r.request("GET", "/healthz", ""); status != http.StatusOK {
				t.Errorf("healthz: %d %s", status, body)
			}
		})
	}
}

func TestAnOperatorsRequestKeepsItsConnection(t *testing.T) {
	r := start(t, Config{}, "")
	const body = `{"symbol":"XYZ"}`
	operator := r.stranger("POST /api/halt HTTP/1.1\r\nHost: localhost\r\nExpect: 100-continue\r\nContent-Length: 16\r\nAuthorization: " + r.bearer() + "\r\n\r\n")
	answers := bufio.NewReader(operator)
	answer := func() int {
		response, err := http.ReadResponse(answers, nil)
		if err != nil {
			t.Fatal(err)
		}
		defer response.Body.Close()
		return response.StatusCode
	}
	if got := answer(); got != http.StatusContinue {
		t.Fatalf("got %d", got)
	}
	oldest := r.stranger("")
	for range maxConnections {
		r.stranger("")
	}
	if rest, err := io.ReadAll(oldest); err != nil || len(rest) > 0 {
		t.Errorf("the oldest stranger got %q, %v", rest, err)
	}
	if must(io.WriteString(operator, body)); answer() != http.StatusOK {
		t.Error("the halt failed")
	}
}

// stalledWriter is a client that tells when it is first written to, and then reads nothing.
type stalledWriter struct {
	http.ResponseWriter
	reached, released chan struct{}
}

func (w stalledWriter) Write(p []byte) (int, error) {
	select {
	case w.reached <- struct{}{}:
	case <-w.released:
	}
	<-w.released
	return len(p), nil
}

func TestSlowReadersDoNotKeepAScrapeOut(t *testing.T) {
	r := start(t, Config{}, "")
	reached, released := make(chan struct{}), make(chan struct{})
	defer close(released)
	for range maxScrapes {
		go r.web.guard(stalledWriter{httptest.NewRecorder(), reached, released}, httptest.NewRequest(http.MethodGet, "http://localhost/metrics", nil))
		<-reached
	}
	if status, body, _ := r.request("GET", "/metrics", ""); status != http.StatusOK {
		t.Errorf("got %d %s", status, body)
	}
}

func TestTheServersOwnWarningsAreLimited(t *testing.T) {
	r := start(t, Config{}, "")
	for range 1000 {
		r.web.http.ErrorLog.Print("http: Accept error")
	}
	r.stop()
	if log := r.log.String(); strings.Count(log, "\n") > 100 || !strings.Contains(log, "left out repeated warnings") {
		t.Errorf("got %.2000s", log)
	}
}
