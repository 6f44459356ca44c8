package client

import (
	"fmt"
	"math"

	"github.com/curb/curb/wire/pillar"
)

// history keeps the latest flushed frames for resending. It fills one segment
// and then overwrites the other, so keeping a batch is a single copy. Its user
// holds Client.flushing.
type history struct {
	older, newer segment
	keepBytes    int
	nextSeq      uint64 // of the first message not yet flushed
}

type segment struct {
	firstSeq uint64
	frames   []byte
}

func newHistory(keepBytes int) history {
	// Room beyond keepBytes takes the batch that crosses it, and what is flushed
	// while disconnected.
	capacity := 2*keepBytes + sendBufferBytes
	return history{
		older:     segment{frames: prefaulted(keepBytes, capacity)},
		newer:     segment{frames: prefaulted(keepBytes, capacity)},
		keepBytes: keepBytes,
	}
}

func (h *history) startAt(seq uint64) {
	h.older.firstSeq, h.newer.firstSeq, h.nextSeq = seq, seq, seq
}

// keep adds a batch that ends before nextSeq. While disconnected it forgets
// nothing, since the gateway may lack any of it, and reports false when full.
func (h *history) keep(batch []byte, nextSeq uint64, connected bool) bool {
	if connected && len(h.newer.frames) >= h.keepBytes {
		h.older, h.newer = h.newer, segment{firstSeq: h.nextSeq, frames: h.older.frames[:0]}
	}
	if len(batch) > cap(h.newer.frames)-len(h.newer.frames) {
		return false
	}
	h.newer.frames = append(h.newer.frames, batch...)
	h.nextSeq = nextSeq
	return true
}

// since returns the frames from seq on, in two parts.
func (h *history) since(seq uint64) (older, newer []byte, err error) {
	switch {
	case seq > h.nextSeq:
		return nil, nil, fmt.Errorf("%w: the gateway expects TG message %d but our next is %d, so another connection has written to the stream",
			ErrCannotResume, seq, h.nextSeq)
	case seq < h.older.firstSeq:
		return nil, nil, fmt.Errorf("%w: the gateway expects TG message %d but the resend buffer (Config.ResendBytes) starts at %d",
			ErrCannotResume, seq, h.older.firstSeq)
	}
	return h.older.since(seq), h.newer.since(seq), nil
}

func (s *segment) since(seq uint64) []byte {
	frames := s.frames
	for at := s.firstSeq; at < seq && len(frames) > 0; at++ {
		_, frames, _ = pillar.Split(frames, math.MaxUint16) // our own frames are well formed
	}
	return frames
}
