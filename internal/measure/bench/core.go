package bench

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/curb/curb/internal/memory"
	"github.com/curb/curb/perf"
)

// coreCost is the bytes that one of perf's workloads takes for each message, for each step of the
// scale, and for each of both. Package perf keeps its workloads to itself, so these are measured
// figures, which a test holds against real runs.
type coreCost struct{ perMessage, perScale, perBoth int64 }

// coreCosts has, by workload, what it takes in all and how much of that is pre-faulted slabs.
var coreCosts = map[string]struct{ all, slabs coreCost }{
	"shallow":        {coreCost{52, 0, 0}, coreCost{7, 0, 0}},
	"baseline":       {coreCost{38, 0, 0}, coreCost{}},
	"deep":           {coreCost{68, 0, 185}, coreCost{0, 0, 49}},
	"options-quotes": {coreCost{64, 62 << 20, 0}, coreCost{0, 30 << 20, 0}},
	"repricing":      {coreCost{64, 3 << 20, 0}, coreCost{0, 1 << 20, 0}},
	"equities":       {coreCost{64, 9 << 20, 0}, coreCost{0, 2 << 20, 0}},
	"repricing-idle": {coreCost{52, 9 << 20, 0}, coreCost{7, 3 << 20, 0}},
}

// coreNeed returns that of one workload.
func coreNeed(workload string, messages, scale int64) memory.Need {
	bytes := func(c coreCost) int64 { return c.perMessage*messages + c.perScale*scale + c.perBoth*messages*scale }
	all, slabs := bytes(coreCosts[workload].all), bytes(coreCosts[workload].slabs)
	// Beside its slabs a matcher has about as much again of working space, which it hardly touches.
	return memory.Need{Heap: all - slabs, Mapped: slabs, Touched: all - slabs}
}

// recordedNeed is at most that of a deep book with all of a recording's orders, and of its messages.
func recordedNeed(recording []perf.RecordedMessage, messages int64) memory.Need {
	if len(recording) == 0 {
		return memory.Need{}
	}
	var open, mostOpen int64
	for _, m := range recording {
		open += [...]int64{perf.RecordedAdd: 1, perf.RecordedCancel: -1}[m.Kind]
		mostOpen = max(mostOpen, open)
	}
	return coreNeed("deep", 2*mostOpen, 1).Plus(coreNeed("baseline", messages, 1))
}

// CheckCoreMemory refuses options that perf.BenchCore or perf.ExportCore has no memory for.
// Those that are out of range are left for them to refuse.
func CheckCoreMemory(o perf.CoreOptions) error {
	const usualMessages, mostScaledMessages, mostScale = 2_000_000, 30_000_000, 100
	messages, scale := int64(cmp.Or(o.Messages, usualMessages)), int64(cmp.Or(o.Scale, 1))
	if scale < 1 || scale > mostScale || messages < 1 || messages > mostScaledMessages/scale {
		return nil
	}
	// The workloads run in turn, and each uses the memory of the last again.
	var largest string
	var need memory.Need
	for _, name := range perf.CoreWorkloads() {
		if n := coreNeed(name, messages, scale); n.Total() > need.Total() && (len(o.Workloads) == 0 || slices.Contains(o.Workloads, name)) {
			largest, need = name, n
		}
	}
	if n := recordedNeed(o.Recorded, messages); n.Total() > need.Total() {
		largest, need = perf.RecordedWorkload, n
	}
	if err := memory.Check(need); err != nil {
		return fmt.Errorf("the workload %s %w: lower --messages or --scale", largest, err)
	}
	return nil
}
