package stream

import "github.com/curb/curb/internal/journal"

// index remembers where some records start, evenly spread over the stream. When
// it fills, it forgets every other one, so its size is fixed.
type index struct {
	entries [256]indexEntry
	count   int
	shift   uint   // it notes one record in 1<<shift
	records uint64 // how many it has been shown
}

// indexEntry gives the position of a record and the sequence number of its first message.
type indexEntry struct {
	seq      uint64
	position journal.Position
}

func (x *index) note(seq uint64, position journal.Position) {
	x.records++
	if (x.records-1)&(1<<x.shift-1) != 0 {
		return
	}
	if x.count == len(x.entries) {
		x.count, x.shift = x.count/2, x.shift+1
		for i := range x.count {
			x.entries[i] = x.entries[2*i]
		}
	}
	x.entries[x.count] = indexEntry{seq, position}
	x.count++
}

// before returns the position of a record at or before the message seq.
func (x *index) before(seq uint64) journal.Position {
	for i := x.count - 1; i >= 0; i-- {
		if x.entries[i].seq <= seq {
			return x.entries[i].position
		}
	}
	return 0
}
