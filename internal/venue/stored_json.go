package venue

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"unsafe"

	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/memory"
)

// MarshalJSON returns the form that a data directory keeps. It has no
// passwords, and equal venues give equal bytes.
func (v *Venue) MarshalJSON() ([]byte, error) {
	out := storedVenue{
		Version: storedVersion, Gateway: storedGateway(v.Gateway), Limits: storedLimits(v.Limits), Away: storedAway(v.Away),
		Foreign: v.Foreign,
	}
	for _, f := range v.Firms {
		out.Firms = append(out.Firms, storedFirm{
			Name: f.Name, Role: f.role(), SelfTrade: f.SelfTrade.String(), Member: f.Member, MemberName: f.MemberName,
			Affiliate: f.Affiliate, AffiliateName: f.AffiliateName, MaxOpenOrders: f.MaxOpenOrders, Risk: storeRisk(&f),
		})
	}
	for _, u := range v.Underlyings {
		out.Underlyings = append(out.Underlyings, storedUnderlying(u))
	}
	for _, s := range v.Sessions {
		out.Sessions = append(out.Sessions, storedSession{
			User: s.User, Market: s.Market.String(), Feed: s.Feed, Risk: s.Risk, Firms: s.Firms, Quotes: s.Quotes,
			Scope: scopeWords[s.Scope], ClientID: s.ClientID, ClientName: s.ClientName, SelfTrade: s.SelfTrade.String(),
			CancelOnDisconnect: disconnectWords[s.CancelOnDisconnect], Throttle: s.Throttle,
			ThrottleRejects: s.ThrottleRejects, PriorityAcks: s.PriorityAcks, Retired: s.Retired,
		})
	}
	text, err := marshalWithSymbols(&out, v.Symbols)
	if _, short := errors.AsType[*memory.Shortage](err); short {
		return nil, fmt.Errorf("storing the venue's settings %w", err)
	}
	return text, err
}

// marshalWithSymbols encodes the symbols a few at a time. All at once, they would take several
// times the memory of their text, and nobody could say beforehand how much.
func marshalWithSymbols(out *storedVenue, symbols []Symbol) ([]byte, error) {
	const batch, bytesPerFirm = 256, 32 // a firm's number, in every buffer that it passes through
	listed := 0
	for i := range out.Sessions {
		listed += len(out.Sessions[i].Firms)
	}
	if err := memory.Take(listed*bytesPerFirm + len(out.Underlyings)*entryBytes); err != nil {
		return nil, err
	}
	rest, err := json.Marshal(out)
	if err != nil || len(symbols) == 0 {
		return rest, err
	}
	// No name can hold this, because JSON escapes the quotation marks in a string.
	before, after, _ := bytes.Cut(rest, []byte(`"symbols":null`))
	pieces, size, stored := [][]byte{before, []byte(`"symbols":[`)}, len(rest), make([]storedSymbol, 0, batch)
	for some := range slices.Chunk(symbols, batch) {
		stored = stored[:0]
		for i := range some {
			stored = append(stored, storeSymbol(&some[i]))
		}
		list, err := json.Marshal(stored)
		if err := cmp.Or(err, memory.Take(len(list))); err != nil {
			return nil, err
		}
		list[len(list)-1] = ','
		pieces, size = append(pieces, list[1:]), size+len(list)
	}
	last := pieces[len(pieces)-1]
	last[len(last)-1] = ']'
	// Package json copies the result twice more on its way to the caller.
	if err := memory.Take(3 * size); err != nil {
		return nil, err
	}
	return bytes.Join(append(pieces, after), nil), nil
}

func storeSymbol(s *Symbol) storedSymbol {
	c, p, e := &s.Settings, &s.Settings.Protection, &s.Settings.Entitlements
	var state string
	if c.State != core.Open {
		state = c.State.String()
	}
	return storedSymbol{
		Name: s.Name, ID: s.ID, Underlying: s.Underlying, ListedLive: s.ListedLive, Series: storedSeries(s.Series),
		Rules: c.Rules.String(), Tick: c.Tick.String(), RoundLot: c.RoundLot, Close: c.Close, RepriceLimit: c.RepriceLimit,
		Minimum: p.Minimum, Breaks: p.Breaks, Percents: p.Percents,
		Primary: e.Primary, Specialists: e.Specialists, PrimaryWeight: e.PrimaryWeight, PoolPercent: e.PoolPercent,
		DirectedPercent: e.DirectedPercent, SmallOrder: e.SmallOrder,
		CapOne: [2]uint16{e.CapOne.Num, e.CapOne.Den}, CapMany: [2]uint16{e.CapMany.Num, e.CapMany.Den},
		State: state, CubeNanos: c.CubeNanos, PriceScale: s.Scale,
	}
}

// UnmarshalJSON reads what MarshalJSON wrote, and checks its references.
func (v *Venue) UnmarshalJSON(data []byte) error {
	symbols := bytes.Count(data, []byte(`"round_lot":`)) // each has one
	if err := memory.Take(symbols*int(unsafe.Sizeof(storedSymbol{})+unsafe.Sizeof(Symbol{})) + len(data)/2); err != nil {
		return fmt.Errorf("reading the stored venue %w", err)
	}
	in := storedVenue{Symbols: make([]storedSymbol, 0, symbols)}
	if err := json.Unmarshal(data, &in); err != nil {
		return fmt.Errorf("stored venue: %w", err)
	}
	if in.Version != storedVersion {
		return fmt.Errorf("stored venue: its format is version %d, and this program reads version %d", in.Version, storedVersion)
	}
	out := Venue{Gateway: Gateway(in.Gateway), Limits: Limits(in.Limits), Away: Away(in.Away), Foreign: in.Foreign}
	out.Symbols = slices.Grow(out.Symbols, len(in.Symbols))
	for _, u := range in.Underlyings {
		out.Underlyings = append(out.Underlyings, Underlying(u))
	}
	for i := range in.Firms {
		if err := out.restoreFirm(&in.Firms[i]); err != nil {
			return fmt.Errorf("stored venue: firm %q: %w", in.Firms[i].Name, err)
		}
	}
	for i := range in.Symbols {
		if err := out.restoreSymbol(&in.Symbols[i]); err != nil {
			return fmt.Errorf("stored venue: symbol %q: %w", in.Symbols[i].Name, err)
		}
	}
	for i := range in.Sessions {
		if err := out.restoreSession(&in.Sessions[i]); err != nil {
			return fmt.Errorf("stored venue: session %q: %w", in.Sessions[i].User, err)
		}
	}
	*v = out
	return nil
}

func (v *Venue) restoreFirm(in *storedFirm) error {
	f := Firm{Name: in.Name, MemberName: in.MemberName, AffiliateName: in.AffiliateName, MaxOpenOrders: in.MaxOpenOrders}
	f.Member, f.Affiliate = in.Member, in.Affiliate
	f.setRole(in.Role)
	if f.role() != in.Role || f.SelfTrade.UnmarshalText([]byte(in.SelfTrade)) != nil {
		return errors.New("unknown role or stp")
	}
	err := in.Risk.restore(&f)
	v.Firms = append(v.Firms, f)
	return err
}

func (v *Venue) restoreSymbol(in *storedSymbol) error {
	c := core.Symbol{
		RoundLot: in.RoundLot, Close: in.Close, RepriceLimit: in.RepriceLimit, CubeNanos: in.CubeNanos,
		Protection: core.Protection{Minimum: in.Minimum, Breaks: in.Breaks, Percents: in.Percents},
		Entitlements: core.Entitlements{
			Primary: in.Primary, Specialists: in.Specialists, PrimaryWeight: in.PrimaryWeight, PoolPercent: in.PoolPercent,
			DirectedPercent: in.DirectedPercent, SmallOrder: in.SmallOrder,
			CapOne:  core.Fraction{Num: in.CapOne[0], Den: in.CapOne[1]},
			CapMany: core.Fraction{Num: in.CapMany[0], Den: in.CapMany[1]},
		},
	}
	switch {
	case c.Rules.UnmarshalText([]byte(in.Rules)) != nil || c.Tick.UnmarshalText([]byte(in.Tick)) != nil:
		return errors.New("unknown rules or tick")
	case in.State != "" && c.State.UnmarshalText([]byte(in.State)) != nil:
		return errors.New("unknown state")
	case !in.PriceScale.IsValid():
		return errors.New("unknown price scale")
	case in.Underlying < 0 || in.Underlying >= len(v.Underlyings):
		return errors.New("unknown underlying")
	case int(in.Primary) > len(v.Firms) || !v.hasFirms(in.Specialists):
		return errors.New("unknown firm")
	}
	v.Symbols = append(v.Symbols, Symbol{
		Name: in.Name, ID: in.ID, Underlying: in.Underlying, Settings: c, Series: Series(in.Series), ListedLive: in.ListedLive,
		Scale: in.PriceScale,
	})
	return c.Check()
}

func (v *Venue) restoreSession(in *storedSession) error {
	market, scope := slices.Index(marketWords, in.Market), slices.Index(scopeWords, in.Scope)
	disconnect := slices.Index(disconnectWords, in.CancelOnDisconnect)
	s := Session{
		User: in.User, Market: Market(market), Feed: in.Feed, Risk: in.Risk, Firms: in.Firms, Quotes: in.Quotes,
		Scope: core.Scope(scope), ClientID: in.ClientID, ClientName: in.ClientName,
		CancelOnDisconnect: CancelOnDisconnect(disconnect), Throttle: in.Throttle,
		ThrottleRejects: in.ThrottleRejects, PriorityAcks: in.PriorityAcks, Retired: in.Retired,
	}
	switch {
	case min(market, scope, disconnect) < 0 || s.SelfTrade.UnmarshalText([]byte(in.SelfTrade)) != nil:
		return errors.New("unknown mic, stp, stp_by or cancel_on_disconnect")
	case !v.hasFirms(in.Firms):
		return errors.New("unknown firm")
	}
	v.Sessions = append(v.Sessions, s)
	return nil
}

func (v *Venue) hasFirms(ids []core.FirmID) bool {
	return !slices.ContainsFunc(ids, func(id core.FirmID) bool { return id == 0 || int(id) > len(v.Firms) })
}
