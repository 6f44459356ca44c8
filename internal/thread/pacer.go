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
}

// Set turns the pauses on or off.
func (p *Pacer) Set(on bool) { p.on.Store(on) }

// Pause naps if the work has gone on for long enough. Call it after each small step.
func (p *Pacer) Pause() {
	if p.on.Load() && hw.Now()-p.wokeNanos.Load() >= biteNanos {
		if p.naps.Add(1)%napsPerYield == 0 {
			runtime.Gosched()
		}
		Nap(napLength)
		p.wokeNanos.Store(hw.Now())
	}
}
