package load

import (
	"io"
	"strings"
	"testing"
	"time"

	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/memory"
	"github.com/curb/curb/wire/pillar"
)

func TestALoadBeyondMemoryIsRefused(t *testing.T) {
	target := Target{MIC: pillar.XASE, Sessions: 20, SymbolCount: 1, Profile: "maker", Burst: 1, Mid: 10 * core.Dollar}
	var err error
	if target.Server.Venue, err = target.MadeUpVenue(); err != nil {
		t.Fatal(err)
	}
	target.Sessions = 1
	rig, err := Open(t.Context(), target)
	if err != nil {
		t.Fatal(err)
	}
	defer rig.Close()
	remote := rig.Target
	remote.Sessions = 0
	for _, s := range target.Server.Venue.Sessions[1:] {
		remote.Users = append(remote.Users, s.User)
	}

	defer memory.Pretend(-1 << 30)()
	_, errSessions := Open(t.Context(), remote)
	_, errFile := ReadRecording(t.Context(), "../../recording/testdata/lobster.csv", 1, 0)
	for want, err := range map[string]error{
		"lower --sessions":   errSessions,
		"preparing the file": errFile,
		"fewer runs":         rig.repeatRuns(t.Context(), 1, &Plan{Runs: 1, Length: time.Hour, Progress: io.Discard}),
	} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
