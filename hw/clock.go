package hw

import (
	"math"
	"math/bits"
	"sync"
	"time"
)

// Clock is a monotonic clock in nanoseconds that is cheap enough to read for
// every message. Any thread may call it.
//
// Readings compare across cores but not across processes. The rate is good to
// some tens of parts per million, so use it for intervals and not for the time
// of day.
type Clock struct {
	nanosPerTick uint64 // fixed point with scaleBits of fraction; 0 without a counter
	originTicks  uint64
	origin       time.Time
}

const scaleBits = 32

var systemClock = sync.OnceValue(func() *Clock { return newClock(counterHertz()) })

// SystemClock returns the process's clock. The first call may take about 3 ms
// to calibrate it, so make that call at start-up.
func SystemClock() *Clock { return systemClock() }

// Now is short for SystemClock().Now().
func Now() int64 { return systemClock().Now() }

// newClock starts a clock one second after its origin, so that callers can use
// 0 for "no reading". With a rate below 1 MHz it uses the runtime's clock.
func newClock(hertz uint64) *Clock {
	c := &Clock{origin: time.Now().Add(-time.Second)}
	if hertz >= 1e6 {
		c.nanosPerTick = 1e9 << scaleBits / hertz
		c.originTicks = readCounter() - hertz
	}
	return c
}

// Now returns the nanoseconds since an arbitrary moment; always more than 0.
func (c *Clock) Now() int64 {
	if c.nanosPerTick == 0 {
		return int64(time.Since(c.origin))
	}
	return scale(readCounter()-c.originTicks, c.nanosPerTick)
}

// Glance is Now without waiting for the instructions before it to finish, so
// that it costs less. A reading may be early by as long as a cache miss takes.
func (c *Clock) Glance() int64 {
	if c.nanosPerTick == 0 {
		return c.Now()
	}
	return scale(glanceAtCounter()-c.originTicks, c.nanosPerTick)
}

// scale keeps all 128 bits of the product, so it lasts for centuries.
func scale(ticks, nanosPerTick uint64) int64 {
	high, low := bits.Mul64(ticks, nanosPerTick)
	return int64(high<<(64-scaleBits) | low>>scaleBits)
}

// Source names what the clock reads: "rdtsc", "cntvct" or "runtime".
func (c *Clock) Source() string {
	if c.nanosPerTick == 0 {
		return "runtime"
	}
	return counterName
}

// calibrate measures the counter's rate against the runtime's clock. It
// returns 0 if the counter does not advance.
func calibrate() uint64 {
	origin := time.Now()
	startTicks, start := readBoth(origin)
	time.Sleep(2 * time.Millisecond)
	endTicks, end := readBoth(origin)
	if endTicks <= startTicks || end <= start {
		return 0
	}
	return uint64(float64(endTicks-startTicks) / (end - start).Seconds())
}

// readBoth reads the two clocks at one moment. It keeps the tightest of
// several tries, which leaves out any that an interrupt stretched.
func readBoth(origin time.Time) (ticks uint64, elapsed time.Duration) {
	tightest := uint64(math.MaxUint64)
	for range 32 {
		before := readCounter()
		now := time.Since(origin)
		if width := readCounter() - before; width < tightest {
			tightest, ticks, elapsed = width, before+width/2, now
		}
	}
	return ticks, elapsed
}
