package ring

import "sync/atomic"

const (
	awake  = 0
	asleep = 1
)

// Bell wakes one thread that its [Idler] has parked. Any number of threads
// may ring it. The zero value is ready to use.
type Bell struct {
	state uint32 // the futex word
	_     [lineBytes - 4]byte
}

// Ring wakes the thread if it is asleep or about to be, and otherwise costs
// one load. Call it after Publish, Release or another atomic store that gives
// the thread work.
func (b *Bell) Ring() {
	if atomic.LoadUint32(&b.state) != awake {
		b.wake()
	}
}

//go:noinline
func (b *Bell) wake() {
	if atomic.SwapUint32(&b.state, awake) != awake {
		wakeWord(&b.state)
	}
}
