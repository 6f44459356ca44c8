package stream

import "github.com/curb/curb/internal/journal"

// index remembers where some records start, evenly spread over the stream's bytes. When it fills, it
// doubles the spacing and forgets the entries that are then too close, so its size is fixed.
type index struct {
	entries [256]indexEntry
	count   int
	spacing journal.Position
	due     journal.Position // the next entry is for the first record at or after it
}

// firstSpacing is a few dozen messages.
const firstSpacing = 4 << 10

// indexEntry gives the position of a record and the sequence number of its first message.
type indexEntry struct {
	seq      uint64
	position journal.Position
}

func (x *index) note(seq uint64, position journal.Position) {
	if position >= x.due {
		x.add(indexEntry{seq, position})
	}
}

func (x *index) add(entry indexEntry) {
	for x.spacing = max(x.spacing, firstSpacing); x.count == len(x.entries); {
		x.spacing, x.count = 2*x.spacing, 1
		for _, old := range x.entries[1:] {
			if old.position/x.spacing != x.entries[x.count-1].position/x.spacing {
				x.entries[x.count] = old
				x.count++
			}
		}
	}
	x.entries[x.count], x.due = entry, (entry.position/x.spacing+1)*x.spacing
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
