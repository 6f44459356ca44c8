package ring

import (
	"fmt"
	"sync/atomic"
	"time"
)

// Policy says what a thread does when it has no work.
type Policy uint8

const (
	// Park spins briefly, then sleeps until the bell rings. It is the default.
	Park Policy = iota
	// Yield offers the core to other threads between polls.
	Yield
	// Spin polls without a break. It is for dedicated cores.
	Spin
)

var policyNames = [...]string{Park: "park", Yield: "yield", Spin: "spin"}

// String returns "park", "yield" or "spin".
func (p Policy) String() string {
	if int(p) < len(policyNames) {
		return policyNames[p]
	}
	return fmt.Sprintf("Policy(%d)", uint8(p))
}

// MarshalText returns the policy's name.
func (p Policy) MarshalText() ([]byte, error) {
	if int(p) >= len(policyNames) {
		return nil, fmt.Errorf("unknown idle policy %d", uint8(p))
	}
	return []byte(policyNames[p]), nil
}

// UnmarshalText sets the policy from its name.
func (p *Policy) UnmarshalText(text []byte) error {
	for policy, name := range policyNames {
		if name == string(text) {
			*p = Policy(policy)
			return nil
		}
	}
	return fmt.Errorf("unknown idle policy %q: want spin, yield or park", text)
}

const (
	// DefaultSpin outlasts the gap in request-and-reply traffic, so that a
	// thread serving it never sleeps.
	DefaultSpin = 200 * time.Microsecond
	// DefaultTimeout is the longest sleep of a parked thread.
	DefaultTimeout = 10 * time.Millisecond

	// pollsPerClockRead keeps the clock out of short waits.
	pollsPerClockRead = 64
)

// Idler applies a policy to one thread's loop. Only that thread may call it.
//
//	for running.Load() {
//		idler.Idle(step())
//	}
type Idler struct {
	_ padding
	// SpinFor is how long Park spins before it sleeps. Set it to 0 where the
	// thread shares its core.
	SpinFor time.Duration
	// Timeout is the longest that Park sleeps in one call.
	Timeout time.Duration

	policy    Policy
	armed     bool // the bell has been set to asleep since the last work
	bell      *Bell
	polls     uint64 // empty polls since the last work
	origin    time.Time
	spinStart time.Duration // since origin
	_         padding
}

// NewIdler returns an idler with [DefaultSpin] and [DefaultTimeout]. A bell
// serves one idler. With a nil bell, only the timeout ends a sleep.
func NewIdler(policy Policy, bell *Bell) *Idler {
	if bell == nil {
		bell = new(Bell)
	}
	return &Idler{SpinFor: DefaultSpin, Timeout: DefaultTimeout, policy: policy, bell: bell, origin: time.Now()}
}

// Idle takes the result of one poll of all the thread's sources, and waits as
// the policy says if that found no work. Poll them all again after each call:
// that is what rules out a lost wake-up.
func (i *Idler) Idle(worked bool) {
	if worked {
		i.polls = 0
		if i.armed {
			i.armed = false
			atomic.StoreUint32(&i.bell.state, awake)
		}
		return
	}
	i.wait()
}

func (i *Idler) wait() {
	switch {
	case i.policy == Yield:
		yieldThread()
	case i.policy == Spin || !i.armed && i.keepSpinning():
		Pause()
	case !i.armed || atomic.LoadUint32(&i.bell.state) != asleep:
		// Announce the sleep, and let the caller poll once more. Either that
		// poll sees a producer's work, or the producer sees this store.
		i.armed = true
		atomic.StoreUint32(&i.bell.state, asleep)
	default:
		waitWord(&i.bell.state, asleep, max(i.Timeout, 0))
	}
}

func (i *Idler) keepSpinning() bool {
	if i.SpinFor <= 0 {
		return false
	}
	i.polls++
	if i.polls%pollsPerClockRead != 0 {
		return true
	}
	now := time.Since(i.origin)
	if i.polls == pollsPerClockRead {
		i.spinStart = now
	}
	return now-i.spinStart < i.SpinFor
}
