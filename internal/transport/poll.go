package transport

import (
	"time"
)

const (
	// pollsPerClockRead keeps a spinning thread from spending its time on the clock.
	pollsPerClockRead = 32
	// Trying a pipe takes a few nanoseconds, and trying a socket a system call. So where a thread has
	// both, it tries its pipes this often for each try of its sockets.
	pipePollsPerSocketPoll = 256
	// pipeLookNanos is how soon a thread with only pipes notices that a client has gone.
	pipeLookNanos = int64(2 * time.Millisecond)
	// periodNanos is how often the event loop judges which sockets are busy.
	periodNanos = int64(100 * time.Millisecond)
	// interruptionNanos is far longer than the polls between two readings of the clock take.
	interruptionNanos = int64(200 * time.Microsecond)
)

// poll serves the connections without sleeping. It returns false once they have been quiet for
// so long that the thread may sleep, and true if it has stopped only to give gnet a turn.
func (t *Thread) poll() bool {
	t.polling = true
	t.setPipesAsleep(false)
	for polls := 0; !t.config.Stopping.Load(); polls++ {
		if t.readAll(polls) || t.ready() {
			t.exchange()
		}
		if polls%pollsPerClockRead == 0 && !t.keepTime() {
			t.polling = false
			return t.setPipesAsleep(true)
		}
		if t.events.Owed() {
			break
		}
	}
	t.polling = false
	return true
}

// readAll tries the connections once, and reports whether any had something.
func (t *Thread) readAll(polls int) (read bool) {
	for _, p := range t.pipes {
		read = p.read() || read
	}
	if len(t.pipes) == 0 || polls%pipePollsPerSocketPoll == 0 && t.events.HasTCP() {
		read = t.events.Poll() || read
	}
	return read
}

// keepTime does what falls due while the thread polls, and reports whether to go on polling.
func (t *Thread) keepTime() bool {
	c := &t.config
	now := c.Clock.Now()
	if t.idleNanos != 0 && now-t.idleNanos >= interruptionNanos {
		t.interruptions++
	}
	if t.idleNanos = now; t.excuse != nil {
		t.excuse(now)
	}
	if now >= t.deadline() {
		t.exchange()
	}
	if len(t.pipes) > 0 && now-t.lookedNanos >= pipeLookNanos {
		if t.lookedNanos = now; t.events.Look() {
			t.exchange()
		}
	}
	if now-t.periodNanos >= periodNanos {
		t.periodNanos = now
		t.events.EndPeriod()
	}
	if t.heard {
		t.heard, t.heardNanos = false, now
	}
	return c.Spins || now-t.heardNanos < int64(t.linger())
}

// linger is how long after the last request a thread that does not spin goes on polling.
func (t *Thread) linger() time.Duration {
	if len(t.pipes) > 0 {
		return t.config.PipeLinger
	}
	return t.config.SocketLinger
}
