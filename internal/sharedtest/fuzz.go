package sharedtest

import (
	"flag"
	"runtime/debug"
	"testing"
)

// HurryFuzzing is for a fuzz target that builds a whole shard or venue for each input. Go spends up to
// a minute shortening every input that reaches new code, and at such a target's pace it then does
// little else. A -fuzzminimizetime on the command line still applies.
func HurryFuzzing(f *testing.F) {
	const name, tries = "test.fuzzminimizetime", "10x"
	given := false
	flag.Visit(func(set *flag.Flag) { given = given || set.Name == name })
	if !given {
		if err := flag.Lookup(name).Value.Set(tries); err != nil {
			f.Fatal(err)
		}
	}
	// The heap is small and its turnover large.
	usual := debug.SetGCPercent(800)
	f.Cleanup(func() { debug.SetGCPercent(usual) })
}
