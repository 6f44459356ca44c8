package assembly_test

import (
	"crypto/sha256"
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

const fixtureShards = 2

// summary is what the clients and the books of a fixture's venue held at its end.
func summary(books string, streams [][]byte) string {
	var text strings.Builder
	for i, stream := range streams {
		fmt.Fprintf(&text, "session %d: %d bytes, SHA-256 %x\n", i+1, len(stream), sha256.Sum256(stream))
	}
	return text.String() + books
}

// A failure here means that directories in the field no longer open as they were.
func TestFormatVersion1(t *testing.T) {
	for _, name := range []string{"closed", "killed"} {
		t.Run(name, func(t *testing.T) {
			fixture, scratch := filepath.Join("testdata", "v1", name), t.TempDir()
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
