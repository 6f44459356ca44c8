// Package recordedday_test plays the commands that the first release journaled
// on a simulated day, and expects the very bytes that the release sent: every
// reply and every feed packet. testdata/README.md describes the recording.
package recordedday_test

import (
	"compress/gzip"
	"io"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/curb/curb/internal/command"
)

// stretchCommands is how many commands each hash covers, so that a failure says
// roughly where the output first differs.
const stretchCommands = 200

func TestRecordedDayGivesTheReleasedBytes(t *testing.T) {
	want := strings.Split(strings.TrimSpace(string(readFile(t, "hashes.txt"))), "\n")
	got := play(t)
	for i := range min(len(got), len(want)) {
		if got[i] != want[i] {
			t.Fatalf("the output first differs at line %d of hashes.txt:\n got %s\nwant %s", i+1, got[i], want[i])
		}
	}
	if len(got) != len(want) {
		t.Fatalf("the day gave %d hashes, and the release %d", len(got), len(want))
	}
}

// play returns one line for each output in each stretch of the day.
func play(t *testing.T) (lines []string) {
	commands := readCommands(t)
	e, played := newExchange(t, readFile(t, "venue.toml"), commands[0].timeNanos()), 0
	for stretch := range slices.Chunk(commands, stretchCommands) {
		for _, c := range stretch {
			e.run(c)
		}
		lines = append(lines, e.takeHashes(played+1, played+len(stretch))...)
		played += len(stretch)
	}
	return lines
}

// readCommands returns the day in the order in which it is played.
func readCommands(t *testing.T) (commands []journaled) {
	file, err := os.Open("testdata/commands.gz")
	must(t, err)
	defer file.Close()
	unzipped, err := gzip.NewReader(file)
	must(t, err)
	rest, err := io.ReadAll(unzipped)
	must(t, err)
	for len(rest) > 0 {
		c := journaled{shard: int(rest[0])}
		if c.bytes, rest = command.Next(rest[1:]); c.bytes == nil {
			t.Fatalf("command %d cannot be read", len(commands)+1)
		}
		commands = append(commands, c)
	}
	return commands
}

func readFile(t *testing.T, name string) []byte {
	t.Helper()
	contents, err := os.ReadFile("testdata/" + name)
	must(t, err)
	return contents
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
