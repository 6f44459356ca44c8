package perf

import (
	"context"
	"errors"
	"math"
	"slices"
	"sync/atomic"
	"time"

	"github.com/curb/curb/hw"
	"github.com/curb/curb/pin"
)

const (
	// maxMatrixCPUs keeps the matrix readable and its pairs, 276, quick to time.
	maxMatrixCPUs = 24
	maxPairTime   = 50 * time.Millisecond
	// tripsPerSample spreads the cost of reading the clock.
	tripsPerSample = 32
	rallyOver      = math.MaxUint64
)

// CoreLatency is how long a write on one CPU takes to be seen on another: half
// the median round trip of one cache line.
type CoreLatency struct {
	CPUs []int `json:"cpus"`
	// Nanos is symmetric and indexed like CPUs. It is 0 on the diagonal and for
	// a pair that could not be timed.
	Nanos [][]int64 `json:"one_way_ns"`
}

// matrixCPUs picks the CPUs to time: the hot ones, one SMT sibling, and then
// one core from each L3 group in turn.
func matrixCPUs(topology hw.Topology, hot []int) []int {
	var picked []int
	pick := func(id int) {
		if id >= 0 && len(picked) < maxMatrixCPUs && !slices.Contains(picked, id) {
			picked = append(picked, id)
		}
	}
	for _, id := range hot {
		pick(id)
	}
	for _, cpu := range topology.CPUs {
		if cpu.Allowed && cpu.ID != cpu.Core && slices.Contains(picked, cpu.Core) {
			pick(cpu.ID)
			break
		}
	}
	// Within a turn the sockets alternate, so that a cut-off leaves out none.
	type place struct{ turn, inSocket, id int }
	var places []place
	inGroup, inSocket := map[int]int{}, map[int]int{}
	for _, cpu := range topology.CPUs {
		if cpu.Allowed {
			places = append(places, place{inGroup[cpu.L3], inSocket[cpu.Socket], cpu.ID})
			inGroup[cpu.L3]++
			inSocket[cpu.Socket]++
		}
	}
	slices.SortStableFunc(places, func(a, b place) int {
		return slices.Compare([]int{a.turn, a.inSocket}, []int{b.turn, b.inSocket})
	})
	for _, p := range places {
		pick(p.id)
	}
	slices.Sort(picked)
	return picked
}

// measureCoreLatency times every pair within about budget. It goes on past a
// CPU that is refused, and returns the first such error.
func measureCoreLatency(ctx context.Context, cpus []int, budget time.Duration) (CoreLatency, error) {
	result := CoreLatency{CPUs: cpus, Nanos: make([][]int64, len(cpus))}
	for i := range cpus {
		result.Nanos[i] = make([]int64, len(cpus))
	}
	pairTime := min(budget/time.Duration(max(len(cpus)*(len(cpus)-1)/2, 1)), maxPairTime)
	// On a busy machine, starting the threads can take longer than timing them.
	ctx, cancel := context.WithTimeout(ctx, 2*budget+time.Second)
	defer cancel()
	var refusal error
	for i := range cpus {
		for j := 0; j < i && ctx.Err() == nil; j++ {
			nanos, err := timePair(cpus[i], cpus[j], pairTime)
			result.Nanos[i][j], result.Nanos[j][i] = nanos, nanos
			if refusal == nil {
				refusal = err
			}
		}
	}
	return result, refusal
}

// rally is the cache line that two threads pass back and forth. The server
// writes odd numbers, and the other thread answers each with the next.
type rally struct {
	_    [128]byte
	ball atomic.Uint64
	_    [128]byte
}

func timePair(from, to int, duration time.Duration) (int64, error) {
	undo, err := pin.Thread(from)
	defer undo()
	if err != nil {
		return 0, err
	}
	r := new(rally)
	pinned, done := make(chan error, 1), make(chan struct{})
	go func() {
		defer close(done)
		undo, err := pin.Thread(to)
		defer undo()
		pinned <- err
		r.answer()
	}()
	defer func() {
		r.ball.Store(rallyOver)
		<-done
	}()
	if err := <-pinned; err != nil {
		return 0, err
	}
	if nanos := r.serve(duration); nanos > 0 {
		return nanos, nil
	}
	return 0, errors.New("some CPUs were too busy to time")
}

func (r *rally) answer() {
	for ball := uint64(1); ; ball += 2 {
		seen := r.ball.Load()
		for ; seen < ball; seen = r.ball.Load() {
		}
		// A plain store could overwrite rallyOver.
		if seen == rallyOver || !r.ball.CompareAndSwap(ball, ball+1) {
			return
		}
	}
}

// serve returns the median one-way time, or 0 if no sample finished.
func (r *rally) serve(duration time.Duration) int64 {
	clock, samples := hw.SystemClock(), NewHistogram()
	deadline := clock.Now() + int64(duration)
	ball := uint64(1)
timing:
	for start := clock.Now(); start < deadline; start = clock.Now() {
		for range tripsPerSample {
			r.ball.Store(ball)
			for polls := uint16(1); r.ball.Load() == ball; polls++ {
				if polls == 0 && clock.Now() > deadline {
					break timing
				}
			}
			ball += 2
		}
		RecordClamped(samples, (clock.Now()-start)/(2*tripsPerSample), 1)
	}
	return Summarize(samples).P50Nanos
}
