package shard

import (
	"slices"

	"github.com/curb/curb/core"
)

// passStrategies comes first, since it decides the matcher's ids. A symbol that
// was listed after a strategy must come after it again, and New has listed all
// symbols already: then the listing starts afresh.
func (s *State) passStrategies(a *archive) {
	saved := s.strategies
	n := a.count(len(saved), len(a.bytes)+len(saved))
	if a.loading {
		saved = make([]strategy, n)
	}
	for i := range saved {
		st := &saved[i]
		number(a, &st.symbol)
		st.count = a.count(st.count, core.MaxLegs)
		for j := range st.legs[:st.count] {
			number(a, &st.legs[j].Symbol)
			number(a, &st.legs[j].Side)
			number(a, &st.legs[j].Ratio)
		}
	}
	if a.loading && a.err == nil && n > 0 {
		a.err = s.relist(saved)
	}
}

func (s *State) relist(saved []strategy) error {
	if int(saved[0].symbol) < len(s.listings) || len(saved) > s.strategyRoom() {
		if err := s.newMatcher(max(len(saved), s.strategyRoom())); err != nil {
			return err
		}
	}
	for i := range saved {
		want := saved[i].symbol
		if err := s.listSymbols(int(want)); err != nil {
			return err
		}
		if symbol, err := s.listStrategy(&saved[i]); err != nil || symbol != want {
			return errSnapshot
		}
	}
	return s.listNewSymbols()
}

func (s *State) passControls(a *archive) {
	a.flag(&s.counting)
	changed := 0
	for i := range s.firms {
		if s.firms[i].hasControls() {
			changed++
		}
	}
	id := 0
	for range a.count(changed, len(s.firms)) {
		for id++; !a.loading && !s.firms[id].hasControls(); {
			id++
		}
		if number(a, &id); a.require(id > 0 && id < len(s.firms)) {
			s.firms[id].pass(a)
		}
	}
	s.restricted = s.restricted[:a.count(len(s.restricted), maxRestrictions)]
	for i := range s.restricted {
		number(a, &s.restricted[i])
	}
	a.require(slices.IsSorted(s.restricted))
}

// hasControls leaves out the limits in force, which follow from the venue file.
func (c *controls) hasControls() bool { return *c != controls{limits: c.limits} }

func (c *controls) pass(a *archive) {
	number(a, &c.asked.MaxQuantity)
	number(a, &c.asked.MaxNotional)
	number(a, &c.asked.GrossCredit)
	number(a, &c.asked.OnBreach)
	for _, l := range [...]*core.QuoteLimits{&c.quoting, &c.filedQuoting} {
		number(a, &l.WindowNanos)
		number(a, &l.Trades)
		number(a, &l.Contracts)
		number(a, &l.Percent)
	}
	a.flag(&c.killedByAdmin)
	a.flag(&c.breached)
	number(a, &c.epoch)
	a.require(c.asked.OnBreach <= core.CancelAndBlock && min(c.asked.MaxNotional, c.asked.GrossCredit) >= 0)
}

func (s *State) passExtra(a *archive, ref core.Ref) {
	x := &s.extras[ref]
	number(a, &x.crossID)
	number(a, &x.crossType)
	number(a, &x.crossSide)
	number(a, &x.strategy)
	number(a, &x.closingLegs)
	a.require(s.tickets[ref].flags&complexOrder == 0 || int(x.strategy) < len(s.listings) && s.listings[x.strategy].isStrategy())
}
