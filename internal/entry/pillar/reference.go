package pillar

import (
	"slices"

	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/command"
	"github.com/curb/curb/internal/report"
	"github.com/curb/curb/internal/venue"
	wire "github.com/curb/curb/wire/pillar"
)

// announcer sends one session its reference data. This is start-of-day work, and allocates.
type announcer struct {
	*Encoder
	venue    *venue.Venue
	to       venue.SessionID
	session  *venue.Session
	nowNanos int64
	coarsest []core.Tick // by underlying; nil where each takes its first series' tick
}

// Announce implements report.Reporter. The day begins with the tick sizes, and ends its first
// batch with the session's settings. Symbols and firms follow whenever there are new ones.
func (e *Encoder) Announce(to venue.SessionID, r report.Reference) {
	a := announcer{e, r.Venue, to, &r.Venue.Sessions[to-1], e.replies.NowNanos(), nil}
	if a.session.Market.IsOptions() && e.decoder.rules.FullReports {
		a.coarsest = coarsestTicks(r.Venue, a.session.Market)
	}
	if !r.Had.Started {
		a.ticks()
	}
	known := make([]bool, len(r.Venue.Underlyings))
	for i := range r.Venue.Symbols {
		symbol := &r.Venue.Symbols[i]
		if symbol.Market() != a.session.Market {
			continue
		}
		if i >= r.Had.Symbols {
			a.symbol(symbol, !known[symbol.Underlying])
		}
		known[symbol.Underlying] = true
	}
	for _, firm := range a.session.Firms[min(r.Had.Firms, len(a.session.Firms)):] {
		a.publish(&wire.MPIDConfiguration{
			TransactTime: a.nowNanos, MPIDStatus: wire.EntityActive, MPID: wire.NewMPID(r.Venue.Firms[firm-1].Name),
			Username: wire.NewUsername(a.session.User),
		})
		a.marketMaker(firm)
	}
	if !r.Had.Started {
		ack := e.configurationAck(a.session, r.Preferences, wire.AckStatusUnsolicited)
		a.publish(&ack)
	}
}

// marketMaker gives the session the MMID of a firm that makes markets. Equities orders name it by a
// number, and options orders and quotes by the text.
func (a announcer) marketMaker(id core.FirmID) {
	firm := &a.venue.Firms[id-1]
	if !firm.MarketMaker || a.session.Risk || !a.decoder.rules.FullReports {
		return
	}
	m := wire.MMIDConfiguration{TransactTime: a.nowNanos, MarketMaker: wire.NewMarketMaker(firm.Name), Username: wire.NewUsername(a.session.User)}
	if !a.session.Market.IsOptions() {
		m.MMID = uint32(id)
	}
	a.publish(&m)
}

// publish sends a message on REF. The equities gateway has its reference data on GT too.
func (a announcer) publish(m wire.Message) {
	a.replies.Send(a.to, command.REF, m.Append(a.replies.Begin(a.to)))
	if !a.session.Market.IsOptions() {
		a.replies.Send(a.to, command.GT, m.Append(a.replies.Begin(a.to)))
	}
}

// mpvClass numbers a tick size. Pillar calls one a class of minimum price variation.
func mpvClass(t core.Tick) uint16 { return uint16(t) + 1 }

func (a announcer) ticks() {
	for tick := range core.TickUnit + 1 {
		under, pivot, from := tick.Steps()
		class := wire.MPVClassReferenceData{TransactTime: a.nowNanos, MPVClassName: wire.NewZChar20(tick.String()), MPVClassID: mpvClass(tick)}
		if a.decoder.rules.FullReports && !a.session.Market.IsOptions() {
			class.LULDMPV = WirePrice(from) // the step of a limit-up or limit-down price
		}
		a.publish(&class)
		m := &wire.MPVLevelReferenceData{TransactTime: a.nowNanos}
		add := func(from, step core.Price) {
			m.Levels[m.Count] = wire.MPVLevel{
				MPVLevelName: wire.NewChar24("from " + from.String()), Price: WirePrice(from),
				QuotingMPV: WirePrice(step), TradingMPV: WirePrice(step), MPVClassID: mpvClass(tick),
			}
			m.Count++
		}
		if pivot > 0 {
			add(0, under)
		}
		add(pivot, from)
		a.publish(m)
	}
}

// symbol announces an equity or a series. The first series of an underlying brings the underlying.
func (a announcer) symbol(symbol *venue.Symbol, isFirst bool) {
	listedOn, class := wire.NewMIC(wire.XASE), mpvClass(symbol.Settings.Tick)
	if !a.session.Market.IsOptions() {
		a.publish(&wire.EqSymbolReferenceData{
			TransactTime: a.nowNanos, SymbolID: symbol.ID, NYSESymbol: wire.NewSymbol(symbol.Name), ListedMIC: listedOn,
			RoundLotSize: uint8(min(symbol.Settings.RoundLot, 255)), MPVClassID: class,
		})
		return
	}
	underlying := a.venue.Underlyings[symbol.Underlying]
	if isFirst {
		if a.coarsest != nil {
			class = mpvClass(a.coarsest[symbol.Underlying])
		}
		a.publish(&wire.OptUnderlyingSymbolReferenceData{
			TransactTime: a.nowNanos, SymbolID: underlying.ID, NYSESymbol: wire.NewSymbol(underlying.Name), ListedMIC: listedOn,
			UnderlyingType: wire.UnderlyingCommon, MaxOrderPrice: WirePrice(10_000*core.Dollar - core.Cent),
			MPVClassID: class, LegalWidthMultiplier: 1,
		})
		a.appointments(symbol, underlying)
	}
	series := &symbol.Series
	a.publish(&wire.OptSeriesReferenceData{
		TransactTime: a.nowNanos, SeriesIndex: symbol.ID, SymbolID: underlying.ID, OCCSymbolRoot: wire.NewSymbol(series.Root),
		PutOrCall: wire.PutOrCall(wireBool(series.Call)), StrikePrice: WirePrice(series.Strike),
		MaturityDate: wire.NewZChar8(series.Expiry), ContractMultiplier: series.Multiplier,
	})
}

// coarsestTicks returns, by underlying, that among its series in a market. Pillar gives a class only to
// the underlying, and a price on the coarsest steps is good in all of its series.
func coarsestTicks(v *venue.Venue, market venue.Market) []core.Tick {
	ticks, widths := make([]core.Tick, len(v.Underlyings)), make([]core.Price, len(v.Underlyings))
	for i := range v.Symbols {
		s := &v.Symbols[i]
		if under, _, from := s.Settings.Tick.Steps(); s.Market() == market && under+from > widths[s.Underlying] {
			ticks[s.Underlying], widths[s.Underlying] = s.Settings.Tick, under+from
		}
	}
	return ticks
}

// appointments gives the standing in an underlying of each of the session's market makers. The
// venue file sets that for each series, so it is taken from the first.
func (a announcer) appointments(first *venue.Symbol, underlying venue.Underlying) {
	entitlements := &first.Settings.Entitlements
	for _, id := range a.session.Firms {
		firm := &a.venue.Firms[id-1]
		if !firm.MarketMaker || a.session.Risk && a.decoder.rules.FullReports {
			continue
		}
		standing := wire.AmericanDOMM // a directed order market maker: orders can be directed to any
		switch {
		case first.Market() == venue.ARCO:
			standing = wire.ArcaMarketMaker
		case id == entitlements.Primary:
			standing = wire.AmericanSpecialistDOMM
		case slices.Contains(entitlements.Specialists, id):
			standing = wire.AmericanESpecialistDOMM
		}
		a.publish(&wire.OptMarketMakerAppointment{
			TransactTime: a.nowNanos, SymbolID: underlying.ID, NYSESymbol: wire.NewSymbol(underlying.Name),
			MarketMaker: wire.NewMarketMaker(firm.Name), MPID: wire.NewMPID(firm.Name), MMType: standing, AppointmentStatus: wire.Yes,
		})
	}
}
