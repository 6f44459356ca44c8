package perf

import (
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/HdrHistogram/hdrhistogram-go"
)

// Stage is one timed part of a message's way through the venue.
type Stage uint8

const (
	// RingWait runs from a command's entry into a ring until its shard takes it.
	RingWait Stage = iota
	// Match is the time that a shard spends on a command.
	Match
	// ReadToWrite runs from reading a request to writing its reply.
	ReadToWrite
	// StageCount is the number of stages.
	StageCount
)

// String returns "ring_wait", "match" or "read_to_write".
func (s Stage) String() string {
	if s >= StageCount {
		return fmt.Sprintf("Stage(%d)", uint8(s))
	}
	return [StageCount]string{"ring_wait", "match", "read_to_write"}[s]
}

type stageHistograms = [StageCount]*hdrhistogram.Histogram

func newStageHistograms() (set stageHistograms) {
	for stage := range set {
		set[stage] = NewHistogram()
	}
	return set
}

// Snapshot is a copy of one thread's histograms. It belongs to the caller.
type Snapshot struct {
	Thread string
	CPU    int // negative if the thread is not pinned
	Stages [StageCount]*hdrhistogram.Histogram
}

// Recorder holds one thread's latency histograms. Only that thread may call
// Begin, Record and End, which never allocate, lock or wait. Any other
// goroutine may call the rest.
//
// It is a writer-reader phaser for one writer: the owner fills one of two sets
// of histograms, and a reader switches the sets, waits for the batch in
// progress to end, and empties the set that is now idle into the totals.
type Recorder struct {
	_       [128]byte     // keeps other threads' data off the owner's lines
	edges   atomic.Uint64 // calls of Begin and End: odd inside a batch
	active  atomic.Uint32 // the set for the next batch
	current *[StageCount]tally
	sets    *[2][StageCount]tally
	_       [128]byte

	thread  string
	cpu     atomic.Int64
	readers sync.Mutex // guards totals and the idle set; the owner never takes it
	totals  stageHistograms
}

// NewRecorder returns a recorder for the named thread. A negative cpu means
// that the thread is not pinned.
func NewRecorder(thread string, cpu int) *Recorder {
	r := &Recorder{thread: thread, totals: newStageHistograms()}
	r.sets = new([2][StageCount]tally)
	for set := range r.sets {
		for stage := range StageCount { // writing to them now spares the owner their page faults
			r.sets[set][stage].drainInto(r.totals[stage])
		}
	}
	r.SetCPU(cpu)
	return r
}

// SetCPU corrects the CPU label, for a thread that was refused its CPU. Any
// thread may call it.
func (r *Recorder) SetCPU(cpu int) { r.cpu.Store(int64(cpu)) }

// Begin opens a batch. Readers wait for End, so the owner must not sleep or
// read its own recorder in between. Batches do not nest.
func (r *Recorder) Begin() {
	if r.edges.Add(1)&1 == 0 {
		panic("perf: Begin inside a batch")
	}
	r.current = &r.sets[r.active.Load()&1]
}

// Record counts a latency count times. Call it between Begin and End. Values
// below 0 or above [MaxNanos] count as those limits.
func (r *Recorder) Record(stage Stage, nanos, count int64) {
	r.current[stage].add(nanos, count)
}

// End closes the batch.
func (r *Recorder) End() {
	r.current = nil
	if r.edges.Add(1)&1 != 0 {
		panic("perf: End outside a batch")
	}
}

// Cumulative returns everything recorded in the batches that have ended.
func (r *Recorder) Cumulative() Snapshot {
	snapshot := Snapshot{Thread: r.thread, CPU: int(r.cpu.Load()), Stages: newStageHistograms()}
	r.readers.Lock()
	defer r.readers.Unlock()

	idle := r.active.Load()
	r.active.Store(idle ^ 1)
	// A batch that begins after this load sees the switch.
	for edges := r.edges.Load(); edges&1 == 1 && r.edges.Load() == edges; {
		time.Sleep(10 * time.Microsecond)
	}
	for stage := range StageCount {
		r.sets[idle][stage].drainInto(r.totals[stage])
		snapshot.Stages[stage].Merge(r.totals[stage])
	}
	return snapshot
}

// IntervalReader reads a recorder in intervals. One goroutine may call it, and
// it has no effect on what other readers see.
type IntervalReader struct {
	recorder *Recorder
	seen     Snapshot
}

// NewIntervalReader returns a reader whose first interval starts now.
func (r *Recorder) NewIntervalReader() *IntervalReader {
	return &IntervalReader{recorder: r, seen: r.Cumulative()}
}

// Next returns what was recorded since the last call.
func (i *IntervalReader) Next() Snapshot {
	now := i.recorder.Cumulative()
	interval := now
	for stage, h := range now.Stages {
		difference := h.Export()
		for bucket, count := range i.seen.Stages[stage].Export().Counts {
			difference.Counts[bucket] -= count
		}
		interval.Stages[stage] = hdrhistogram.Import(difference)
	}
	i.seen = now
	return interval
}
