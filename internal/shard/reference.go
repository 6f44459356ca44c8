package shard

import (
	"slices"

	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/venue"
	"github.com/curb/curb/wire/pillar"
)

// Reference data comes from shard 0. This is start-of-day work, and allocates.

// announced is how much of the venue's lists a session has been told.
type announced struct {
	started        bool
	symbols, firms int
}

// Announced reports whether a session's streams have been started.
func (s *State) Announced(id venue.SessionID) bool {
	return int(id) < len(s.sessions) && s.sessions[id].announced.started
}

// LacksReference reports whether Announce has anything to do for a session.
func (s *State) LacksReference(id venue.SessionID) bool {
	session := &s.sessions[id]
	return session.announced != announced{true, len(s.Venue().Symbols), len(session.settings.Firms)}
}

// publish sends reference data on REF. The equities gateway has it on GT too.
func (s *State) publish(to *session, m pillar.Message) {
	s.sendOn(to.id, REF, 0, m.Append(s.begin(to.id)))
	if !to.options {
		s.sendOn(to.id, GT, 0, m.Append(s.begin(to.id)))
	}
}

func (s *State) announce(to *session) {
	v, done := s.Venue(), &to.announced
	if !done.started {
		s.announceTicks(to)
	}
	known := make([]bool, len(v.Underlyings))
	for i := range v.Symbols {
		symbol := &v.Symbols[i]
		if symbol.Market() != to.settings.Market {
			continue
		}
		if i >= done.symbols {
			s.announceSymbol(to, symbol, !known[symbol.Underlying])
		}
		known[symbol.Underlying] = true
	}
	for _, firm := range to.settings.Firms[min(done.firms, len(to.settings.Firms)):] {
		s.publish(to, &pillar.MPIDConfiguration{
			TransactTime: s.nowNanos, MPIDStatus: pillar.EntityActive, MPID: s.firms[firm].mpid,
			Username: pillar.NewUsername(to.settings.User),
		})
	}
	if !done.started {
		ack := s.configurationAck(to, pillar.AckStatusUnsolicited)
		s.publish(to, &ack)
	}
	*done = announced{true, len(v.Symbols), len(to.settings.Firms)}
}

func mpvClass(t core.Tick) uint16 { return uint16(t) + 1 }

func (s *State) announceTicks(to *session) {
	for tick := range core.TickUnit + 1 {
		s.publish(to, &pillar.MPVClassReferenceData{
			TransactTime: s.nowNanos, MPVClassName: pillar.NewZChar20(tick.String()), MPVClassID: mpvClass(tick),
		})
		m := &pillar.MPVLevelReferenceData{TransactTime: s.nowNanos}
		add := func(from, step core.Price) {
			m.Levels[m.Count] = pillar.MPVLevel{
				MPVLevelName: pillar.NewChar24("from " + from.String()), Price: WirePrice(from),
				QuotingMPV: WirePrice(step), TradingMPV: WirePrice(step), MPVClassID: mpvClass(tick),
			}
			m.Count++
		}
		under, pivot, from := tick.Steps()
		if pivot > 0 {
			add(0, under)
		}
		add(pivot, from)
		s.publish(to, m)
	}
}

func (s *State) announceSymbol(to *session, symbol *venue.Symbol, newUnderlying bool) {
	listedOn, class := pillar.NewMIC(pillar.XASE), mpvClass(symbol.Settings.Tick)
	if !to.options {
		s.publish(to, &pillar.EqSymbolReferenceData{
			TransactTime: s.nowNanos, SymbolID: symbol.ID, NYSESymbol: pillar.NewSymbol(symbol.Name), ListedMIC: listedOn,
			RoundLotSize: uint8(min(symbol.Settings.RoundLot, 255)), MPVClassID: class,
		})
		return
	}
	underlying := s.Venue().Underlyings[symbol.Underlying]
	if newUnderlying {
		s.publish(to, &pillar.OptUnderlyingSymbolReferenceData{
			TransactTime: s.nowNanos, SymbolID: underlying.ID, NYSESymbol: pillar.NewSymbol(underlying.Name), ListedMIC: listedOn,
			UnderlyingType: pillar.UnderlyingCommon, MaxOrderPrice: WirePrice(10_000*core.Dollar - core.Cent),
			MPVClassID: class, LegalWidthMultiplier: 1,
		})
		s.announceAppointments(to, symbol, underlying)
	}
	series := &symbol.Series
	s.publish(to, &pillar.OptSeriesReferenceData{
		TransactTime: s.nowNanos, SeriesIndex: symbol.ID, SymbolID: underlying.ID, OCCSymbolRoot: pillar.NewSymbol(series.Root),
		PutOrCall: pillar.PutOrCall(wireBool(series.Call)), StrikePrice: WirePrice(series.Strike),
		MaturityDate: pillar.NewZChar8(series.Expiry), ContractMultiplier: series.Multiplier,
	})
}

// announceAppointments names each of the session's market makers' standing in
// an underlying, which is that in its first series.
func (s *State) announceAppointments(to *session, first *venue.Symbol, underlying venue.Underlying) {
	entitlements := &first.Settings.Entitlements
	for _, id := range to.settings.Firms {
		if !s.firms[id].marketMaker {
			continue
		}
		standing := pillar.AmericanDOMM // any market maker can be directed to
		switch {
		case first.Market() == venue.ARCO:
			standing = pillar.ArcaMarketMaker
		case id == entitlements.Primary:
			standing = pillar.AmericanSpecialistDOMM
		case slices.Contains(entitlements.Specialists, id):
			standing = pillar.AmericanESpecialistDOMM
		}
		s.publish(to, &pillar.OptMarketMakerAppointment{
			TransactTime: s.nowNanos, SymbolID: underlying.ID, NYSESymbol: pillar.NewSymbol(underlying.Name),
			MarketMaker: pillar.NewMarketMaker(s.Venue().Firms[id-1].Name), MPID: s.firms[id].mpid,
			MMType: standing, AppointmentStatus: pillar.Yes,
		})
	}
}

// list adds a symbol. The operator checked the table, so a fault in it can only
// be one that every shard finds, and none lists it.
func (s *State) list(table []byte) {
	v, err := s.Venue().WithSymbol(table)
	if err != nil {
		return
	}
	s.directory = NewDirectory(v, s.options.Shards)
	if err := s.listNewSymbols(); err != nil {
		panic("shard: no book for a checked symbol: " + err.Error())
	}
	if symbol, ok := s.Book(len(v.Symbols) - 1); ok {
		s.showState(symbol)
	}
	for i := range s.sessions {
		if s.sessions[i].announced.started {
			s.announce(&s.sessions[i])
		}
	}
}
