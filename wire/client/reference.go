package client

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"sync"

	"github.com/curb/curb/wire/pillar"
)

// Reference is what the REF stream has said so far; Receive and Poll keep it up
// to date. Any goroutine may use it. Lookups take a lock, so do them once.
type Reference struct {
	mu      sync.RWMutex
	symbols catalog[Symbol]
	series  catalog[Series]
	session pillar.SessionConfigurationAck

	firstMPID, firstMarketMaker string
}

// Symbol is a stock, or the underlying of option series.
type Symbol struct {
	ID   uint32
	Name string
}

// Series is an option series.
type Series struct {
	Index        uint32 // the SymbolID of its orders
	UnderlyingID uint32
	Name         string // the OCC symbol without spaces, such as XYZ270115C00050000
	Root         string
	Maturity     string // YYYYMMDD
	PutOrCall    pillar.PutOrCall
	Strike       int64 // pillar.PriceScale to the dollar
	Multiplier   uint32
}

// Symbol looks up a stock or an underlying by name.
func (r *Reference) Symbol(name string) (Symbol, bool) {
	r.mu.RLock()
	defer r.mu.RUnlock()
	return r.symbols.find(name)
}

// Series looks up a series by OCC symbol, with or without the root's padding.
func (r *Reference) Series(occSymbol string) (Series, bool) {
	r.mu.RLock()
	defer r.mu.RUnlock()
	return r.series.find(strings.ReplaceAll(occSymbol, " ", ""))
}

// AllSymbols returns a copy of the symbols, in the gateway's order.
func (r *Reference) AllSymbols() []Symbol {
	r.mu.RLock()
	defer r.mu.RUnlock()
	return slices.Clone(r.symbols.items)
}

// AllSeries returns a copy of the series, in the gateway's order.
func (r *Reference) AllSeries() []Series {
	r.mu.RLock()
	defer r.mu.RUnlock()
	return slices.Clone(r.series.items)
}

// Session returns the session's settings, such as its throttle, as REF last gave them.
func (r *Reference) Session() pillar.SessionConfigurationAck {
	r.mu.RLock()
	defer r.mu.RUnlock()
	return r.session
}

// reset forgets what a failed attempt of Dial has read.
func (r *Reference) reset() { *r = Reference{} }

func (r *Reference) apply(message []byte) error {
	m := pillar.NewMessage(pillar.TypeOf(message))
	if m == nil {
		return nil
	}
	if err := m.Decode(message); err != nil {
		return err
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	switch m := m.(type) {
	case *pillar.EqSymbolReferenceData:
		r.symbols.put(m.NYSESymbol.String(), Symbol{ID: m.SymbolID, Name: m.NYSESymbol.String()})
	case *pillar.OptUnderlyingSymbolReferenceData:
		r.symbols.put(m.NYSESymbol.String(), Symbol{ID: m.SymbolID, Name: m.NYSESymbol.String()})
	case *pillar.OptSeriesReferenceData:
		series := newSeries(m)
		r.series.put(series.Name, series)
	case *pillar.MPIDConfiguration:
		if m.MPIDStatus == pillar.EntityActive {
			r.firstMPID = cmp.Or(r.firstMPID, m.MPID.String())
		}
	case *pillar.MMIDConfiguration:
		r.firstMarketMaker = cmp.Or(r.firstMarketMaker, m.MarketMaker.String())
	case *pillar.OptMarketMakerAppointment:
		if m.AppointmentStatus == pillar.Yes {
			r.firstMarketMaker = cmp.Or(r.firstMarketMaker, m.MarketMaker.String())
		}
	case *pillar.SessionConfigurationAck:
		r.session = *m
	}
	return nil
}

func newSeries(m *pillar.OptSeriesReferenceData) Series {
	const occUnitsPerDollar = 1000
	right := 'P'
	if m.PutOrCall == pillar.Call {
		right = 'C'
	}
	root := m.OCCSymbolRoot.String()
	return Series{
		Index: m.SeriesIndex, UnderlyingID: m.SymbolID,
		Name: fmt.Sprintf("%s%s%c%08d", root, m.MaturityDate[2:], right, m.StrikePrice/(pillar.PriceScale/occUnitsPerDollar)),
		Root: root, Maturity: m.MaturityDate.String(), PutOrCall: m.PutOrCall,
		Strike: m.StrikePrice, Multiplier: m.ContractMultiplier,
	}
}

// catalog keeps items in order of arrival; a name seen again is an update.
type catalog[T Symbol | Series] struct {
	items  []T
	byName map[string]int
}

func (c *catalog[T]) put(name string, item T) {
	if i, known := c.byName[name]; known {
		c.items[i] = item
		return
	}
	if c.byName == nil {
		c.byName = map[string]int{}
	}
	c.byName[name] = len(c.items)
	c.items = append(c.items, item)
}

func (c *catalog[T]) find(name string) (item T, found bool) {
	if i, known := c.byName[name]; known {
		return c.items[i], true
	}
	return item, false
}
