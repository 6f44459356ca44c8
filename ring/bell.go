package ring

import (
	"fmt"
	"sync/atomic"
	"unsafe"
)

// BellSize is how many bytes of memory [BellAt] needs.
const BellSize = lineBytes

const (
	awake  = 0
	asleep = 1
)

// Bell wakes one thread that its [Idler] has parked. Any number of threads or
// processes may ring it. The zero value is ready to use.
type Bell struct {
	state uint32 // the futex word
	_     [BellSize - 4]byte
}

// BellAt returns the bell that lives in the first [BellSize] bytes of mem,
// which must be 4-byte aligned and may be shared between processes. Garbage
// there can cause a needless wake-up, or delay one until the idler's timeout.
func BellAt(mem []byte) (*Bell, error) {
	// unsafe: Bell holds no pointers, and mem is long enough and aligned.
	start := unsafe.Pointer(unsafe.SliceData(mem))
	if len(mem) < BellSize || uintptr(start)%4 != 0 {
		return nil, fmt.Errorf("ring: a bell needs %d bytes of 4-byte aligned memory", BellSize)
	}
	return (*Bell)(start), nil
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
