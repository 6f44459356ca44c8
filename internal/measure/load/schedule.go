package load

import (
	"math/rand/v2"
	"time"

	"github.com/curb/curb/wire/pillar"
)

type action uint8

const (
	// enterOrCancel cancels the order in a slot, or enters one if the slot is empty. With
	// one order to a slot, the books stay bounded whatever the venue answers.
	enterOrCancel action = iota
	// quote is a two-sided bulk quote where the session may send one, else a turn.
	// With no qty it withdraws the quote.
	quote
	// take sends an IOC.
	take
	// reduce cuts the order in a slot to a total of qty.
	reduce
)

// request is one message of a schedule.
type request struct {
	dueNanos int64 // since the run began
	bid, ask int64 // in the wire's units; an order uses the one on its side
	qty      uint32
	route    int32 // session*symbols + symbol
	slot     int32
	action   action
	side     pillar.Side
}

// schedule yields requests in the order that they are due. It never looks at
// the clock or at a reply, which is what makes the load open-loop.
type schedule interface {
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

// takePercents has each profile's share of IOCs. Takers need something to take,
// so the rest of every profile makes markets.
var takePercents = map[string]uint64{"maker": 0, "mixed": 20, "taker": 75}

const (
	// levels is how many prices on each side a session may rest an order at.
	levels        = 4
	slotsPerRoute = 2 * levels
	// levelStep, ten cents, is on every price grid.
	levelStep = pillar.PriceScale / 10
	// makerLots is a resting order's size, in IOCs.
	makerLots = 20
)

// profileSchedule is a profile at a steady rate. Sessions take turns, and the rest is
// drawn from a fixed seed.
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
	draw := s.random.Uint64()
	slot, symbol, percent := int32(draw%slotsPerRoute), int64(draw>>32)%s.symbols, draw>>8&(1<<24-1)%100
	route := int32(s.index%s.sessions*s.symbols + symbol)
	s.index++

	away := int64(slot/2+1) * levelStep
	*r = request{
		dueNanos: first/s.perSecond*second + first%s.perSecond*second/s.perSecond,
		route:    route, slot: route*slotsPerRoute + slot, action: quote, side: pillar.SideBuy, qty: makerLots * s.lot,
	}
	if percent < s.takePercent {
		r.action, r.qty, away = take, s.lot, -levels*levelStep
	}
	r.bid, r.ask = s.mid-away, s.mid+away
	if slot%2 == 1 {
		r.side = pillar.SideSell
	}
	return true
}

// limit returns the price of a request that is sent as an order.
func (r *request) limitPrice() int64 {
	if r.side == pillar.SideSell {
		return r.ask
	}
	return r.bid
}
