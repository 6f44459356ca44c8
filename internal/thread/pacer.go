package thread

import (
	"runtime"
	"sync/atomic"
	"time"

	"github.com/curb/curb/hw"
)

const (
	// biteNanos is how long background work goes on before it naps.
	biteNanos = int64(100 * time.Microsecond)
	// swampedBiteNanos takes its place for swampedNanos after a call of Swamped.
	swampedBiteNanos = int64(time.Millisecond)
	swampedNanos     = int64(10 * time.Millisecond)
	// napLength, and the 50 µs that the kernel may add, let a loop answer what came in meanwhile.
	napLength = 20 * time.Microsecond
	// napsPerYield keeps a spell of work well inside the 10 ms after which Go's monitor thread takes
	// it for stuck. The monitor would then wake every 20 µs for some milliseconds.
	napsPerYield = 16
)

// Pacer makes background work take turns with a loop or a shard on the same CPU. Left to itself, the
// kernel lets a thread that has work run for milliseconds before the other gets the CPU back. Any
// goroutine may call it, but two that work at once fill each other's naps. The zero value never pauses.
type Pacer struct {
	on        atomic.Bool
	wokeNanos atomic.Int64 // when the last nap ended
	naps      atomic.Uint64
	// swampedUntil is when the last call of Swamped lapses.
	swampedUntil atomic.Int64
}

// Set turns the pauses on or off.
func (p *Pacer) Set(on bool) { p.on.Store(on) }

// Pause naps if the work has gone on for long enough. Call it after each small step.
func (p *Pacer) Pause() {
	if !p.on.Load() {
		return
	}
	now, bite, perYield := hw.Now(), biteNanos, uint64(napsPerYield)
	if now < p.swampedUntil.Load() {
		bite, perYield = swampedBiteNanos, napsPerYield/4
	}
	if now-p.wokeNanos.Load() >= bite {
		if p.naps.Add(1)%perYield == 0 {
			runtime.Gosched()
		}
		Nap(napLength)
		p.wokeNanos.Store(hw.Now())
	}
}

// Swamped says that requests have long been coming faster than a loop can take them. Their wait is then
// in the queue, and it is shorter if less of the CPU goes on changing threads.
func (p *Pacer) Swamped() { p.swampedUntil.Store(hw.Now() + swampedNanos) }
