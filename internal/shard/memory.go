package shard

import (
	"fmt"
	"sync"

	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/catalog"
	"github.com/curb/curb/internal/memory"
	"github.com/curb/curb/internal/venue"
)

// The settings that size more than one part of a venue, as a memory.Plan names them.
const (
	OrdersSetting   = "limits.orders"
	ListingsSetting = "the number of symbols"
	SessionsSetting = "the number of sessions, or of their firms"
	ShardsSetting   = "--shards"
)

// SymbolRoomSetting names what decides how many symbols a venue has room for.
func SymbolRoomSetting(v *venue.Venue) string {
	if v.Limits.SymbolsStated {
		return "limits.symbols"
	}
	return ListingsSetting
}

// MemoryPlan returns what New allocates.
func MemoryPlan(v *venue.Venue, o Options) memory.Plan {
	c, size, pinned := unitCosts(), catalog.SizeOf(v, o.Index, o.Shards), o.Memory != nil
	p := memory.Plan{ShardsSetting: c.base.times(modelUnits, pinned)}
	// A limit that the file leaves out follows the orders and the symbols, so it counts towards them.
	p.Add(OrdersSetting, c.order.times(size.Orders, pinned))
	p.Add(statedOr(v.Limits.Special, "limits.special", OrdersSetting), c.special.times(size.Special, pinned))
	p.Add("limits.quote-windows", c.quoteWindow.times(size.QuoteWindows, pinned))
	p.Add("limits.strategies", c.book.times(size.Strategies, pinned).Plus(c.page.times(size.PagesForStrategies, pinned)))
	room := SymbolRoomSetting(v)
	p.Add(room, c.book.times(size.Symbols, pinned))
	p.Add(statedOr(v.Limits.Pages, "limits.pages", room), c.page.times(size.Pages-size.PagesForOrders-size.PagesForStrategies, pinned))
	p.Add(OrdersSetting, c.page.times(size.PagesForOrders, pinned))
	p.Add("", memory.Need{Largest: c.page.times(size.Pages, pinned).Largest})

	// What the file lists is filled in at once.
	p.Add(ListingsSetting, memory.Need{Touched: c.book.times(size.Listed, false).Heap})
	p.Add(ListingsSetting, c.listing.filled(size.Listed).Plus(c.underlying.filled(len(v.Underlyings))))
	p.Add("the number of firms", c.firm.filled(len(v.Firms)))
	p.Add(SessionsSetting, c.session.filled(len(v.Sessions)))
	p.Include(DirectoryPlan(v))
	return p
}

// DirectoryPlan returns the most that a command.Directory of the venue takes. Each shard has one.
func DirectoryPlan(v *venue.Venue) memory.Plan {
	grants := len(v.Firms)
	for i := range v.Sessions {
		grants += len(v.Sessions[i].Firms)
	}
	entry := unitCosts().entry
	return memory.Plan{SessionsSetting: entry.filled(grants), ListingsSetting: entry.filled(len(v.Symbols) + len(v.Underlyings))}
}

func statedOr(limit int, stated, followed string) string {
	if limit != 0 {
		return stated
	}
	return followed
}

// buildIfRoom refuses a shard that the process has no memory for. savedBytes is the size of the
// snapshot that will be loaded into it, or 0.
func buildIfRoom(v *venue.Venue, o Options, savedBytes int) (s *State, err error) {
	plan := MemoryPlan(v, o)
	if o.Memory == nil {
		// An open order takes about three times as much room as it does in a snapshot.
		plan.Add("", memory.Need{Touched: 3 * int64(savedBytes)})
	}
	if err := plan.Check(); err != nil && savedBytes > 0 {
		return nil, fmt.Errorf("shard %d %w; a saved shard is first loaded under the limits that it ran with", o.Index, err)
	} else if err != nil {
		return nil, fmt.Errorf("shard %d %w", o.Index, err)
	}
	memory.KeepUntouched(plan.Sum(), func() { s, err = build(v, o) })
	if err == nil {
		memory.Watch(s.Desk, plan.Sum())
	}
	return s, err
}

// About what an order, a book and a session take in a snapshot.
const savedOrderBytes, savedBookBytes, savedSessionBytes = 80, 256, 128

func (s *State) savedBytes() int {
	return s.Matcher().Len()*savedOrderBytes + len(s.Listings)*savedBookBytes + len(s.Venue().Sessions)*savedSessionBytes
}

// Save returns what Append does, or an error that wraps a *memory.Shortage.
func (s *State) Save() ([]byte, error) {
	const copies = 3 // each book is first put together in a buffer that grows
	size := s.savedBytes()
	if err := memory.Take(copies * size); err != nil {
		return nil, fmt.Errorf("saving shard %d %w", s.Index(), err)
	}
	return s.Append(make([]byte, 0, size)), nil
}

// modelUnits is how many of one thing are added to a model shard to find their cost. It is a power
// of two, which leaves a table that doubles at its emptiest.
const modelUnits = 256

// cost is the bytes of modelUnits of something: in all, in slabs, and in the largest allocation.
type cost struct{ all, slabs, largest int64 }

// times returns the need for n. Only pinned slabs are faulted in beforehand.
func (c cost) times(n int, pinned bool) memory.Need {
	scale := func(bytes int64) int64 { return bytes * int64(n) / modelUnits }
	need := memory.Need{Heap: scale(c.all), Largest: scale(c.largest)}
	if slabs := scale(c.slabs); pinned {
		need.Heap, need.Mapped, need.Touched = need.Heap-slabs, slabs, slabs
	}
	return need
}

func (c cost) filled(n int) memory.Need { return memory.InUse(c.times(n, false).Heap) }

// costs has base for the smallest shard, and the rest for what is added to it.
type costs struct {
	base, order, special, page, book, quoteWindow cost
	listing, underlying, firm, session, entry     cost
}

// unitCosts builds small shards and weighs them, so that nothing here has to know what a shard is made of.
var unitCosts = sync.OnceValue(func() *costs {
	base := weighModel(func(*venue.Venue) {})
	added := func(change func(*venue.Venue)) cost {
		m := weighModel(change)
		all, largest := m.footprint.Beyond(base.footprint)
		return cost{all - m.apart + base.apart, m.slabs - base.slabs, largest}
	}
	return &costs{
		base:        cost{all: base.footprint.Total(), slabs: base.slabs},
		order:       added(func(v *venue.Venue) { v.Limits.Orders += modelUnits }),
		special:     added(func(v *venue.Venue) { v.Limits.Special += modelUnits }),
		page:        added(func(v *venue.Venue) { v.Limits.Pages += modelUnits }),
		book:        added(func(v *venue.Venue) { v.Limits.Symbols += modelUnits }),
		quoteWindow: added(func(v *venue.Venue) { v.Limits.QuoteWindows += modelUnits }),
		listing:     added(listModelSeries),
		underlying:  added(func(v *venue.Venue) { v.Underlyings = make([]venue.Underlying, 1+modelUnits) }),
		firm:        added(func(v *venue.Venue) { v.Firms = make([]venue.Firm, modelUnits) }),
		session:     added(func(v *venue.Venue) { v.Sessions = make([]venue.Session, modelUnits) }),
		entry:       cost{all: weighModel(listModelSeries).directory - base.directory},
	}
})

func listModelSeries(v *venue.Venue) {
	for id := range uint32(modelUnits) {
		v.Symbols = append(v.Symbols, venue.Symbol{ID: id + 1, Settings: core.AmericanOptions.Defaults(), Series: venue.Series{Multiplier: 1}})
	}
}

// model is what a small shard was found to hold, in bytes.
type model struct {
	footprint memory.Footprint
	slabs     int64
	// apart is what the footprint includes of the venue, which shards share, and of the directory.
	apart, directory int64
}

func weighModel(change func(*venue.Venue)) (m model) {
	v := &venue.Venue{
		Limits:      venue.Limits{Orders: 2 * modelUnits, Special: 1, Pages: 64, Symbols: modelUnits, Strategies: 1, QuoteWindows: 1},
		Underlyings: make([]venue.Underlying, 1),
	}
	change(v)
	s, err := build(v, Options{Shards: 1, Memory: func(bytes int) []byte {
		m.slabs += int64(bytes)
		return make([]byte, bytes)
	}})
	if err != nil {
		panic(fmt.Sprintf("a model shard cannot be built: %v", err))
	}
	m.footprint, m.apart = memory.FootprintOf(s), memory.FootprintOf(s.Directory).Total()
	m.directory = m.apart - memory.FootprintOf(v).Total()
	return m
}
