package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/curb/curb/wire/client"
)

// releasedToken is the admin token of the venues that serveWithAdmin starts.
const releasedToken = "the-token-of-a-test-venue"

func readText(t *testing.T, path ...string) string {
	t.Helper()
	contents, err := os.ReadFile(filepath.Join(path...))
	if err != nil {
		t.Fatal(err)
	}
	return string(contents)
}

// adminOnAFreePort returns the flag for that, and gives the token to the venues and
// the ctl commands that follow. They leave nothing in the user's own folders.
func (s *site) adminOnAFreePort() string {
	s.t.Setenv("HOME", s.t.TempDir())
	s.t.Setenv("XDG_CACHE_HOME", "")
	s.t.Setenv("CURB_ADMIN_TOKEN", releasedToken)
	return "--admin=127.0.0.1:0"
}

func (s *site) serveWithAdmin(flags ...string) *venueProcess {
	s.t.Helper()
	return s.serve(append(flags, s.adminOnAFreePort())...)
}

// adminURL has no slash at its end.
func (p *venueProcess) adminURL() string { return strings.TrimSuffix(p.await(`url=(\S+)`)[1], "/") }

// ctl returns the JSON that a ctl command prints about the site's running venue.
func (s *site) ctl(args ...string) string {
	s.t.Helper()
	status, out, problems := invoke(s.t, "", append([]string{"ctl", "--json", "--data", s.data}, args...)...)
	if status != 0 {
		s.t.Fatalf("curb ctl %v: status %d: %s", args, status, problems)
	}
	return out
}

// dialMarket logs in, to read new replies only.
func (s *site) dialMarket(user, mic string) *client.Client {
	s.t.Helper()
	c, err := client.Dial(s.t.Context(), client.Config{Addrs: []string{s.addr}, User: user, Password: "test", MIC: mic})
	s.must(err)
	s.t.Cleanup(func() { _ = c.Close() })
	return c
}

// nextEvent waits for a reply about an order or a quote.
func (s *site) nextEvent(c *client.Client) *client.Event {
	s.t.Helper()
	for {
		reply, err := c.Receive(crashPatience)
		s.must(err)
		e, err := reply.Event()
		if s.must(err); e.Kind != client.KindOther {
			return e
		}
	}
}
