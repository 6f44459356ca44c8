package shard

import (
	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/venue"
	"github.com/curb/curb/wire/pillar"
)

// filter picks the interest that a mass cancel removes. A zero field picks all.
type filter struct {
	day, goodTillCancel, atOpen, onClose, quotes bool
	// Each of these spares the other kind of order.
	onlyComplex, onlySingle bool

	firm        core.FirmID
	side        pillar.Side
	symbolID    uint32
	underlying  int32 // its index plus 1
	group       uint32
	subID       pillar.SubID
	marketMaker pillar.MarketMaker
}

func (s *State) picks(f *filter, ref core.Ref) bool {
	resting, _ := s.matcher.Describe(ref)
	t, listing := &s.tickets[ref], &s.listings[resting.Symbol]
	switch {
	case IsQuote(resting.Owner):
		if f.group != 0 && f.group != t.group() {
			return false
		}
	case f.onlyComplex && !listing.isStrategy(), f.onlySingle && listing.isStrategy():
		return false
	case t.flags&goodTillCancel != 0:
		if !f.goodTillCancel {
			return false
		}
	case t.flags&(atOpen|onClose|paired) != 0:
		if (t.flags&atOpen == 0 || !f.atOpen) && (t.flags&onClose == 0 || !f.onClose) {
			return false
		}
	case !f.day:
		return false
	}
	return (f.firm == 0 || f.firm == resting.Firm) &&
		(f.side == pillar.SideNone || coreSide(f.side) == resting.Side) &&
		(f.symbolID == 0 || f.symbolID == listing.id) &&
		(f.underlying == 0 || f.underlying == listing.underlying+1) &&
		(f.subID == pillar.SubID{} || f.subID == t.subID) &&
		(f.marketMaker == pillar.MarketMaker{} || f.marketMaker == s.mmidOf(t, resting.Firm))
}

// mmidOf gives interest that named no MMID the one in the reference data.
func (s *State) mmidOf(t *ticket, firm core.FirmID) pillar.MarketMaker {
	mmid := t.marketMaker.Canonical()
	if mmid == (pillar.MarketMaker{}) {
		copy(mmid[:], s.firms[firm].mpid[:])
	}
	return mmid
}

// cancelSession cancels what f picks of one session's interest. It visits all of
// the session's orders, but only the quotes of the series that f names.
func (s *State) cancelSession(session *session, f *filter) {
	s.victims = s.victims[:0]
	if f.day || f.goodTillCancel || f.atOpen || f.onClose {
		s.pickFrom(&session.orders, f)
	}
	switch {
	case !f.quotes || session.quotes.count == 0:
	case f.symbolID != 0:
		if symbol, here := s.symbol(session.settings.Market, f.symbolID); here {
			s.pickQuotes(session, symbol, f)
		}
	case f.underlying != 0:
		for _, symbol := range s.series[f.underlying-1][session.settings.Market] {
			s.pickQuotes(session, symbol, f)
		}
	default:
		s.pickFrom(&session.quotes, f)
	}
	s.cancelVictims()
}

func (s *State) cancelVictims() {
	for _, ref := range s.victims {
		// One cancel can take other orders with it, but posts none.
		if resting, ok := s.matcher.Describe(ref); ok {
			s.matcher.Cancel(resting.Symbol, core.Key{ID: resting.ID, Owner: resting.Owner})
			s.flush()
		}
	}
}

func (s *State) pickFrom(list *ticketList, f *filter) {
	for ref := list.first; ref != 0; ref = s.tickets[ref].next {
		if s.picks(f, ref) {
			s.victims = append(s.victims, ref)
		}
	}
}

func (s *State) pickQuotes(session *session, symbol core.SymbolID, f *filter) {
	for _, firm := range session.settings.Firms {
		if !s.firms[firm].marketMaker || f.firm != 0 && f.firm != firm {
			continue
		}
		for side := range core.Sell + 1 {
			key := core.Key{ID: core.QuoteID(symbol, side), Owner: orderKey(session.id, firm, 0).Owner | quoteOwner}
			if ref := s.matcher.Lookup(key); ref != 0 && s.picks(f, ref) {
				s.victims = append(s.victims, ref)
			}
		}
	}
}

// cancelAcross cancels what f picks in every session of a market, or of all
// markets for venue.Markets.
func (s *State) cancelAcross(market venue.Market, f *filter) {
	for i := 1; i < len(s.sessions); i++ {
		session := &s.sessions[i]
		if (market == venue.Markets || session.settings.Market == market) && s.OpenOrders(session.id) > 0 &&
			s.directory.Firm(session.id, s.firms[f.firm].mpid) != 0 {
			s.cancelSession(session, f)
		}
	}
}

// disconnect is cancel-on-disconnect. On the options gateway it spares GTC.
func (s *State) disconnect() {
	setting := s.sender.cancelOnDisconnect
	s.request.cancelReason = pillar.ReasonCancelledByExchange
	s.cancelSession(s.sender, &filter{
		quotes: true, day: setting != pillar.CancelOnDisconnectOff,
		goodTillCancel: setting == pillar.CancelOnDisconnectAll && !s.sender.options,
		atOpen:         setting == pillar.CancelOnDisconnectAll, onClose: setting == pillar.CancelOnDisconnectAll,
	})
}

// cancelFirm is the operator's cancel of everything that a firm has open.
func (s *State) cancelFirm(name []byte) {
	if firm := s.directory.Firm(0, pillar.NewMPID(string(name))); firm != 0 {
		s.request.cancelReason = pillar.ReasonCancelledByExchange
		s.cancelAcross(venue.Markets, &filter{day: true, goodTillCancel: true, atOpen: true, onClose: true, quotes: true, firm: firm})
	}
}
