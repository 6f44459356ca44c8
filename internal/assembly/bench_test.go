package assembly_test

import (
	"fmt"
	"math"
	"runtime"
	"testing"
	"time"

	"github.com/curb/curb/internal/assembly"
	"github.com/curb/curb/internal/faultsim"
	"github.com/curb/curb/internal/journal"
)

// onDisk returns a server's sizes on a real directory.
func onDisk(b *testing.B, shards int) assembly.Config {
	dir := must(journal.OpenDir(b.TempDir()))
	b.Cleanup(func() { _ = dir.Close() })
	config := faultsim.Config(parse(loadVenue), dir, 1, shards)
	config.Sizes, config.Serial = assembly.Sizes{}, false
	return config
}

// BenchmarkRecovery times all of a start after a kill, with no snapshot to help
// and the files in the page cache.
func BenchmarkRecovery(b *testing.B) {
	for _, shards := range []int{1, 2} {
		for _, commands := range []int{500_000, 5_000_000} {
			b.Run(fmt.Sprintf("shards=%d/commands=%d", shards, commands), func(b *testing.B) {
				config := onDisk(b, shards)
				e := must(assembly.Open(config))
				newLoad(e, 10_000).run(e, commands)
				must(0, e.Commit())
				for b.Loop() {
					b.StopTimer()
					e.Abandon()
					runtime.GC()
					b.StartTimer()
					e = must(assembly.Open(config))
				}
				e.Abandon()
				b.ReportMetric(float64(commands*b.N)/b.Elapsed().Seconds(), "commands/s")
			})
		}
	}
}

// BenchmarkSnapshotStall reports the longest that one step of a busy shard takes
// while another goroutine saves a book of 200,000 orders' depth, and the same over
// as long a time with no snapshot.
func BenchmarkSnapshotStall(b *testing.B) {
	e := must(assembly.Open(onDisk(b, 1)))
	defer e.Abandon()
	l := newLoad(e, 200_000)
	l.run(e, 200_000)
	longestStep := func(meanwhile func()) (longest time.Duration) {
		done := make(chan struct{})
		go func() { defer close(done); meanwhile() }()
		for {
			l.queue(2)
			l.pipe.Deliver(math.MaxInt)
			e.Loops[0].Send()
			started := time.Now()
			e.Workers[0].Step()
			longest = max(longest, time.Since(started))
			must(0, e.Settle())
			select {
			case <-done:
				return longest
			default:
			}
		}
	}
	var during, without, saving time.Duration
	for b.Loop() {
		started := time.Now()
		during = max(during, longestStep(func() { must(0, e.Snapshot(func() error { runtime.Gosched(); return nil })) }))
		took := time.Since(started)
		saving, without = saving+took, max(without, longestStep(func() { time.Sleep(took) }))
	}
	b.ReportMetric(float64(during.Microseconds()), "stall-µs")
	b.ReportMetric(float64(without.Microseconds()), "baseline-µs")
	b.ReportMetric(float64(saving.Milliseconds())/float64(b.N), "snapshot-ms")
}
