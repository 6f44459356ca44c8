package daemon_test

import (
	"bytes"
	"fmt"
	"log/slog"
	"runtime"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/curb/curb/internal/daemon"
	"github.com/curb/curb/internal/venue"
	"github.com/curb/curb/wire/pillar"
)

func TestGuessesAtOnePasswordDoNotDelayAnotherUser(t *testing.T) {
	const guesses = 300
	hash, err := venue.HashPassword("secret")
	succeed(t, err)
	file := "gateway = { lockout-after = 1000000 }\n" + strings.ReplaceAll(twoUsers, `password = "secret"`, fmt.Sprintf("password-hash = %q", hash))
	for _, network := range []string{"tcp", "unix"} {
		t.Run(network, func(t *testing.T) {
			c := daemon.Config{Listen: "127.0.0.1:0"}
			c.Venue, err = venue.Parse("test.toml", []byte(file))
			if succeed(t, err); network == "unix" {
				c.Shm = shmPath(t)
			}
			s, err := daemon.Start(c)
			succeed(t, err)
			var answered atomic.Int64
			var guessers sync.WaitGroup
			defer guessers.Wait()
			defer func() { succeed(t, s.Stop()) }()
			addr, dial := s.Addr(), s.Addr()
			if network == "unix" {
				addr, dial = c.Shm, "shm:"+c.Shm
			}
			var strangers []*bareClient
			for range guesses {
				strangers = append(strangers, dialBare(t, network, addr))
			}
			for _, stranger := range strangers {
				stranger.send(loginBytes("maker", "guess"))
				guessers.Go(func() {
					if _, err := stranger.in.Peek(1); err == nil {
						answered.Add(1)
					}
				})
			}
			if logIn(t, dial, "taker"); answered.Load() > guesses/2 {
				t.Errorf("the login waited for %d guesses", answered.Load())
			}
		})
	}
}

func TestIdleConnectionsPushOutOnlyTheirOwn(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("it needs thousands of descriptors, and a second loopback address")
	}
	s := startVenue(t, daemon.Config{}, "gateway = { login-timeout = \"1h\" }\n")
	early, oldest := dialBareFrom(t, "127.0.0.2", s.Addr()), dialBare(t, "tcp", s.Addr())
	for range 1100 {
		dialBare(t, "tcp", s.Addr())
	}
	logIn(t, s.Addr(), "taker")
	if oldest.frame() != nil {
		t.Error("the oldest idle connection was not closed")
	}
	early.send(loginBytes("maker", "secret"))
	early.openStreams()
}

func TestRefusedLoginsAreSummedUpInTheLog(t *testing.T) {
	const refusals = 200
	var log bytes.Buffer
	s := startVenue(t, daemon.Config{Log: slog.New(slog.NewTextHandler(&log, nil))}, "")
	for range refusals {
		c := dialBare(t, "tcp", s.Addr())
		c.send(loginBytes("a\nb\x1b", "guess"))
		if got := c.readToEnd(false); got.farewell == pillar.StatusOK {
			t.Fatalf("got %+v", got)
		}
	}
	succeed(t, s.Stop())
	lines, told := 0, 0
	for line := range strings.Lines(log.String()) {
		if count := 1; strings.Contains(line, `"refused a login" user="a\nb\x1b" from=127.0.0.1`) {
			if _, rest, summary := strings.Cut(line, " count="); summary {
				_, _ = fmt.Sscan(rest, &count)
			}
			lines, told = lines+1, told+count
		}
	}
	if lines > refusals/2 || told != refusals {
		t.Errorf("%d lines tell of %d refusals:\n%s", lines, told, &log)
	}
}
