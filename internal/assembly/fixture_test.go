package assembly_test

import (
	"crypto/sha256"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/curb/curb/internal/assembly"
	"github.com/curb/curb/internal/faultsim"
	"github.com/curb/curb/internal/journal"
	"github.com/curb/curb/internal/venue"
)

var writeFixtures = flag.Bool("write-fixtures", false, "replace testdata/v1 with what this code writes")

const fixtureShards = 2

// summary is what the clients and the books of a fixture's venue held at its end.
func summary(books string, streams [][]byte) string {
	var text strings.Builder
	for i, stream := range streams {
		fmt.Fprintf(&text, "session %d: %d bytes, SHA-256 %x\n", i+1, len(stream), sha256.Sum256(stream))
	}
	return text.String() + books
}

func writeFixture(path string, kill bool) {
	must(0, os.RemoveAll(path))
	dir := must(journal.OpenDir(filepath.Join(path, "data")))
	defer dir.Close()
	report := must(faultsim.Populate(dir, 7, fixtureShards, 700, kill))
	must(0, os.WriteFile(filepath.Join(path, "venue.toml"), []byte(faultsim.VenueText), 0o644))
	must(0, os.WriteFile(filepath.Join(path, "summary.txt"), []byte(summary(report.Books, report.Streams)), 0o644))
}

// A failure here means that directories in the field no longer open as they were.
func TestFormatVersion1(t *testing.T) {
	for _, name := range []string{"closed", "killed"} {
		t.Run(name, func(t *testing.T) {
			fixture, scratch := filepath.Join("testdata", "v1", name), t.TempDir()
			if *writeFixtures {
				writeFixture(fixture, name == "killed")
			}
			must(0, os.CopyFS(scratch, os.DirFS(filepath.Join(fixture, "data"))))
			dir := must(journal.OpenDir(scratch))
			defer dir.Close()
			v := must(venue.Load(filepath.Join(fixture, "venue.toml")))
			e, err := assembly.Open(faultsim.Config(v, dir, 1, fixtureShards))
			if err != nil {
				t.Fatal(err)
			}
			defer e.Abandon()
			var streams [][]byte
			for i := range v.Sessions {
				streams = append(streams, readGT(e, venue.SessionID(i+1)))
			}
			books := faultsim.Books(e)
			if got, want := summary(books, streams), string(must(os.ReadFile(filepath.Join(fixture, "summary.txt")))); got != want || books == "" {
				t.Errorf("got:\n%s\nwant:\n%s", got, want)
			}
		})
	}
}
