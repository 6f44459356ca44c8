package daemon_test

import (
	"bytes"
	"errors"
	"io"
	"net"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/curb/curb/ring"

	"github.com/curb/curb/internal/assembly"
	"github.com/curb/curb/internal/daemon"
	"github.com/curb/curb/internal/invariants"
	"github.com/curb/curb/internal/venue"
	"github.com/curb/curb/wire/client"
	"github.com/curb/curb/wire/pillar"
)

const (
	patience = 30 * time.Second
	dollar   = pillar.PriceScale
)

// twoUsers has symbols on two shards, and users on two loops.
const twoUsers = `
[[firm]]
name = "AAA"
[[firm]]
name = "BBB"
[[symbol]]
name = "ONE"
id = 1
[[symbol]]
name = "TWO"
id = 2
[[session]]
user = "maker"
password = "secret"
mic = "XASE"
firms = ["AAA"]
throttle = 0
cancel-on-disconnect = true
[[session]]
user = "taker"
password = "secret"
mic = "XASE"
firms = ["BBB"]
throttle = 0
`

// startVenue starts twoUsers, with more of a venue file in front.
func startVenue(t *testing.T, c daemon.Config, more string) *daemon.Server {
	t.Helper()
	var err error
	if c.Venue, err = venue.Parse("test.toml", []byte(more+twoUsers)); err != nil {
		t.Fatal(err)
	}
	c.Listen = "127.0.0.1:0"
	s, err := daemon.Start(c)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if err := s.Stop(); err != nil {
			t.Error(err)
		}
	})
	return s
}

func login(addr, user string) client.Config {
	return client.Config{Addrs: []string{addr}, User: user, Password: "secret", MIC: pillar.XASE}
}

// user is a client whose errors end the test.
type user struct {
	*client.Client
	t *testing.T
}

func logIn(t *testing.T, addr, name string) user {
	t.Helper()
	c, err := client.Dial(t.Context(), login(addr, name))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = c.Close() })
	return user{c, t}
}

func (u user) order(symbol uint32, side pillar.Side, size uint32) {
	_, err := u.NewOrder(&client.Order{SymbolID: symbol, Side: side, Price: 10 * dollar, Qty: size})
	if err = errors.Join(err, u.Flush()); err != nil {
		u.t.Fatal(err)
	}
}

func (u user) expect(kind client.Kind, leaves uint32) {
	reply, err := u.Receive(patience)
	if err != nil {
		u.t.Fatal(err)
	}
	if e, err := reply.Event(); err != nil || e.Kind != kind || e.LeavesQty != leaves {
		u.t.Fatalf("got %+v, %v; want %v leaving %d", *e, err, kind, leaves)
	}
}

func trade(maker, taker user, symbol uint32) {
	maker.order(symbol, pillar.SideBuy, 100)
	maker.expect(client.KindAccepted, 100)
	taker.order(symbol, pillar.SideSell, 100)
	taker.expect(client.KindAccepted, 100)
	taker.expect(client.KindFill, 0)
	maker.expect(client.KindFill, 0)
}

// shmPath is short enough for a Unix socket, which t.TempDir may not be.
func shmPath(t *testing.T) string {
	t.Helper()
	if runtime.GOOS != "linux" {
		t.Skip("shared memory needs Linux")
	}
	dir, err := os.MkdirTemp("", "curb")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = os.RemoveAll(dir) })
	return filepath.Join(dir, "shm")
}

func TestEveryArrangementTrades(t *testing.T) {
	for name, c := range map[string]daemon.Config{
		"plain":           {},
		"many":            {Loops: 2, Shards: 2, DataDir: t.TempDir()},
		"inline":          {Shards: 2, Inline: true},
		"pinned":          {Pin: true, BusyPoll: 10 * time.Microsecond},
		"spinning":        {Pin: true, Idle: ring.Spin, NoPreempt: true, DataDir: t.TempDir()},
		"spinning inline": {Pin: true, Idle: ring.Spin, Inline: true, DataDir: t.TempDir()},
		"sync":            {Loops: 2, Shards: 2, DataDir: t.TempDir(), Durability: daemon.Sync},
		"tiny and piped":  {Loops: 2, Sizes: assembly.Sizes{Ring: 4096}},
	} {
		t.Run(name, func(t *testing.T) {
			s := startVenue(t, c, "")
			maker, taker := logIn(t, s.Addr(), "maker"), logIn(t, s.Addr(), "taker")
			trade(maker, taker, 1)
			trade(maker, taker, 2)
			// One order's fills outgrow any ring, and nobody reads until all is sent.
			const orders = 20_000
			for range orders {
				maker.order(1, pillar.SideBuy, 1)
			}
			for range orders {
				maker.expect(client.KindAccepted, 1)
			}
			taker.order(1, pillar.SideSell, orders)
			taker.expect(client.KindAccepted, orders)
			for left := uint32(orders); left > 0; left-- {
				taker.expect(client.KindFill, left-1)
				maker.expect(client.KindFill, 0)
			}
		})
	}
}

// The count is of the whole process, where timers and the syncer allocate now
// and then. So the least of several rounds must be none at all.
func TestNothingAllocatesFromReadToWrite(t *testing.T) {
	if invariants.Enabled {
		t.Skip("the audit allocates")
	}
	for _, transport := range []string{"tcp", "shm", "polled"} {
		t.Run(transport, func(t *testing.T) {
			c := daemon.Config{Loops: 2, Shards: 2, DataDir: t.TempDir()}
			if transport == "polled" {
				c.Loops, c.Inline, c.Idle, c.Pin, c.NoPreempt = 1, true, ring.Spin, true, true
			}
			if transport == "shm" {
				c.Shm = shmPath(t)
			}
			addr := startVenue(t, c, "").Addr()
			if transport == "shm" {
				addr = "shm:" + c.Shm
			}
			maker, taker := logIn(t, addr, "maker"), logIn(t, addr, "taker")
			var counts []float64
			for len(counts) < 50 && !slices.Contains(counts, 0) {
				counts = append(counts, mallocs(func() {
					for i := range uint32(50) {
						trade(maker, taker, 1+i%2)
					}
				}))
			}
			if !slices.Contains(counts, 0) {
				t.Errorf("rounds of 100 orders allocated %v times", counts)
			}
		})
	}
}

func mallocs(f func()) float64 {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	f()
	runtime.ReadMemStats(&after)
	return float64(after.Mallocs - before.Mallocs)
}

func TestStopAnswersAndCancelsOnDisconnect(t *testing.T) {
	s := startVenue(t, daemon.Config{Shards: 2}, "")
	maker := logIn(t, s.Addr(), "maker")
	maker.order(2, pillar.SideBuy, 100)
	maker.expect(client.KindAccepted, 100)
	if err := s.Stop(); err != nil {
		t.Fatal(err)
	}
	maker.expect(client.KindCanceled, 0)
	if _, err := maker.Receive(patience); !errors.Is(err, client.ErrDisconnected) {
		t.Errorf("got %v, want the connection closed", err)
	}
}

func TestLobbyRefusals(t *testing.T) {
	s := startVenue(t, daemon.Config{}, "[gateway]\nlogin-timeout = \"1s\"\n[limits]\nconnections = 1\n")
	logIn(t, s.Addr(), "maker")
	message := func(user, password, version string) []byte {
		m := pillar.Login{
			Username: pillar.NewUsername(user), Password: pillar.NewPassword(password),
			MIC: pillar.NewMIC(pillar.XASE), Version: pillar.NewChar20(version),
		}
		return m.Append(nil)
	}
	for want, sent := range map[pillar.StreamStatus][]byte{
		pillar.StatusInvalidLogin:    message("taker", "guess", "1.1"),
		pillar.StatusInvalidVersion:  message("taker", "secret", "9"),
		pillar.StatusDenialOfService: message("taker", "secret", "1.1"),
		pillar.StatusLoginTimeout:    message("taker", "secret", "1.1")[:20],
		pillar.StatusNotLoggedIn:     new(pillar.Heartbeat).Append(nil),
		pillar.StatusInvalidMessage:  []byte("GET / HTTP/1.1\r\n\r\n"),
	} {
		conn, err := net.Dial("tcp", s.Addr())
		if err != nil {
			t.Fatal(err)
		}
		_ = conn.SetDeadline(time.Now().Add(patience))
		_, _ = io.Copy(conn, bytes.NewReader(sent))
		answer, err := io.ReadAll(conn)
		var response pillar.LoginResponse
		if err = errors.Join(err, response.Decode(answer), conn.Close()); err != nil || response.Status != want {
			t.Errorf("got %v, %v; want %v", response.Status, err, want)
		}
	}
}

func TestPlainPasswordsStayOnLoopback(t *testing.T) {
	_, err := daemon.Start(daemon.Config{Venue: venue.Sample(), Listen: "0.0.0.0:0"})
	if err == nil || !strings.Contains(err.Error(), "password") {
		t.Errorf("got %v, want a refusal that names the passwords", err)
	}
}
