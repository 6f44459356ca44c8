package perf

import (
	"math/bits"

	"github.com/HdrHistogram/hdrhistogram-go"
)

// tally counts latencies in the same buckets as NewHistogram's, for a thread that records several for
// each request. A histogram's own method takes about ninety instructions, and this takes fifteen.
//
// A bucket keeps the top eight bits of a value. So each doubling beyond 256 ns has 128 buckets.
type tally [1 << 12]int64

const (
	keptBits           = 8
	bucketsPerDoubling = 1 << (keptBits - 1)
)

func (t *tally) add(nanos, count int64) {
	value := uint64(min(max(nanos, 0), MaxNanos))
	dropped := uint(bits.Len64(value|(1<<keptBits-1))-keptBits) & 63
	t[(uint64(dropped)*bucketsPerDoubling+value>>dropped)%uint64(len(t))] += max(count, 0)
}

// drainInto moves the counts to a histogram.
func (t *tally) drainInto(h *hdrhistogram.Histogram) {
	for bucket := range t {
		dropped := max(bucket/bucketsPerDoubling-1, 0)
		RecordClamped(h, int64(bucket-dropped*bucketsPerDoubling)<<dropped, t[bucket])
		t[bucket] = 0
	}
}
