package load

import (
	"math/rand/v2"
	"time"

	"github.com/curb/curb/wire/pillar"
)

// action says what kind of message a request becomes.
type action uint8

const (
	// enterOrCancel enters an order if the request's slot is empty, and otherwise
	// cancels the order in it. With one order to a slot, the books stay bounded
	// whatever the venue answers.
	enterOrCancel action = iota
	// quote sends a two-sided bulk quote if the session is an options market maker,
	// and otherwise acts as enterOrCancel. A qty of 0 withdraws the quote.
	quote
	// take sends an immediate-or-cancel order (IOC), which needs no slot.
	take
	// reduce lowers the total quantity of the order in a slot to qty, which
	// includes what has traded.
	reduce
)

// request is one message of a schedule, and the time at which it is due.
type request struct {
	// dueNanos counts from the start of the run.
	dueNanos int64
	// bid and ask are in Pillar's price units. A quote uses both, and an order the
	// one on its side.
	bid, ask int64
	qty      uint32
	// route and slot index the generator's tables of those names.
	route  int32
	slot   int32
	action action
	side   pillar.Side
}

// schedule yields requests in the order in which they are due. It never looks at
// the clock or at a reply, which is what makes the load open-loop. A schedule is
// used up by being played, and only the generator's goroutine may call it.
type schedule interface {
	// next fills in r, or returns false at the end of the schedule.
	next(r *request) bool
}

// script is a schedule that was written out beforehand.
type script []request

func (s *script) next(r *request) bool {
	if len(*s) == 0 {
		return false
	}
	*r, *s = (*s)[0], (*s)[1:]
	return true
}

// takePercents gives the percentage of IOCs in each profile. Takers need something
// to trade with, so the rest of every profile makes markets.
var takePercents = map[string]uint64{"maker": 0, "mixed": 20, "taker": 75}

const (
	// levels is how many prices on each side a session may rest an order at.
	levels        = 4
	slotsPerRoute = 2 * levels
	// levelStep is the distance between those prices. Ten cents is a valid
	// increment under every tick rule.
	levelStep = pillar.PriceScale / 10
	// makerLots is how many times larger a resting order is than an IOC, so that it
	// survives many fills.
	makerLots = 20
)

// profileSchedule is a schedule that generates one profile's requests at a steady
// rate as they are needed, so that a long run takes no memory. The sessions take
// turns. The symbol, the slot and whether to take liquidity are drawn at random,
// and the slot decides the side and the price.
type profileSchedule struct {
	perSecond, burst  int64
	index, count      int64
	sessions, symbols int64
	takePercent       uint64
	mid               int64
	lot               uint32
	random            rand.PCG
}

func (s *profileSchedule) next(r *request) bool {
	if s.index == s.count {
		return false
	}
	const second = int64(time.Second)
	first := s.index - s.index%s.burst
	// One random number supplies all three choices, to keep the generator fast.
	draw := s.random.Uint64()
	slot, symbol, percent := int32(draw%slotsPerRoute), int64(draw>>32)%s.symbols, draw>>8&(1<<24-1)%100
	route := int32(s.index%s.sessions*s.symbols + symbol)
	s.index++

	away := int64(slot/2+1) * levelStep
	*r = request{
		// A burst is due when its first request is. Whole seconds are worked out
		// apart from the rest, so that the product cannot overflow.
		dueNanos: first/s.perSecond*second + first%s.perSecond*second/s.perSecond,
		route:    route, slot: route*slotsPerRoute + slot, action: quote, side: pillar.SideBuy, qty: makerLots * s.lot,
	}
	if percent < s.takePercent {
		// An IOC is priced to reach the furthest level on the other side.
		r.action, r.qty, away = take, s.lot, -levels*levelStep
	}
	r.bid, r.ask = s.mid-away, s.mid+away
	if slot%2 == 1 {
		r.side = pillar.SideSell
	}
	return true
}

// limitPrice returns the price to use when the request is sent as an order.
func (r *request) limitPrice() int64 {
	if r.side == pillar.SideSell {
		return r.ask
	}
	return r.bid
}
