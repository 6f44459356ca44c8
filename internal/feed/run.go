package feed

import (
	"slices"
	"sync/atomic"
	"time"

	"github.com/curb/curb/ring"
)

const (
	// attentiveNanos is how long after its last work a lingering thread keeps to its
	// timer, before it sleeps until a shard wakes it.
	attentiveNanos = int64(200 * time.Millisecond)
	// briefLinger is too short for a ring to fill, so the thread can sleep on a Go
	// timer. Sleeping in a system call this often would keep the runtime's monitor
	// thread polling every 20 µs.
	briefLinger = 2 * time.Millisecond
	// waitPoll is how often a thread with a core looks for the disk to catch up.
	waitPoll = 100 * time.Microsecond
)

// waker is what the shards read after each batch. It has its own cache lines.
type waker struct {
	_ [128]byte
	// onTimer says that the thread will look soon without being woken.
	onTimer             atomic.Bool
	stopping, resetting atomic.Bool
	// With a Rider there is no thread to wake. alerted then asks for a step at once, and wakeRider is set.
	alerted   atomic.Bool
	wakeRider func()
	_         [128]byte
	bell      ring.Bell
}

// Wake follows a shard's batch. While the thread keeps to its timer it makes no
// system call, unless the shard's ring is filling.
func (p *Publisher) Wake(shard int) {
	changes := p.sources[shard].Changes
	switch {
	case depth(changes) >= uint64(changes.Capacity()/4):
		p.alert()
	case p.wakeRider != nil:
		p.wakeRider()
	case !p.onTimer.Load():
		p.bell.Ring()
	}
}

// alert asks for a step without waiting for the linger.
func (p *Publisher) alert() {
	if p.wakeRider == nil {
		p.bell.Ring()
		return
	}
	p.alerted.Store(true)
	p.wakeRider()
}

// Reset starts every channel again from message 1, as for a new day, once the
// changes so far are published.
func (p *Publisher) Reset() {
	p.resetting.Store(true)
	p.alert()
}

// Resetting reports whether a Reset has yet to happen.
func (p *Publisher) Resetting() bool { return p.resetting.Load() }

func (p *Publisher) resetIsDue() bool {
	return p.resetting.Load() && !slices.ContainsFunc(p.sources, hasChanges)
}

func hasChanges(s source) bool { return depth(s.Changes) > 0 }

// Stop makes Run publish what is ready, and return.
func (p *Publisher) Stop() {
	p.stopping.Store(true)
	p.bell.Ring()
}

// Run steps until Stop. With no linger it sends each batch at once, and idles by
// the policy. Otherwise it never spins, and sends what has gathered once a linger.
func (p *Publisher) Run(policy ring.Policy, linger time.Duration) {
	if linger == 0 {
		p.runEagerly(ring.NewIdler(policy, &p.bell))
	} else {
		p.runOnTimer(linger)
	}
	p.Finish()
}

// Finish publishes what is ready. Run ends with it; after a Rider, the caller must call it.
func (p *Publisher) Finish() {
	for p.Step(); p.behind; {
		p.Step()
	}
	// Last heartbeats show subscribers what they have missed.
	for i := range p.channels {
		p.channels[i].spokeAt = p.now - heartbeatNanos
	}
	p.Step()
}

func (p *Publisher) runEagerly(idler *ring.Idler) {
	for !p.stopping.Load() {
		worked := p.Step()
		if idler.Timeout = p.untilHeartbeat(); p.waiting {
			idler.Timeout = waitPoll
		}
		idler.Idle(worked)
	}
}

func (p *Publisher) runOnTimer(linger time.Duration) {
	idler := ring.NewIdler(ring.Park, &p.bell)
	idler.SpinFor = 0
	for workedAt := int64(0); !p.stopping.Load(); {
		if p.Step() || p.waiting {
			workedAt = p.now
		}
		attentive := p.now-workedAt < attentiveNanos
		if attentive != p.onTimer.Load() {
			// Step again: a shard that still saw the timer running rang no bell.
			p.onTimer.Store(attentive)
			continue
		}
		if idler.Timeout = linger; !attentive {
			idler.Timeout = p.untilHeartbeat()
		}
		switch {
		case p.behind:
		case attentive && linger <= briefLinger:
			time.Sleep(linger)
		default:
			idler.Idle(false)
		}
	}
}

func (p *Publisher) untilHeartbeat() time.Duration {
	wait := heartbeatNanos
	for i := range p.channels {
		if ch := &p.channels[i]; ch.on() {
			if wait = min(wait, ch.spokeAt+heartbeatNanos-p.now); ch.dedicated != nil {
				wait = min(wait, ch.beatAt+heartbeatNanos-p.now)
			}
		}
	}
	return time.Duration(wait)
}
