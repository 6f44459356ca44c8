package perf

import (
	"context"
	"encoding/json"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/curb/curb/hw"
)

func TestJitterCountsPlantedPauses(t *testing.T) {
	var now, reads int64
	got := watchClock(func() int64 {
		if reads++; reads == 10 || reads == 20 {
			now += 49_900
		}
		now += 100
		return now
	}, time.Millisecond)
	if got.Pauses.Count != 2 || got.LostNanos != 100_000 || got.DurationNanos != 1e6 {
		t.Errorf("%+v", got)
	}
}

func TestMatrixSamplesALargeMachine(t *testing.T) {
	var topology hw.Topology // 2 sockets, 32 L3 groups, 256 cores with SMT
	for id := range 512 {
		core := id % 256
		topology.CPUs = append(topology.CPUs, hw.CPU{ID: id, Core: core, L3: core &^ 7, Socket: core / 128, Allowed: true})
	}
	cpus := matrixCPUs(topology, []int{9, 10})
	for _, want := range []int{9, 10, 265, 0, 128, 136} {
		if len(cpus) != maxMatrixCPUs || !slices.Contains(cpus, want) {
			t.Fatalf("want %d among %d CPUs, got %v", want, maxMatrixCPUs, cpus)
		}
	}
}

func TestRallyEndsWithoutAnAnswer(t *testing.T) {
	if nanos := new(rally).serve(time.Millisecond); nanos != 0 {
		t.Errorf("timed %d ns with nobody at the other end", nanos)
	}
}

func TestRefusedCPUsAreReported(t *testing.T) {
	_, matrixErr := measureCoreLatency(t.Context(), []int{-1, hw.SystemTopology().Allowed()[0]}, time.Millisecond)
	jitter, jitterErr := measureJitter(t.Context(), []int{-1}, 1, time.Millisecond)
	if matrixErr == nil || jitterErr == nil || len(jitter) != 0 {
		t.Errorf("errors %v and %v, jitter %v", matrixErr, jitterErr, jitter)
	}
}

func TestMeasureMachineStopsWithItsContext(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if r := MeasureMachine(ctx, 1, 1, time.Hour); len(r.Jitter) != 0 || len(r.Notes) == 0 {
		t.Errorf("jitter %v, notes %v", r.Jitter, r.Notes)
	}
}

func TestMachineReportSurvivesJSON(t *testing.T) {
	r := MeasureMachine(t.Context(), 1, 1, 200*time.Millisecond)
	if len(r.Notes) == 0 && len(r.Jitter) != len(r.Machine.Topology.Allowed()) {
		t.Errorf("jitter for %d CPUs, and no note says why", len(r.Jitter))
	}
	data, err := json.Marshal(r)
	if err != nil {
		t.Fatal(err)
	}
	var decoded MachineReport
	var before, after strings.Builder
	if json.Unmarshal(data, &decoded) != nil || r.WriteText(&before) != nil || decoded.WriteText(&after) != nil || before.String() != after.String() {
		t.Fatalf("before:\n%s\nafter:\n%s", &before, &after)
	}
	for _, want := range []string{"Caches", "NUMA", "Invariant TSC", "C-states", "IRQ affinity", "shard 0", "Findings"} {
		if !strings.Contains(before.String(), want) {
			t.Errorf("the text lacks %q", want)
		}
	}
	t.Log("\n" + before.String())
}
