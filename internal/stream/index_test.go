package stream

import (
	"testing"

	"github.com/curb/curb/internal/journal"
)

// A start gives the index one record for each old segment, and then every new one. The new must not
// crowd out the old, or a client that rereads the morning would have the whole of it fetched.
func TestTheIndexStaysEvenlySpread(t *testing.T) {
	const segmentBytes, recordBytes, oldBytes, allBytes = 1 << 20, 128, 200 << 20, 300 << 20
	var x index
	for at := 0; at < allBytes; at += recordBytes {
		if at >= oldBytes || at%segmentBytes == 0 {
			x.note(uint64(at/recordBytes+1), journal.Position(at))
		}
	}
	for at := 0; at < allBytes; at += 1001 * recordBytes {
		if found := int(x.before(uint64(at/recordBytes + 1))); found > at || at-found > allBytes/64 {
			t.Fatalf("for the record at %d, the index gives %d", at, found)
		}
	}
}
