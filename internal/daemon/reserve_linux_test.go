package daemon_test

import (
	"errors"
	"fmt"
	"net"
	"os"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"

	"github.com/curb/curb/internal/cluster/natstest"
	"github.com/curb/curb/internal/daemon"
)

// needy returns the settings of a member that needs two ports and a path.
func needy(t *testing.T) daemon.Config {
	feed := fmt.Sprintf("feed = { requests = %q }\n", natstest.Addr(t))
	return daemon.Config{Venue: parseVenue(t, feed), Listen: natstest.Addr(t), Shm: shmPath(t), FeedAddr: natstest.Addr(t)}
}

func addressesOf(c daemon.Config) [][2]string {
	return [][2]string{{"tcp", c.Listen}, {"tcp", c.Venue.Feed.Requests}, {"unix", c.Shm}}
}

func standbyOf(t *testing.T, cluster string) daemon.Standby {
	return daemon.Standby{Cluster: cluster, Excused: func() bool { return false }, Lost: func(err error) { t.Error(err) }}
}

func reserve(t *testing.T, c daemon.Config, standby daemon.Standby) daemon.Config {
	t.Helper()
	var err error
	c.Reserved, err = daemon.Reserve(c, standby)
	succeed(t, err)
	t.Cleanup(c.Reserved.Close)
	return c
}

func occupy(t *testing.T, network, addr string) net.Listener {
	t.Helper()
	listener, err := net.Listen(network, addr)
	succeed(t, err)
	t.Cleanup(func() { _ = listener.Close() })
	return listener
}

// takeOver serves one trade, and returns with the server still running.
func takeOver(t *testing.T, c daemon.Config) *daemon.Server {
	t.Helper()
	s, err := daemon.Start(c)
	succeed(t, err)
	t.Cleanup(func() { _ = s.Stop() })
	trade(logIn(t, c.Listen, "maker"), logIn(t, "shm:"+c.Shm, "taker"), 1)
	return s
}

func TestAStandbyIsRefusedWhatWouldStopATakeover(t *testing.T) {
	for says, spoil := range map[string]func(*daemon.Config){
		"the gateway cannot listen":    func(c *daemon.Config) { occupy(t, "tcp", c.Listen) },
		"request server cannot listen": func(c *daemon.Config) { occupy(t, "tcp", c.Venue.Feed.Requests) },
		"the gateway's address too":    func(c *daemon.Config) { c.Listen = c.Venue.Feed.Requests },
		"--shm: listen":                func(c *daemon.Config) { occupy(t, "unix", c.Shm) },
		"no such file":                 func(c *daemon.Config) { c.Shm += "/x" },
		"--feed:":                      func(c *daemon.Config) { c.FeedAddr = "nonsense" },
		"feed.interface":               func(c *daemon.Config) { c.Venue.Feed.Interface = "missing0" },
		"--feed-xdp missing0":          func(c *daemon.Config) { c.FeedXDP = "missing0" },
		"address already in use":       func(c *daemon.Config) { reserve(t, *c, standbyOf(t, "another")) },
	} {
		c := needy(t)
		spoil(&c)
		r, err := daemon.Reserve(c, standbyOf(t, "ours"))
		if r.Close(); err == nil || !strings.Contains(err.Error(), says) {
			t.Errorf("got %v; want an error with %q", err, says)
		}
	}
}

func TestAStandbyKeepsItsAddressesAndRefusesClients(t *testing.T) {
	c := needy(t)
	// A server that has just stopped leaves connections on its port.
	succeed(t, takeOver(t, c).Stop())
	c = reserve(t, c, standbyOf(t, "ours"))
	for _, a := range addressesOf(c) {
		_, listenErr := net.Listen(a[0], a[1])
		_, dialErr := net.Dial(a[0], a[1])
		if !errors.Is(listenErr, syscall.EADDRINUSE) || !errors.Is(dialErr, syscall.ECONNREFUSED) {
			t.Errorf("%s: listening gives %v, and dialing %v", a[1], listenErr, dialErr)
		}
	}
	takeOver(t, c)
}

func TestMembersOnOneHostShareAddresses(t *testing.T) {
	c := needy(t)
	first, second := reserve(t, c, standbyOf(t, "ours")), reserve(t, c, standbyOf(t, "ours"))
	primary := takeOver(t, second) // the first has to make way
	third := reserve(t, c, standbyOf(t, "ours"))
	succeed(t, primary.Stop())
	succeed(t, takeOver(t, third).Stop())
	takeOver(t, first)
}

func TestAStandbyLearnsThatItCouldNotTakeOver(t *testing.T) {
	lost := make(chan error, 1)
	var excused atomic.Bool
	standby := daemon.Standby{Cluster: "ours", Excused: excused.Load, Lost: func(err error) { lost <- err }}
	t.Run("the port was not the primary's after all", func(t *testing.T) {
		c := needy(t)
		occupy(t, "tcp", c.Listen)
		excused.Store(true)
		reserve(t, c, standby)
		excused.Store(false)
		eventually(t, "the loss", func() bool { return len(lost) > 0 })
		wantError(t, <-lost, syscall.EADDRINUSE)
	})
	t.Run("the path is replaced", func(t *testing.T) {
		c := reserve(t, needy(t), standby)
		succeed(t, errors.Join(os.WriteFile(c.Shm+"~", nil, 0o600), os.Rename(c.Shm+"~", c.Shm)))
		eventually(t, "the loss", func() bool { return len(lost) > 0 })
		wantError(t, <-lost, syscall.EADDRINUSE)
	})
}
