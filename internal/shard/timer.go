package shard

import (
	"math"

	"github.com/curb/curb/core"
)

// Never is the DueNanos of a shard with nothing due.
const Never = math.MaxInt64

// DueNanos returns when the shard next needs a Timer command.
func (s *State) DueNanos() int64 {
	if s.pooling && (s.stale || s.ledger.breaches.Load() != s.breachesSeen) {
		return 0
	}
	due := int64(Never)
	if len(s.tape.symbols) > 0 {
		due = s.tape.dueNanos
	}
	if len(s.imbalances.symbols) > 0 {
		due = min(due, s.imbalances.dueNanos)
	}
	if cube, ok := s.matcher.NextTimer(); ok {
		due = min(due, cube)
	}
	return due
}

// catchUp runs what comes before the command itself, and is no answer to it:
// timers, the venue file's limits and the ledger's verdict. That may cause
// replies, after which the command can no longer be written to, so the verdicts
// are taken first.
func (s *State) catchUp() {
	switch kind := s.command.Kind(); {
	case kind == Message && s.ledger != nil:
		s.judgeMessage()
	case kind == Timer && s.pooling:
		s.judgeTimer()
	}
	sender := s.sender
	s.sender = &s.sessions[0]
	if s.stale {
		s.applyVenueLimits()
	}
	s.matcher.Advance(s.nowNanos)
	if s.flush(); s.command.Flags()&creditFlags != 0 {
		s.obeyVerdict()
	}
	s.sender = sender
}

const (
	imbalanceNanos = 1_000_000_000
	// imbalanceBatch is the most books that one Timer sorts, so that orders get a turn.
	imbalanceBatch = 64
)

// imbalances lists the books that may have an auction coming. It serves only
// the display, so it is not saved, and no reply depends on it.
type imbalances struct {
	symbols  []core.SymbolID
	next     int // where the present round has got to
	dueNanos int64
}

// watchImbalance follows a change of state, and the arrival of an order that
// waits for an auction.
func (s *State) watchImbalance(symbol core.SymbolID) {
	w, listing := &s.imbalances, &s.listings[symbol]
	if listing.watched || !s.displays(symbol) {
		return
	}
	if len(w.symbols) == 0 {
		w.dueNanos = s.nowNanos + imbalanceNanos
	}
	w.symbols, listing.watched = append(w.symbols, symbol), true
}

func (s *State) awaitsAuction(symbol core.SymbolID) bool {
	state := s.listings[symbol].state
	for side := core.Buy; side <= core.Sell && state != core.Closed; side++ {
		for o := range s.matcher.Parked(symbol, side) {
			if o.TimeInForce == core.OnClose && state == core.Open || o.TimeInForce == core.AtOpen {
				return true
			}
		}
		if state != core.Open {
			for range s.matcher.Book(symbol, side) {
				return true
			}
		}
	}
	return false
}

func (s *State) runImbalances() {
	w := &s.imbalances
	if s.nowNanos < w.dueNanos {
		return
	}
	for n := 0; n < imbalanceBatch && w.next < len(w.symbols); n++ {
		symbol := w.symbols[w.next]
		listing := &s.listings[symbol]
		if s.awaitsAuction(symbol) {
			s.showImbalance(symbol, s.matcher.Imbalance(symbol))
			listing.imbalanced = true
			w.next++
			continue
		}
		if listing.imbalanced { // its orders were cancelled
			s.showImbalance(symbol, core.Imbalance{})
		}
		last := len(w.symbols) - 1
		w.symbols[w.next], listing.watched, listing.imbalanced = w.symbols[last], false, false
		w.symbols = w.symbols[:last]
	}
	if w.next == len(w.symbols) {
		w.next, w.dueNanos = 0, s.nowNanos+imbalanceNanos
	}
}
