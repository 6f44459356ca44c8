package perf

import (
	"context"
	"runtime"
	"slices"
	"time"

	"github.com/curb/curb/hw"
	"github.com/curb/curb/pin"
)

// MachineReport is a machine's description, its measurements, and the advice
// that follows for one number of loops and shards.
type MachineReport struct {
	Machine hw.Machine `json:"machine"`
	// Clock is what timestamps are read from; see [hw.Clock.Source].
	Clock       string        `json:"clock"`
	CoreLatency CoreLatency   `json:"core_latency"`
	Jitter      []Jitter      `json:"jitter"`
	Placement   pin.Placement `json:"placement"`
	Findings    []hw.Finding  `json:"findings"`
	// Notes says what could not be measured, and why.
	Notes []string `json:"notes,omitempty"`
}

// MeasureMachine describes and measures this machine, and changes none of its
// settings. It takes about budget however many CPUs there are, and loads them
// fully meanwhile; a budget of 0 skips the measurements. The latency matrix
// covers at most 24 CPUs, spread over the L3 groups. If ctx ends, the report
// holds what was measured by then.
func MeasureMachine(ctx context.Context, loops, shards int, budget time.Duration) MachineReport {
	machine := hw.Describe()
	r := MachineReport{
		Machine:   machine,
		Clock:     hw.SystemClock().Source(),
		Placement: pin.Plan(machine.Topology, loops, shards),
	}
	hot := seatCPUs(slices.Concat(r.Placement.Shards, r.Placement.Loops))
	r.Findings = hw.Findings(machine, hot)
	if budget > 0 {
		r.measure(ctx, hot, budget)
	}
	return r
}

func (r *MachineReport) measure(ctx context.Context, hot []int, budget time.Duration) {
	topology := r.Machine.Topology
	cpus := topology.Allowed()
	// Leave half the CPUs to the rest of the system, and stay inside the quota.
	atOnce := max(len(cpus)/2, 1)
	if quota := topology.QuotaMilliCPUs; quota > 0 {
		atOnce = max(min(atOnce, quota/1000), 1)
	}
	if procs := runtime.GOMAXPROCS(0); procs < atOnce+2 {
		runtime.GOMAXPROCS(atOnce + 2)
		defer runtime.GOMAXPROCS(procs)
	}

	var err error
	if r.CoreLatency, err = measureCoreLatency(ctx, matrixCPUs(topology, hot), budget/2); err != nil {
		r.Notes = append(r.Notes, "Core-to-core latency is incomplete: "+err.Error()+".")
	}
	if r.Jitter, err = measureJitter(ctx, cpus, atOnce, budget/2); err != nil {
		r.Notes = append(r.Notes, "Jitter is incomplete: "+err.Error()+".")
	} else if len(r.Jitter) < len(cpus) {
		r.Notes = append(r.Notes, "Measuring stopped before it reached every CPU.")
	}
}

func seatCPUs(seats []pin.Seat) []int {
	cpus := make([]int, len(seats))
	for i, seat := range seats {
		cpus[i] = seat.CPU
	}
	return cpus
}
