package gateway

import (
	"context"
	"errors"
	"net/netip"
	"testing"
	"time"

	"github.com/curb/curb/internal/seats"
	"github.com/curb/curb/internal/thread"
	"github.com/curb/curb/internal/venue"
)

const guessed, other venue.SessionID = 1, 2

func source(n int) seats.Source {
	return seats.SourceOf(netip.AddrFrom4([4]byte{127, 0, byte(n >> 8), byte(n)}))
}

func idleHashers() *hashers { return newHashers(thread.NewSimulatedClock(time.Time{})) }

func TestARealLoginGoesBeforeTheGuessesAroundIt(t *testing.T) {
	for name, c := range map[string]struct {
		user           venue.SessionID
		from, guessers int // sources count from 1
		hasLoggedIn    bool
	}{
		"another user":                     {other, 0, 6, false},
		"another user beside the guesser":  {other, 1, 1, false},
		"another user, and many guessers":  {other, 0, 600, false},
		"the same user":                    {guessed, 0, 6, false},
		"the same user, from where it was": {guessed, 0, 600, true},
	} {
		h := idleHashers()
		if c.hasLoggedIn {
			earlier, _ := h.join(c.user, source(c.from))
			h.finish(earlier, true)
		}
		var login, first *try
		for i := range 600 {
			if guess, _ := h.join(guessed, source(1+i%c.guessers)); i == 0 {
				first = guess
			} else if i == 300 {
				login, _ = h.join(c.user, source(c.from))
			}
		}
		if h.finish(first, false); len(login.turn) == 0 || !<-login.turn {
			t.Errorf("%s: a guess went first", name)
		}
	}
}

func TestAFullLineLosesAGuess(t *testing.T) {
	h := idleHashers()
	for range maxHashers {
		h.join(guessed, source(1))
	}
	login, _ := h.join(other, source(0))
	guess, _ := h.join(guessed, source(1))
	for range maxHashWaiters {
		h.join(guessed, source(1))
	}
	if len(h.waiting) != maxHashWaiters || len(login.turn) != 0 || len(guess.turn) == 0 || h.await(t.Context(), guess) {
		t.Errorf("%d wait, and the wrong one has left", len(h.waiting))
	}
}

// departed is a client that has hung up.
type departed struct{ queued func() context.Context }

func (d departed) Queue() context.Context { return d.queued() }
func (departed) Gone() bool               { return true }

func TestALoginThatWaitedIsNotHashedForAClientThatHasGone(t *testing.T) {
	hash, err := venue.HashPassword("right")
	if err != nil {
		t.Fatal(err)
	}
	v := &venue.Venue{Sessions: []venue.Session{{User: "alice", PasswordHash: hash}}}
	v.Gateway.LockoutAfter = 100
	d := NewDoor(v, thread.NewSimulatedClock(time.Time{}))
	login := Login{User: "alice", Password: "wrong", Visitor: departed{t.Context}}
	if _, err := d.Admit(login); !errors.Is(err, ErrBadLogin) {
		t.Errorf("with a hasher free: %v", err)
	}
	var busy *try
	for range maxHashers {
		busy, _ = d.hashers.join(other, source(1))
	}
	go func() {
		for waits := false; !waits && thread.Sleep(t.Context(), time.Millisecond); {
			d.hashers.mu.Lock()
			waits = len(d.hashers.waiting) > 0
			d.hashers.mu.Unlock()
		}
		d.hashers.finish(busy, false)
	}()
	if _, err := d.Admit(login); !errors.Is(err, ErrBusy) || d.hashers.running != maxHashers-1 {
		t.Errorf("after a wait: %v, with %d hashers taken", err, d.hashers.running)
	}
}
