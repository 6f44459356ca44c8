package feed

import (
	"cmp"
	"math"
	"strconv"

	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/display"
	"github.com/curb/curb/internal/venue"
	wire "github.com/curb/curb/wire/feed"
)

var sessions = [...]wire.MarketState{core.PreOpen: wire.StatePreOpening, core.Open: wire.StateCore, core.Closed: wire.StateClosed}

// status announces a symbol the first time, and gives its state.
func (p *Publisher) status(s *source, b *book, c *display.Change) {
	m, isNew, scale := b.market, b.ordinal == 0, venue.PriceScale(c.Scale())
	if isNew {
		symbol := &p.venue.Symbols[c.Symbol]
		m.listed = append(m.listed, c.Symbol)
		*b = book{
			id: symbol.ID, index: c.Symbol, ordinal: uint32(len(m.listed)), market: m, system: s.index, scale: cmp.Or(scale, firstScale(symbol)),
			leads: m.options && !m.mapped[symbol.Underlying], roundLot: uint32(symbol.Settings.RoundLot), session: wire.StateCore,
		}
		m.mapped[symbol.Underlying] = true
	}
	resumed := b.state == core.Halted && c.State == core.Open
	if b.state, b.close, b.imbalance = c.State, c.Price, (imbalance{}); c.State != core.Halted {
		b.session = sessions[c.State]
	}
	if b.fixed = scale != venue.NoScale; b.fixed && scale != b.scale {
		p.rescale(b, scale, c.TimeNanos)
		return
	}
	for _, ch := range [...]*channel{m.deep, m.top} {
		if ch == nil {
			continue
		}
		if isNew {
			p.introduce(ch, b, c.TimeNanos)
		}
		b.appendStatus(ch.add(), b.nextSeq(ch), c.TimeNanos, resumed)
	}
}

// introduce sends a book's mapping, and has subscribers drop what they knew of the book.
func (p *Publisher) introduce(ch *channel, b *book, nanos int64) {
	if b.leads {
		p.appendUnderlying(ch.add(), b)
	}
	p.appendMapping(ch.add(), b)
	m := wire.SymbolClear{SymbolIndex: b.id, NextSourceSeqNum: b.seq[ch.lane()] + 1}
	m.SourceTime, m.SourceTimeNS = splitTime(nanos)
	m.Append(ch.add())
}

// republish sends a whole book on the live lines, as NYSE does after a failover.
func (p *Publisher) republish(ch *channel, b *book, nanos int64) {
	p.introduce(ch, b, nanos)
	b.appendStatus(ch.add(), b.nextSeq(ch), nanos, false)
	if b.imbalance != (imbalance{}) {
		p.appendImbalance(ch.add(), b, b.nextSeq(ch), nanos)
	}
	if ch.top {
		b.sendQuote(nanos)
		return
	}
	orders := p.sources[b.system].orders
	for ref := b.first; ref != 0; ref = orders[ref].next {
		b.appendRefresh(ch.add(), &orders[ref], b.nextSeq(ch), nanos)
	}
}

// appendStatus is the one place that puts the matcher's states in Pillar's terms.
func (b *book) appendStatus(dst []byte, seq uint32, nanos int64, resumed bool) []byte {
	// Each part of the day begins with the status of the same letter.
	status, halt, optionsHalt := wire.SymbolStatus(b.session), wire.HaltNone, wire.OptNotHalted
	if b.state == core.Halted {
		status, halt, optionsHalt = wire.SymbolHalt, wire.HaltRegulatory, wire.OptHalted
	} else if resumed {
		status = wire.SymbolResume
	}
	second, ns := splitTime(nanos)
	if b.market.options {
		return (&wire.OptionsStatus{
			SourceTime: second, SourceTimeNS: ns, SeriesIndex: b.id, SeriesSeqNum: seq,
			SeriesStatus: wire.SeriesStatus(status), MarketState: b.session, HaltCondition: optionsHalt,
		}).Append(dst)
	}
	return (&wire.SecurityStatus{
		SourceTime: second, SourceTimeNS: ns, SymbolIndex: b.id, SymbolSeqNum: seq, SecurityStatus: status, HaltCondition: halt,
		SSRTriggeringExchangeID: ' ', SSRState: wire.SSROff, MarketState: b.session,
	}).Append(dst)
}

func (p *Publisher) appendMapping(dst []byte, b *book) []byte {
	s := &p.venue.Symbols[b.index]
	if b.market.options {
		return p.appendSeries(dst, b, s)
	}
	m := symbolMapping(b, s, s.ID, s.Name)
	// The price may cross to the finer part of its grid during the day.
	finest, _, _ := s.Settings.Tick.Steps()
	m.MPV, m.UnitofTrade = uint16(finest), uint16(b.roundLot)
	m.PrevClosePrice, _ = scaled(b.close, b.scale)
	return m.Append(dst)
}

// stock is what an underlying's mapping says of it. It is zero if the venue does not trade it.
type stock struct {
	close    core.Price
	scale    venue.PriceScale
	roundLot uint16
}

// usualRoundLot stands in for that of a stock that is listed elsewhere.
const usualRoundLot = 100

// noteStock takes a Status, whether or not the symbol's own feed is on.
func (p *Publisher) noteStock(c *display.Change) {
	if s := &p.venue.Symbols[c.Symbol]; !s.Market().IsOptions() && s.Name == p.venue.Underlyings[s.Underlying].Name {
		p.stocks[s.Underlying] = stock{c.Price, cmp.Or(venue.PriceScale(c.Scale()), firstScale(s)), uint16(s.Settings.RoundLot)}
	}
}

// appendUnderlying describes the stock, but for PriceResolution, which is the tick of its options.
func (p *Publisher) appendUnderlying(dst []byte, b *book) []byte {
	s := &p.venue.Symbols[b.index]
	u := &p.venue.Underlyings[s.Underlying]
	m := symbolMapping(b, s, u.ID, u.Name)
	known := cmp.Or(p.stocks[s.Underlying], stock{scale: b.scale, roundLot: usualRoundLot})
	m.PriceScaleCode, m.LotSize = uint8(known.scale), known.roundLot
	m.PrevClosePrice, _ = scaled(known.close, known.scale)
	return m.Append(dst)
}

func symbolMapping(b *book, s *venue.Symbol, id uint32, name string) wire.SymbolIndexMapping {
	m := wire.SymbolIndexMapping{
		SymbolIndex: id, Symbol: wire.NewText11(name), MarketID: wire.MarketID(s.Market().ID()), SystemID: b.system,
		ExchangeCode: wire.ListedAmerican, PriceScaleCode: uint8(b.scale), SecurityType: wire.SecurityCommon,
		LotSize: uint16(b.roundLot), RoundLot: wire.Yes,
	}
	switch s.Settings.Tick {
	case core.TickPenny:
		m.PriceResolution = wire.ResolutionPennyNickel
	case core.TickStandard:
		m.PriceResolution = wire.ResolutionNickelDime
	}
	return m
}

func (p *Publisher) appendSeries(dst []byte, b *book, s *venue.Symbol) []byte {
	u, terms := &p.venue.Underlyings[s.Underlying], &s.Series
	m := wire.OutrightSeriesIndexMapping{
		SeriesIndex: s.ID, MarketID: wire.MarketID(s.Market().ID()), SystemID: b.system,
		OptionSymbolRoot: wire.NewText6(terms.Root), UnderlyingSymbol: wire.NewText11(u.Name), UnderlyingIndex: u.ID,
		PriceScaleCode: uint8(b.scale), MaturityDate: wire.NewText6(terms.Expiry[2:]), StrikePrice: strikeText(terms.Strike),
		ClosingOnlyIndicator: '0',
	}
	if terms.Multiplier <= math.MaxUint16 {
		m.ContractMultiplier = uint16(terms.Multiplier)
	}
	if terms.Call {
		m.PutOrCall = wire.Call
	}
	return m.Append(dst)
}

// strikeText writes dollars without trailing zeros. A strike is under $100,000.
func strikeText(strike core.Price) (text wire.Text10) {
	digits := strconv.AppendInt(text[:0], int64(strike/core.Dollar), 10)
	if strike %= core.Dollar; strike != 0 {
		digits = append(digits, '.')
	}
	for place := core.Dollar / 10; strike != 0; strike, place = strike%place, place/10 {
		digits = append(digits, '0'+byte(strike/place))
	}
	return text
}
