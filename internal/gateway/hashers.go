package gateway

import (
	"context"
	"slices"
	"sync"
	"time"

	"github.com/curb/curb/internal/seats"
	"github.com/curb/curb/internal/thread"
	"github.com/curb/curb/internal/venue"
)

const (
	// maxHashers bounds the memory and CPU that password checks take at once.
	maxHashers = 2
	// maxHashWaiters bounds the logins that wait for those, and maxHashWait how long each does.
	maxHashWaiters = 1024
	maxHashWait    = 30 * time.Second
	// forgetNanos is how often the counts of tries start again.
	forgetNanos = int64(time.Minute)
)

// hashers decides whose password is hashed next. Hashing is slow on purpose, so in order of arrival a
// few hundred guesses would keep everybody waiting.
//
// A login's burden is the number of recent tries from its source plus the number for its user, apart
// from those that succeeded. The lightest goes first. So guesses at one user delay no other, and the
// real user, from an address of its own, goes before the guessers. Among equals the newest goes first,
// since its client is the likeliest to be still waiting. Any goroutine may call it.
type hashers struct {
	clock *thread.Clock

	mu          sync.Mutex
	running     int
	waiting     []*try // oldest first
	bySource    map[seats.Source]int
	byUser      map[venue.SessionID]int
	forgotNanos int64
	// homes has the source of each user's last good login. From there the guesses of others are no
	// part of its burden.
	homes map[venue.SessionID]seats.Source
}

// try is a login whose password has to be hashed.
type try struct {
	user   venue.SessionID
	source seats.Source
	// turn says, once, whether it may go on or has lost its place.
	turn chan bool
}

func newHashers(clock *thread.Clock) *hashers {
	return &hashers{
		clock: clock, bySource: map[seats.Source]int{}, byUser: map[venue.SessionID]int{}, homes: map[venue.SessionID]seats.Source{},
	}
}

// join returns a try with its turn if a hasher is free, and otherwise puts it in line.
func (h *hashers) join(user venue.SessionID, source seats.Source) (t *try, waits bool) {
	t = &try{user: user, source: source, turn: make(chan bool, 1)}
	h.mu.Lock()
	defer h.mu.Unlock()
	if now := h.clock.Now(); now-h.forgotNanos >= forgetNanos || len(h.bySource) >= maxOffenders {
		h.forgotNanos = now
		h.forget()
	}
	if h.count(t, 1); h.running < maxHashers {
		h.running++
		return t, false
	}
	if h.waiting = append(h.waiting, t); len(h.waiting) > maxHashWaiters {
		h.call(slices.MaxFunc(h.waiting, h.compare), false)
	}
	return t, true
}

// await reports whether a try that was put in line has got its turn.
func (h *hashers) await(ctx context.Context, t *try) bool {
	ctx, cancel := context.WithTimeout(ctx, maxHashWait)
	defer cancel()
	select {
	case granted := <-t.turn:
		return granted
	case <-ctx.Done():
	}
	h.mu.Lock()
	defer h.mu.Unlock()
	if slices.Contains(h.waiting, t) {
		h.call(t, false)
	}
	return <-t.turn
}

// finish ends a try's turn, and gives the next its own.
func (h *hashers) finish(t *try, succeeded bool) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if succeeded {
		h.count(t, -1)
		h.homes[t.user] = t.source
	}
	if len(h.waiting) == 0 {
		h.running--
		return
	}
	next := h.waiting[0]
	for _, other := range h.waiting {
		if h.compare(other, next) <= 0 {
			next = other
		}
	}
	h.call(next, true)
}

// call takes a try out of the line.
func (h *hashers) call(t *try, granted bool) {
	h.waiting = slices.DeleteFunc(h.waiting, func(other *try) bool { return other == t })
	t.turn <- granted
}

func (h *hashers) compare(a, b *try) int { return h.burden(a) - h.burden(b) }

func (h *hashers) burden(t *try) int {
	if home, known := h.homes[t.user]; known && home == t.source {
		// Guesses may come from there too, so the user's tries still count, up to the source's.
		return h.bySource[t.source] + min(h.byUser[t.user], h.bySource[t.source])
	}
	return h.bySource[t.source] + h.byUser[t.user]
}

func (h *hashers) count(t *try, tries int) {
	h.bySource[t.source], h.byUser[t.user] = max(h.bySource[t.source]+tries, 0), max(h.byUser[t.user]+tries, 0)
}

// forget keeps only the counts of the tries that are waiting.
func (h *hashers) forget() {
	clear(h.bySource)
	clear(h.byUser)
	for _, t := range h.waiting {
		h.count(t, 1)
	}
}
