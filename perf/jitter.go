package perf

import (
	"cmp"
	"context"
	"slices"
	"sync"
	"time"

	"github.com/curb/curb/hw"
	"github.com/curb/curb/pin"
)

// pauseNanos is the shortest gap between two clock readings that counts as a pause.
const pauseNanos = 1000

// Jitter is what interrupted a thread that did nothing but read the clock on
// one CPU. It includes the Go runtime's preemption, which a shard meets too.
type Jitter struct {
	CPU           int   `json:"cpu"`
	DurationNanos int64 `json:"duration_ns"`
	// LostNanos is the sum of the pauses.
	LostNanos int64 `json:"lost_ns"`
	// Pauses summarizes the gaps of 1 µs or more.
	Pauses Summary `json:"pauses"`
}

// measureJitter watches the CPUs, atOnce at a time, within about budget. It
// leaves out a CPU that is refused, and returns the first such error.
func measureJitter(ctx context.Context, cpus []int, atOnce int, budget time.Duration) ([]Jitter, error) {
	waves := max((len(cpus)+atOnce-1)/atOnce, 1)
	ctx, cancel := context.WithTimeout(ctx, 2*budget+time.Second)
	defer cancel()
	var results []Jitter
	var refusal error
	for wave := range slices.Chunk(cpus, atOnce) {
		if ctx.Err() != nil {
			break
		}
		found, errs := make([]Jitter, len(wave)), make([]error, len(wave))
		var watchers sync.WaitGroup
		for i, cpu := range wave {
			watchers.Go(func() { found[i], errs[i] = watchCPU(cpu, budget/time.Duration(waves)) })
		}
		watchers.Wait()
		for i, err := range errs {
			if refusal = cmp.Or(refusal, err); err == nil {
				results = append(results, found[i])
			}
		}
	}
	return results, refusal
}

func watchCPU(cpu int, duration time.Duration) (Jitter, error) {
	undo, err := pin.Thread(cpu)
	defer undo()
	if err != nil {
		return Jitter{}, err
	}
	jitter := watchClock(hw.SystemClock().Now, duration)
	jitter.CPU = cpu
	return jitter, nil
}

func watchClock(now func() int64, duration time.Duration) Jitter {
	pauses := NewHistogram()
	pauses.Reset() // touches its pages, whose faults would count as pauses
	var lost int64
	start := now()
	last := start
	for last-start < int64(duration) {
		reading := now()
		if gap := reading - last; gap >= pauseNanos {
			RecordClamped(pauses, gap, 1)
			lost += gap
		}
		last = reading
	}
	return Jitter{DurationNanos: last - start, LostNanos: lost, Pauses: Summarize(pauses)}
}
