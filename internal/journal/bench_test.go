package journal_test

import (
	"fmt"
	"testing"

	"github.com/curb/curb/internal/journal"
)

// BenchmarkAppend counts the keeper's work as well, on the writer's thread.
func BenchmarkAppend(b *testing.B) {
	for _, n := range []int{150, 32 << 10} {
		b.Run(fmt.Sprint(n, "B"), func(b *testing.B) {
			woken, payload := false, record(0, n)
			log := create(b, realDir(b), journal.Options{Unhurried: true, Wake: func() { woken = true }})
			b.SetBytes(int64(n))
			for b.Loop() {
				if log.Commit(copy(log.Reserve(n), payload)); woken {
					woken = false
					check(b, log.Maintain())
				}
			}
			check(b, log.Close())
		})
	}
}

func BenchmarkInspect(b *testing.B) {
	for _, n := range []int{150, 32 << 10} {
		b.Run(fmt.Sprint(n, "B"), func(b *testing.B) {
			dir, payload := realDir(b), record(0, n)
			log := create(b, dir, journal.Options{Unhurried: true})
			for log.End() < 64<<20 {
				add(b, log, payload)
			}
			check(b, log.Close())
			b.SetBytes(int64(log.End()))
			for b.Loop() {
				in, err := inspect(b, dir)
				check(b, err)
				check(b, in.Close())
			}
		})
	}
}
