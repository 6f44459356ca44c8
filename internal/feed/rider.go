package feed

import (
	"time"
)

// maxRiderSteps in one go keep up with all that the thread can read in one turn.
const maxRiderSteps = 4

// Rider runs a Publisher on a thread that has other work, in place of Run. Where the two would share a
// CPU, that is far cheaper than switching between threads, and the feed's work can come just after a
// reply has left instead of just as a request arrives. Only that thread may call it.
type Rider struct {
	publisher   *Publisher
	lingerNanos int64
}

// Ride returns a Rider that holds a change back for up to linger. The Publisher calls wake, from any
// thread, when the Rider's Deadline may have come closer. Call Ride before any other method.
func (p *Publisher) Ride(linger time.Duration, wake func()) *Rider {
	p.wakeRider = wake
	return &Rider{p, int64(linger)}
}

// Deadline returns when Offer is next due, on the monotonic clock.
func (r *Rider) Deadline() int64 {
	p := r.publisher
	switch {
	case p.behind || p.alerted.Load():
		return 0
	case p.waiting || p.resetting.Load():
		return p.now + max(r.lingerNanos, int64(waitPoll))
	case r.hasChanges():
		return p.now + r.lingerNanos
	}
	return p.now + int64(p.untilHeartbeat())
}

func (r *Rider) hasChanges() bool {
	for i := range r.publisher.sources {
		if r.publisher.sources[i].Changes.Peek() != nil {
			return true
		}
	}
	return false
}

// Offer gives the feed a moment. It takes one that comes up to half a linger early, since a later one
// might be less convenient.
func (r *Rider) Offer(nowNanos int64) {
	if nowNanos >= r.Deadline()-r.lingerNanos/2 {
		r.Step()
	}
}

// Step publishes at once, as when a shard on this thread has filled its ring.
func (r *Rider) Step() {
	p := r.publisher
	if p.alerted.Load() {
		p.alerted.Store(false)
	}
	p.Step()
	for steps := 1; p.behind && steps < maxRiderSteps; steps++ {
		p.Step()
	}
}
