package venue

import (
	"math/bits"
	"unsafe"

	"github.com/pelletier/go-toml/v2/unstable"

	"github.com/curb/curb/internal/memory"
)

// A venue file is refused when it outgrows the memory of the process, and not at some size that
// would suit the smallest machine. A listing never is: it is short, and a replay of the journal must
// give it the same answer on any machine.

const (
	valueBytes = int(unsafe.Sizeof(value{}))
	tableBytes = int(unsafe.Sizeof(table{}))
	// entryBytes is about what one name takes in the maps that keep names distinct.
	entryBytes = 256
)

// noteShortage records a refusal of memory as the last mistake.
func (d *document) noteShortage(line int, err error) (ok bool) {
	if err != nil && !d.short {
		d.fail(line, "", "the file is too large: reading it "+err.Error())
		d.short = true
	}
	return err == nil
}

// afford reports whether there is memory for some more bytes, and records a mistake if not.
func (d *document) afford(line, bytes int) bool {
	return !d.short && (!d.checksMemory || d.noteShortage(line, memory.Take(bytes)))
}

// affordStatement is afford for the library's tree of a statement, and for the values made from it.
func (d *document) affordStatement(line int, s statement) bool {
	bytes := s.values * valueBytes
	// The library keeps its nodes in one slice, which it doubles and then uses again.
	if room := 1 << bits.Len(uint(s.nodes-1)); room > d.nodeRoom {
		bytes, d.nodeRoom = bytes+2*(room-d.nodeRoom)*int(unsafe.Sizeof(unstable.Node{})), room
	}
	return !d.checksMemory || d.noteShortage(line, memory.TakeWhole(bytes))
}

// grow makes room in a slice that only the size of the file bounds.
func grow[T any](d *document, line int, s *[]T, more int) bool {
	if !d.checksMemory {
		return true
	}
	var err error
	*s, err = memory.Grow(*s, more)
	return d.noteShortage(line, err)
}

// HashBytes returns the memory that one check of the session's password takes.
func (s *Session) HashBytes() int64 {
	if s.PasswordHash == "" {
		return 0
	}
	h, _ := parseHash(s.PasswordHash) // a wrong one has been refused
	return int64(h.memoryKiB) << 10
}
