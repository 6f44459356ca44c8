package gateway

import "time"

const throttleWindowNanos = int64(100 * time.Millisecond)

// throttle admits a number of messages in any rolling window.
type throttle struct {
	freeAt []int64 // when each of the latest messages leaves the window
	oldest int
	// active runs from the writer's first message that had to wait until it has
	// none left to read.
	active bool
}

func newThrottle(limit int) throttle { return throttle{freeAt: make([]int64, limit)} }

// wait returns how long the next message must wait.
func (t *throttle) wait(nowNanos int64) int64 {
	if len(t.freeAt) == 0 {
		return 0
	}
	return t.freeAt[t.oldest] - nowNanos
}

func (t *throttle) count(nowNanos int64) {
	if len(t.freeAt) == 0 {
		return
	}
	// A heavy message can take places that are not yet free, and then holds them a window longer.
	t.freeAt[t.oldest] = max(nowNanos, t.freeAt[t.oldest]) + throttleWindowNanos
	if t.oldest++; t.oldest == len(t.freeAt) {
		t.oldest = 0
	}
}
