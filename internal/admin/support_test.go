package admin

import (
	"bytes"
	"io"
	"log/slog"
	"net/http"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/daemon"
	pillarentry "github.com/curb/curb/internal/entry/pillar"
	"github.com/curb/curb/internal/shard"
	"github.com/curb/curb/internal/venue"
	"github.com/curb/curb/wire/client"
	"github.com/curb/curb/wire/pillar"
)

// Two of its names are markup, and one is listed twice.
const testVenue = `
gateway = { listen = "127.0.0.1:0" }
limits = { orders = 16384 }
firm = [{ name = "AAA" }]
session = [
  { user = "idle", password = "test", mic = "XASE", firms = ["AAA"] },
  { user = "<b>alice</b>", password = "test", mic = "XASE", firms = ["AAA"], throttle = 0 },
  { user = "arca", password = "test", mic = "ARCO", firms = ["AAA"], throttle = 0 },
]
[[symbol]]
name = "XYZ"
id = 1
[[symbol]]
name = "<img/src=x>&#XYZ"
id = 2
[[symbol]]
name = "XYZ270115C00010000"
id = 101
rules = "american-options"
[[symbol]]
name = "XYZ270115C00010000"
id = 101
rules = "arca-options"
`

const alice, series, markup = "<b>alice</b>", "XYZ270115C00010000", "<img/src=x>&#XYZ"

type logBuffer struct {
	sync.Mutex
	text bytes.Buffer
}

func (l *logBuffer) Write(p []byte) (int, error) {
	l.Lock()
	defer l.Unlock()
	return l.text.Write(p)
}

func (l *logBuffer) String() string {
	l.Lock()
	defer l.Unlock()
	return l.text.String()
}

// rig is a real venue with its admin server.
type rig struct {
	*testing.T
	venue *daemon.Server
	web   *Server
	ctl   *Client
	log   logBuffer
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func start(t *testing.T, c Config, moreVenue string) *rig {
	t.Setenv("HOME", t.TempDir())
	t.Setenv("XDG_CACHE_HOME", "")
	r := &rig{T: t}
	c.Addr, c.Log = "127.0.0.1:0", slog.New(slog.NewTextHandler(&r.log, nil))
	r.web = must(Listen(c))
	r.venue = must(daemon.Start(daemon.Config{
		Venue: must(venue.Parse("test", []byte(testVenue+moreVenue))), Shards: 2, DataDir: c.DataDir, LoopsShareCPUs: true,
	}))
	t.Cleanup(r.stop)
	r.web.Attach(r.venue)
	r.ctl = must(NewClient(r.web.Addr(), "", ""))
	return r
}

func (r *rig) stop() {
	r.web.Close()
	if err := r.venue.Stop(); err != nil {
		r.Error(err)
	}
}

func (r *rig) login(user, mic string) *client.Client {
	c := must(client.Dial(r.Context(), client.Config{Addrs: []string{r.venue.Addr()}, User: user, Password: "test", MIC: mic, SkipReference: true, MPID: "AAA"}))
	r.Cleanup(func() { c.Close() })
	return c
}

func order(symbol uint32, side pillar.Side, size uint32, price string) client.Order {
	return client.Order{SymbolID: symbol, Side: side, Qty: size, Price: pillarentry.WirePrice(must(core.ParsePrice(price)))}
}

// trade returns once the orders, which are for one shard, have been run.
func (r *rig) trade(c *client.Client, orders ...client.Order) {
	var last uint64
	for i := range orders {
		last = must(c.NewOrder(&orders[i]))
	}
	if err := c.Flush(); err != nil {
		r.Fatal(err)
	}
	for answered := false; !answered; {
		answered = must(must(c.Receive(10*time.Second)).Event()).ClOrdID == last
	}
	r.settle()
}

// settle waits for the shards to count their batches, which they do after replying.
func (r *rig) settle() {
	for index := range r.venue.Shards() {
		_ = r.venue.InShard(r.Context(), index, func(*shard.State) {})
	}
}

func (r *rig) book(symbol, market string) Book {
	return must(Get[Book](r.Context(), r.ctl, "book", map[string][]string{"symbol": {symbol}, "market": {market}}))
}

// request takes header names and values in turn.
func (r *rig) request(method, path, body string, headers ...string) (int, string, http.Header) {
	request := must(http.NewRequestWithContext(r.Context(), method, "http://"+r.web.Addr()+path, strings.NewReader(body)))
	for i := 0; i < len(headers); i += 2 {
		request.Header.Set(headers[i], headers[i+1])
	}
	request.Host = request.Header.Get("Host")
	response, err := r.ctl.http.Do(request)
	if err != nil {
		r.Fatal(err)
	}
	defer response.Body.Close()
	return response.StatusCode, string(must(io.ReadAll(response.Body))), response.Header
}

func (r *rig) bearer() string { return "Bearer " + r.web.contact.Token }

// hold keeps a shard's thread busy until the returned function is called.
func (r *rig) hold(index int) (release func()) {
	held, released := make(chan struct{}), make(chan struct{})
	go func() { _ = r.venue.InShard(r.Context(), index, func(*shard.State) { close(held); <-released }) }()
	<-held
	return func() { close(released) }
}

func wantIn(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("no %q in:\n%s", part, text)
		}
	}
}
