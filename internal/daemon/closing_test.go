package daemon_test

import (
	"testing"
	"time"

	"github.com/curb/curb/internal/daemon"
	"github.com/curb/curb/internal/venue"
	"github.com/curb/curb/ring"
	"github.com/curb/curb/wire/pillar"
)

// closingVenue keeps a client that a busy machine holds up from being taken for a silent one.
const closingVenue = "gateway = { heartbeat-timeout = \"1h\" }\nlimits = { orders = 200000 }\n"

// eachThreading runs a test with each way in which a loop reads its sockets and gets its replies.
func eachThreading(t *testing.T, test func(*testing.T, daemon.Config)) {
	for name, c := range map[string]daemon.Config{
		"parked":          {},
		"sync":            {Loops: 2, Shards: 2, DataDir: t.TempDir(), Durability: daemon.Sync},
		"spinning inline": {Pin: true, Idle: ring.Spin, Inline: true},
	} {
		t.Run(name, func(t *testing.T) { test(t, c) })
	}
}

// startThrottled starts twoUsers with a throttle on the maker.
func startThrottled(t *testing.T, c daemon.Config, throttle int) *daemon.Server {
	v, err := venue.Parse("test.toml", []byte(closingVenue+twoUsers))
	succeed(t, err)
	c.Venue, c.Listen, v.Sessions[0].Throttle = v, "127.0.0.1:0", throttle
	s, err := daemon.Start(c)
	succeed(t, err)
	t.Cleanup(func() { succeed(t, s.Stop()) })
	return s
}

func awaitStatus(t *testing.T, s *daemon.Server, reached func(daemon.Status) bool) {
	t.Helper()
	for deadline := time.Now().Add(patience); ; time.Sleep(20 * time.Millisecond) {
		status, err := s.Status(t.Context())
		if succeed(t, err); reached(status) {
			return
		} else if time.Now().After(deadline) {
			t.Fatalf("the venue stays at %+v", status)
		}
	}
}

func wantEnding(t *testing.T, got, want ending) {
	t.Helper()
	if got != want {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

func TestASlowReaderGetsItsClosingReplies(t *testing.T) {
	const orders = 5000
	for name, end := range map[string]func(*daemon.Server) error{
		"new day": func(s *daemon.Server) error { return s.NextDay(t.Context()) },
		"stop":    (*daemon.Server).Stop,
	} {
		t.Run(name, func(t *testing.T) {
			eachThreading(t, func(t *testing.T, c daemon.Config) {
				s := startVenue(t, c, closingVenue)
				maker := bareMaker(t, s.Addr())
				maker.buy(orders)
				maker.skip(pillar.TypeEqOrderAck, orders)
				ended := make(chan error, 1)
				go func() { ended <- end(s) }()
				wantEnding(t, maker.readToEnd(true), ending{cancels: orders})
				succeed(t, <-ended)
			})
		})
	}
}

func TestAHalfClosedClientGetsEveryReply(t *testing.T) {
	const orders = 1000 // several reads, and several windows of the throttle
	eachThreading(t, func(t *testing.T, c daemon.Config) {
		maker := bareMaker(t, startThrottled(t, c, 400).Addr())
		maker.buy(orders)
		maker.shutOwnSide()
		wantEnding(t, maker.readToEnd(false), ending{acks: orders, cancels: orders})
	})
}

func TestABadFrameLosesNoEarlierReply(t *testing.T) {
	const orders = 3000
	eachThreading(t, func(t *testing.T, c daemon.Config) {
		maker := bareMaker(t, startVenue(t, c, closingVenue).Addr())
		maker.buy(orders)
		maker.send(make([]byte, 100<<10))
		got := maker.readToEnd(true)
		// Cancel-on-disconnect is no part of what it is owed.
		wantEnding(t, got, ending{acks: orders, cancels: got.cancels, farewell: pillar.StatusInvalidMessage})
	})
}

func TestATimedOutClientCanStillReadWhatItWasSent(t *testing.T) {
	const orders = 2000
	s := startVenue(t, daemon.Config{}, "gateway = { heartbeat-timeout = \"2s\" }\n")
	maker := bareMaker(t, s.Addr())
	maker.buy(orders)
	awaitStatus(t, s, func(status daemon.Status) bool { return status.Connections == 0 })
	got := maker.readToEnd(true)
	wantEnding(t, got, ending{acks: orders, cancels: got.cancels, farewell: pillar.StatusHeartbeatTimeout})
}

func TestARefusalArrivesOverUnreadInput(t *testing.T) {
	s := startVenue(t, daemon.Config{}, closingVenue)
	for range 16 {
		c := dialBare(t, "tcp", s.Addr())
		c.send(loginBytes("maker", "secret"))
		c.skip(pillar.TypeLoginResponse, 1)
	}
	for password, want := range map[string]pillar.StreamStatus{"secret": pillar.StatusAlreadyLoggedIn, "guess": pillar.StatusInvalidLogin} {
		c := dialBare(t, "tcp", s.Addr())
		c.send(append(loginBytes("maker", password), make([]byte, 100<<10)...))
		wantEnding(t, c.readToEnd(true), ending{farewell: want})
	}
}

func TestAClientThatNeverReadsDoesNotStopTheNewDay(t *testing.T) {
	t.Parallel()
	const orders = 30_000 // their acks and cancels are more than the kernel holds
	s := startVenue(t, daemon.Config{}, closingVenue)
	bareMaker(t, s.Addr()).buy(orders)
	awaitStatus(t, s, func(status daemon.Status) bool { return status.Sessions[0].Received == orders })
	done := make(chan error, 1)
	go func() { done <- s.NextDay(t.Context()) }()
	select {
	case err := <-done:
		succeed(t, err)
	case <-time.After(2 * patience):
		t.Fatal("the venue is still waiting for it")
	}
}
