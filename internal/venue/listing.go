package venue

import "fmt"

// firstSpareID is where the ids start of underlyings that cannot take their
// equity's.
const firstSpareID = 1_000_000_001

type marketName struct {
	market Market
	name   string
}

type marketID struct {
	market Market
	id     uint32
}

// listing appends symbols to a venue and keeps their names and ids distinct.
type listing struct {
	venue         *Venue
	byName        map[marketName]int
	byID          map[marketID]int
	underlyings   map[string]int
	underlyingIDs map[uint32]string
}

func newListing(v *Venue) *listing {
	l := &listing{v, map[marketName]int{}, map[marketID]int{}, map[string]int{}, map[uint32]string{}}
	for i, u := range v.Underlyings {
		l.underlyings[u.Name], l.underlyingIDs[u.ID] = i, u.Name
	}
	for i := range v.Symbols {
		l.index(i)
	}
	return l
}

func (l *listing) index(i int) {
	s := &l.venue.Symbols[i]
	l.byName[marketName{s.Market(), s.Name}], l.byID[marketID{s.Market(), s.ID}] = i, i
}

// add lists s, or says which key stands in the way.
func (l *listing) add(s Symbol, underlying string) (key string, err error) {
	v, market := l.venue, s.Market()
	if _, taken := l.byName[marketName{market, s.Name}]; taken {
		return "name", fmt.Errorf("%q is already listed on %v", s.Name, market)
	}
	if i, taken := l.byID[marketID{market, s.ID}]; taken {
		return "id", fmt.Errorf("%d is already the id of %q on %v", s.ID, v.Symbols[i].Name, market)
	}
	if s.ID >= FirstStrategyID && market.IsOptions() {
		return "id", fmt.Errorf("a series' id must be under %d, where those of complex series start", uint32(FirstStrategyID))
	}
	if name, taken := l.underlyingIDs[s.ID]; taken && market.IsOptions() {
		return "id", fmt.Errorf("%d is already the id of the underlying %q", s.ID, name)
	}
	if key, err := v.Foreign.refuse(&s, underlying); err != nil {
		return key, err
	}
	if _, known := l.underlyings[underlying]; !known {
		l.underlyings[underlying] = len(v.Underlyings)
		v.Underlyings = append(v.Underlyings, Underlying{Name: underlying})
	}
	s.Underlying = l.underlyings[underlying]
	v.Symbols = append(v.Symbols, s)
	l.index(len(v.Symbols) - 1)
	return "", nil
}

// numberUnderlyings gives each new underlying the id of its equity if that is
// free on the options markets, and else a spare one.
func (l *listing) numberUnderlyings() {
	spare := uint32(firstSpareID)
	for i := range l.venue.Underlyings {
		u := &l.venue.Underlyings[i]
		if u.ID != 0 {
			continue
		}
		if equity, listed := l.byName[marketName{XASE, u.Name}]; listed {
			u.ID = l.venue.Symbols[equity].ID
		}
		for ; u.ID == 0 || l.takenInOptions(u.ID); spare++ {
			u.ID = spare
		}
		l.underlyingIDs[u.ID] = u.Name
	}
}

func (l *listing) takenInOptions(id uint32) bool {
	_, american := l.byID[marketID{AMXO, id}]
	_, arca := l.byID[marketID{ARCO, id}]
	foreign := l.venue.Foreign.Has(AMXO, id) || l.venue.Foreign.Has(ARCO, id)
	return american || arca || foreign || l.underlyingIDs[id] != ""
}
