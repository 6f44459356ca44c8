package daemon

import (
	"bytes"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"strings"
	"testing"

	"github.com/curb/curb/internal/memory"
	"github.com/curb/curb/internal/venue"
	"github.com/curb/curb/wire/client"
	"github.com/curb/curb/wire/pillar"
)

// sizedVenue has some equities sessions and symbols, and more text after its last session.
func sizedVenue(t *testing.T, sessions, symbols int, more string) *venue.Venue {
	var text strings.Builder
	text.WriteString("[gateway]\nlisten = '127.0.0.1:0'\n[[firm]]\nname = 'A'\n")
	for i := range symbols {
		fmt.Fprintf(&text, "[[symbol]]\nname = 'S%d'\nid = %[1]d\n", i+1)
	}
	for i := range sessions {
		fmt.Fprintf(&text, "[[session]]\nuser = 'u%d'\npassword = 'p'\nmic = 'XASE'\nfirms = ['A']\n", i)
	}
	v, err := venue.Parse("test.toml", []byte(text.String()+more))
	if err != nil {
		t.Fatal(err)
	}
	return v
}

func TestAVenueBeyondMemoryIsRefusedAtItsStart(t *testing.T) {
	const few = "[limits]\norders = 1000\n"
	throttled := sizedVenue(t, 300, 1, few)
	for i := range throttled.Sessions {
		throttled.Sessions[i].Throttle = 65535
	}
	configs := map[string]Config{
		"limits.orders":           {Venue: sizedVenue(t, 1, 1, "")},
		"--loops or --shards":     {Venue: sizedVenue(t, 1, 1, few), Loops: 64, Shards: 4},
		"feed.history":            {Venue: sizedVenue(t, 1, 1, few+"[feed]\nhistory = 4000000\n"), FeedAddr: "127.0.0.1:1"},
		"the number of sessions,": {Venue: sizedVenue(t, 200, 5000, few)},
		"the sessions' throttle":  {Venue: throttled},
	}
	defer memory.Pretend(128 << 20)()
	for setting, c := range configs {
		if s, err := Start(c); err == nil {
			t.Errorf("%s: it started, and stopped with %v", setting, s.Stop())
		} else if !strings.Contains(err.Error(), "lower "+setting) || strings.Contains(err.Error(), "\n") {
			t.Errorf("%s: %v", setting, err)
		}
	}
}

func TestASnapshotBeyondMemoryFailsAndTheVenueGoesOn(t *testing.T) {
	var log bytes.Buffer
	c := Config{Venue: sizedVenue(t, 1, 1, "[limits]\norders = 200000\n"), DataDir: t.TempDir()}
	defer memory.Pretend(110 << 20)()
	warning := c
	warning.Log = slog.New(slog.NewTextHandler(&log, nil))
	if err := errors.Join(warning.Check(), warning.CheckMemory()); err != nil {
		t.Fatal(err)
	}
	for _, want := range []string{"snapshots may fail", "lower limits.connections"} {
		if !strings.Contains(log.String(), want) {
			t.Errorf("no warning says %q in %q", want, log.String())
		}
	}
	s, err := Start(c)
	if err != nil {
		t.Fatal(err)
	}
	if _, short := errors.AsType[*memory.Shortage](s.Snapshot(t.Context())); !short {
		t.Error("the snapshot did not meet a shortage")
	}
	user, err := client.Dial(t.Context(), client.Config{Addrs: []string{s.Addr()}, User: "u0", Password: "p", MIC: pillar.XASE})
	if err == nil {
		err = user.Close()
	}
	if err := errors.Join(err, s.Stop()); err != nil {
		t.Error(err)
	}
}

func TestThePlanMatchesTheFilesOfARealStart(t *testing.T) {
	c := Config{Venue: sizedVenue(t, 6, 10_000, "[limits]\norders = 1000\n"), DataDir: t.TempDir(), Shards: 2}
	s, err := Start(c)
	if err != nil {
		t.Fatal(err)
	}
	var taken int64
	entries, err := os.ReadDir(c.DataDir)
	for _, entry := range entries {
		if info, err := entry.Info(); err == nil && !strings.HasSuffix(entry.Name(), ".snapshot") {
			taken += info.Size()
		}
	}
	if err := errors.Join(err, s.Stop(), c.Check()); err != nil {
		t.Fatal(err)
	}
	if planned := c.memoryPlan().Sum().Files; planned < taken*9/10 || planned > taken*11/10 {
		t.Errorf("planned %d bytes of logs, and found %d", planned, taken)
	}
}
