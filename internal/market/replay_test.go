package market

import (
	"errors"
	"io"
	"os"
	"strings"
	"testing"

	"github.com/curb/curb/internal/daemon"
	"github.com/curb/curb/internal/recording"
	"github.com/curb/curb/internal/sharedtest"
)

func play(t *testing.T, source io.Reader, shards int) (*ReplayResult, error) {
	t.Helper()
	reader, err := recording.NewReader(source)
	if err != nil {
		t.Fatal(err)
	}
	v, err := DefineReplayVenue()
	if err != nil {
		t.Fatal(err)
	}
	return Replay(t.Context(), reader, daemon.Config{Venue: v, Shards: shards})
}

func TestRecordedExecutionsGoToTheRecordedMakers(t *testing.T) {
	for name, want := range map[string][2]int{
		"flow/lobster/AAPL_2012-06-21_34200000_37800000_message_50.csv": {4031, 4055},
		"flow/databento/mbo.csv": {11, 11},
	} {
		file, err := os.Open(sharedtest.Path(t, name))
		if err != nil {
			t.Fatal(err)
		}
		defer file.Close()
		r, err := play(t, file, 1)
		if err != nil {
			t.Fatal(err)
		}
		if r.Agreed != want[0] || r.Executions != want[1] || len(r.Rejects) > 0 {
			t.Errorf("%s: %d of %d agreed, with rejects %v; want %v", name, r.Agreed, r.Executions, r.Rejects, want)
		}
	}
}

// outOfTurn is a LOBSTER file. Order 1 is reduced after a fill, which matters
// because Pillar's order quantity includes what has traded. Then the file executes
// order 2 ahead of order 1. The venue fills order 1 instead, and the replay must
// restore it in time for the last row.
const outOfTurn = `1.0,1,1,100,100000,1
1.1,1,2,100,100000,1
1.2,4,1,30,100000,1
1.3,2,1,20,100000,1
1.4,4,2,100,100000,1
1.5,4,1,50,100000,1
`

func TestBookIsMendedAfterADisagreement(t *testing.T) {
	r, err := play(t, strings.NewReader(outOfTurn), 2)
	if err != nil {
		t.Fatal(err)
	}
	if r.Agreed != 2 || r.Executions != 3 {
		t.Errorf("%d of %d agreed, want 2 of 3", r.Agreed, r.Executions)
	}
}

func TestBadRowGetsItsLine(t *testing.T) {
	_, err := play(t, strings.NewReader(outOfTurn+"1.6,1,3,many,100000,1\n"), 1)
	if bad := new(*recording.RowError); !errors.As(err, bad) || (*bad).Line != 7 {
		t.Errorf("got %v, want an error on line 7", err)
	}
}
