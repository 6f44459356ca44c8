package thread

import (
	"sync/atomic"
	"time"

	"github.com/curb/curb/hw"
)

const (
	// biteNanos is how long background work goes on before it naps.
	biteNanos = int64(100 * time.Microsecond)
	// napLength, and the 50 µs that the kernel may add, let a loop answer what came in meanwhile.
	napLength = 20 * time.Microsecond
)

// Pacer makes background work take turns with a loop or a shard on the same CPU. Left to itself, the
// kernel lets a thread that has work run for milliseconds before the other gets the CPU back. Any
// goroutine may call it. The zero value never pauses.
type Pacer struct {
	on        atomic.Bool
	wokeNanos atomic.Int64 // when the last nap ended
}

// Set turns the pauses on or off.
func (p *Pacer) Set(on bool) { p.on.Store(on) }

// Pause naps if the work has gone on for long enough. Call it after each small step.
func (p *Pacer) Pause() {
	if p.on.Load() && hw.Now()-p.wokeNanos.Load() >= biteNanos {
		Nap(napLength)
		p.wokeNanos.Store(hw.Now())
	}
}
