package shard

import (
	"sync/atomic"

	"github.com/curb/curb/core"
	"github.com/curb/curb/wire/pillar"
)

// Ledger counts, across all shards, the open orders and the exposure of the firms
// that have a limit. It is the only state that shards share. Each writes what it learnt
// here into the command that it journals, and a replay reads it from there.
type Ledger struct {
	firms []ledgerLine
	// breaches counts those announced, so that one load tells a shard of any news.
	breaches atomic.Uint64
}

type ledgerLine struct {
	open     atomic.Int64
	exposure atomic.Int64
	// epoch is the latest that any shard has reached, and breached one more than
	// the latest in which the firm broke its gross credit.
	epoch, breached atomic.Uint32
	_               [104]byte // each firm has its own cache lines
}

// raise reports whether value was under to.
func raise(value *atomic.Uint32, to uint32) bool {
	for old := value.Load(); old < to; old = value.Load() {
		if value.CompareAndSwap(old, to) {
			return true
		}
	}
	return false
}

func (l *Ledger) breach(id core.FirmID, epoch uint32) {
	if raise(&l.firms[id].breached, epoch+1) {
		l.breaches.Add(1)
	}
}

// NewLedger returns a ledger for a number of firms, with nothing open.
func NewLedger(firms int) *Ledger { return &Ledger{firms: make([]ledgerLine, firms+1)} }

// firm is a shard's view of one.
type firm struct {
	mpid        pillar.MPID
	marketMaker bool
	moved       bool
	blocks      int
	maxOpen     int64
	open        int64 // on this shard
	booked      int64 // this shard's part of the ledger's count
	// pooled is set if its exposure goes in the ledger.
	pooled bool
	// exposure is as of the last command. bookedCredit adds what this one has taken.
	exposure, bookedCredit int64
	controls
}

// Join makes a recovered shard live: its verdicts come from the ledger.
func (s *State) Join(l *Ledger) {
	s.ledger = l
	for id := range s.firms {
		if s.firms[id].booked = 0; s.firms[id].maxOpen > 0 {
			s.markMoved(core.FirmID(id))
		}
	}
	s.joinPool()
	s.settleLedger()
}

// room returns how many of want more orders a firm may open in this command.
func (s *State) room(id core.FirmID, want int) int {
	f := &s.firms[id]
	if f.maxOpen == 0 {
		return want
	}
	if s.ledger != nil && !s.judged {
		// Booking before looking keeps two shards from taking the same room.
		before := s.ledger.firms[id].open.Add(int64(want)) - int64(want)
		f.booked += int64(want)
		s.markMoved(id)
		s.command[roomOffset] = byte(min(max(f.maxOpen-before, 0), int64(want)))
	}
	return int(s.command[roomOffset])
}

func (s *State) countOpen(id core.FirmID, change int64) {
	f := &s.firms[id]
	if f.open += change; f.maxOpen > 0 && s.ledger != nil {
		s.markMoved(id)
	}
}

func (s *State) markMoved(id core.FirmID) {
	if f := &s.firms[id]; !f.moved {
		f.moved = true
		s.moved = append(s.moved, id)
	}
}

func (s *State) settleLedger() {
	for _, id := range s.moved {
		f := &s.firms[id]
		if f.maxOpen > 0 {
			s.ledger.firms[id].open.Add(f.open - f.booked)
		}
		s.bookCredit(id)
		f.booked, f.moved = f.open, false
	}
	s.moved = s.moved[:0]
}
