package faultsim

import (
	"flag"
	"reflect"
	"runtime/debug"
	"slices"
	"testing"

	"github.com/curb/curb/core"
)

var (
	seeds     = flag.Uint64("seeds", defaultSeeds(), "how many seeds to simulate")
	firstSeed = flag.Uint64("seed", 1, "the first of them")
)

func defaultSeeds() uint64 {
	if info, ok := debug.ReadBuildInfo(); ok && slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"}) {
		return 8
	}
	return 120
}

func TestSeeds(t *testing.T) {
	const maxFailures, enoughSeeds = 5, 20
	// The heap is tiny and its turnover large.
	defer debug.SetGCPercent(debug.SetGCPercent(800))
	met, failures := map[string]int{}, 0
	for seed := *firstSeed; seed < *firstSeed+*seeds && failures < maxFailures; seed++ {
		r, err := Run(seed)
		if err != nil {
			failures++
			t.Errorf("go test ./internal/faultsim -run Seeds -seed %d -seeds 1\n%v", seed, err)
			continue
		}
		for _, phase := range []string{"trading", "recovery", "snapshot", "close", "new day"} {
			met["crashes in "+phase] += r.Crashes[phase]
		}
		for kind := core.Trade; kind <= core.Breach; kind++ {
			met[kind.String()+" events"] += r.Events[kind]
		}
		for what, count := range map[string]int{
			"requests": r.Requests, "replies": r.Replies, "fills": r.Fills, "power losses": r.PowerLosses, "full disks": r.FullDisks,
			"failed syncs": r.FailedSyncs, "half-closes": r.HalfCloses,
			"full rings": r.Waits, "hang-ups": r.HangUps, "dropped segments": r.DroppedSegments, "listings": r.Listings,
			"new days": r.Days, "restarts during a CUBE": r.RecoveredCubes,
		} {
			met[what] += count
		}
	}
	t.Log(met)
	for what, count := range met {
		if count == 0 && *seeds >= enoughSeeds && failures == 0 {
			t.Errorf("no seed met any %s", what)
		}
	}
}

func TestSeedRepeats(t *testing.T) {
	for seed := range uint64(3) {
		first, err1 := Run(seed)
		second, err2 := Run(seed)
		if err1 != nil || err2 != nil || !reflect.DeepEqual(first, second) {
			t.Errorf("seed %d ran two ways (errors: %v, %v)", seed, err1, err2)
		}
	}
}
