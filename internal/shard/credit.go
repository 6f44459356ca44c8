package shard

import (
	"math"
	"slices"

	"github.com/curb/curb/core"
	"github.com/curb/curb/wire/pillar"
)

// Gross credit across shards. Each shard books its firms' exposure in the
// ledger. Before a command it takes the room that the command could use, and
// writes into the command whether there was enough. Only that verdict reaches the
// matcher, so a replay needs no ledger.

// maxBooked keeps the sum of all shards' exposure within 64 bits.
const maxBooked = math.MaxInt64 / (2 * MaxShards)

// joinPool finds the firms that have a credit limit or may be given one.
func (s *State) joinPool() {
	s.pooling, s.breachesSeen = false, 0
	if s.options.Shards == 1 {
		return
	}
	for _, session := range s.Venue().Sessions {
		for _, id := range session.Firms {
			s.firms[id].pooled = s.firms[id].pooled || session.Risk
		}
	}
	for i := range s.firms {
		id, f := core.FirmID(i), &s.firms[i]
		if f.pooled = f.pooled || f.limits.GrossCredit != 0; f.pooled {
			s.pooling, f.bookedCredit, f.exposure = true, 0, s.exposureOf(id)
			s.markMoved(id)
			// A notice under a limit that the venue file has changed is history.
			if risk := s.matcher.Risk(id); risk.Blocked || risk.Limits == f.limits {
				s.announceBreach(id)
			}
		}
	}
}

func (s *State) exposureOf(id core.FirmID) int64 {
	risk := s.matcher.Risk(id)
	return int64(min(min(risk.Open, maxBooked)+min(risk.Executed, maxBooked), maxBooked))
}

// settlePool follows a command. A trade can be worth more than its order was, so
// a firm can pass its limit with every order in order.
func (s *State) settlePool() {
	changed := s.matcher.ExposureChanges()
	for _, id := range changed {
		if f := &s.firms[id]; f.pooled {
			before := f.exposure
			f.exposure = s.exposureOf(id)
			if s.bookCredit(id); f.exposure > before {
				s.checkPool(id)
			}
		}
	}
}

func (s *State) bookCredit(id core.FirmID) {
	if f := &s.firms[id]; f.bookedCredit != f.exposure {
		s.ledger.firms[id].exposure.Add(f.exposure - f.bookedCredit)
		f.bookedCredit = f.exposure
	}
}

// checkPool has every shard breach a firm that is over its limit, unless another
// already knows of a later limit.
func (s *State) checkPool(id core.FirmID) {
	f, line := &s.firms[id], &s.ledger.firms[id]
	if limit := int64(f.limits.GrossCredit); limit != 0 && line.exposure.Load() > limit && line.epoch.Load() <= f.epoch {
		s.ledger.breach(id, f.epoch)
	}
}

func (s *State) announceBreach(id core.FirmID) {
	if f := &s.firms[id]; f.pooled && f.breached {
		s.ledger.breach(id, f.epoch)
	}
}

// nextEpoch makes the breaches announced so far history, but for a block that
// still stands.
func (s *State) nextEpoch(id core.FirmID) {
	f := &s.firms[id]
	if f.epoch, f.breached = f.epoch+1, s.matcher.Risk(id).Blocked; f.pooled {
		raise(&s.ledger.firms[id].epoch, f.epoch)
		s.announceBreach(id)
		s.breachesSeen = 0 // one may have been waiting for this epoch
	}
}

func (s *State) owesBreach(id core.FirmID) bool {
	f := &s.firms[id]
	return f.pooled && !f.breached && s.ledger.firms[id].breached.Load() == f.epoch+1
}

// judgeTimer has a Timer carry one breach that another shard found.
func (s *State) judgeTimer() {
	seen := s.ledger.breaches.Load()
	if seen == s.breachesSeen {
		return
	}
	for i := range s.firms {
		if s.owesBreach(core.FirmID(i)) {
			s.command.setVerdict(creditBreached, uint32(i))
			return
		}
	}
	s.breachesSeen = seen
}

// firmsOf returns the firm for which the command adds interest, and the contra
// firm of a cross. Either may be 0.
func (s *State) firmsOf(c Command) (firms [2]core.FirmID) {
	b, at := c.Payload(), [2]int{}
	switch kind := pillar.TypeOf(b); {
	case c.Kind() == Timer && int(c.verdict()) < len(s.firms):
		return [2]core.FirmID{core.FirmID(c.verdict())}
	case kind == pillar.TypeEqNewOrderOrCancelReplace || kind == pillar.TypeOptNewOrderOrCancelReplace:
		at[0] = mpidOffset
	case kind == pillar.TypeOptNewBulkQuote || kind == pillar.TypeOptNewBulkQuoteWithOrderID:
		at[0] = pillar.LenHeader
	case kind == pillar.TypeOptNewOrderCross:
		at = [2]int{exposedOffset + mpidOffset, coveredOffset + mpidOffset}
	}
	for i, offset := range at {
		if offset != 0 && len(b) >= offset+len(pillar.MPID{}) {
			firms[i] = s.directory.Firm(c.Session(), pillar.MPID(b[offset:]))
		}
	}
	return firms
}

// judgeMessage takes all of a message's verdicts before it runs.
func (s *State) judgeMessage() {
	firms := s.firmsOf(s.command)
	if !slices.ContainsFunc(firms[:], func(id core.FirmID) bool { return s.firms[id].maxOpen != 0 || s.firms[id].limits.GrossCredit != 0 }) {
		return
	}
	d := s.demandOf(s.command.Payload(), firms[0])
	if firms[0] == firms[1] {
		d.value[0], firms[1] = d.value[0]+d.value[1], 0
	}
	s.room(firms[0], d.orders)
	s.judged = true
	for i, id := range firms {
		if f := &s.firms[id]; !f.pooled || f.limits.GrossCredit == 0 || f.breached {
			continue
		}
		if s.owesBreach(id) {
			s.command.setVerdict(creditBreached<<i, 0)
		} else if got, enough := s.takeCredit(id, int64(d.value[i]), d.divisible); !enough {
			s.command.setVerdict(creditShort<<i, uint32(min(got/int64(core.Dollar), math.MaxUint32)))
		}
	}
}

// takeCredit books what a command wants, so that no other shard gets the same
// room. If there is too little, a divisible command gets what is left.
func (s *State) takeCredit(id core.FirmID, want int64, divisible bool) (got int64, enough bool) {
	f, line := &s.firms[id], &s.ledger.firms[id]
	if want <= 0 {
		return 0, true
	}
	// A retry means that another shard has got on.
	for {
		before := line.exposure.Load()
		if got = min(want, int64(f.limits.GrossCredit)-before); got <= 0 || got < want && !divisible {
			return 0, false
		}
		if line.exposure.CompareAndSwap(before, before+got) {
			f.bookedCredit += got
			s.markMoved(id)
			return got, got == want
		}
	}
}

// obeyVerdict tells the matcher what the ledger said. For a firm that is short,
// all of its credit but the verdict's dollars is in use elsewhere.
func (s *State) obeyVerdict() {
	for i, id := range s.firmsOf(s.command) {
		if flags := s.command.Flags(); flags&(creditBreached<<i) != 0 {
			_ = s.matcher.BreachCredit(id)
			s.flush()
		} else if flags&(creditShort<<i) != 0 {
			left := s.firms[id].limits.GrossCredit - core.Price(s.exposureOf(id))
			_ = s.matcher.SetExposureElsewhere(id, max(left-core.Price(s.command.verdict())*core.Dollar, 0))
		}
	}
}

// forgetVerdict keeps a stale figure from judging a later fill.
func (s *State) forgetVerdict() {
	for _, id := range s.firmsOf(s.command) {
		_ = s.matcher.SetExposureElsewhere(id, 0) // it fails for firm 0
	}
}
