package shard

import (
	"hash/crc32"

	"github.com/curb/curb/internal/command"
	"github.com/curb/curb/internal/journal"
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// Summer is an Output that adds up the checksums of the replies that it passes on.
// A standby compares its sum with the primary's, to find out at once if it has
// diverged. The difference of two sums covers just the replies between them, so any
// stretch of a journal can be checked. Only its State's thread may use it.
type Summer struct {
	command.Output
	Sum uint32
}

// Commit implements Output. A probe is in no journal, so its answer is left out.
func (s *Summer) Commit(r command.Reply) {
	if r.Lane() != command.ProbeAnswer {
		mark := r.Mark()
		place := uint32(mark.Command)*0x9e3779b1 ^ mark.Index<<18 ^ uint32(r.Lane())<<16 ^ uint32(r.Session())
		s.Sum += crc32.Update(place, castagnoli, r.Payload())
	}
	s.Output.Commit(r)
}

// SumReplies makes Checkpoint work. Call it before the worker's thread starts.
func (w *Worker) SumReplies() {
	w.summer.Output = w
	w.State.SetOutput(&w.summer)
	w.noteCheckpoint()
}

// noteCheckpoint packs the sum with the low bits of Finished, so that one load
// gets a pair that belongs together.
func (w *Worker) noteCheckpoint() {
	if w.summer.Output != nil {
		w.checkpoint.Store(w.finished.Load()>>3<<32 | uint64(w.summer.Sum))
	}
}

// Checkpoint returns a recent value of Finished, and the sum of the replies up
// to there. Any thread may call it.
func (w *Worker) Checkpoint() (journal.Position, uint32) {
	packed := w.checkpoint.Load()
	finished := w.Finished()
	since := uint32(finished>>3) - uint32(packed>>32)
	return finished - journal.Position(since)<<3, uint32(packed)
}
