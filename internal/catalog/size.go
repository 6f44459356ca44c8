package catalog

import (
	"cmp"
	"reflect"

	"github.com/curb/curb/internal/command"
	"github.com/curb/curb/internal/venue"
)

// Size is how many of each thing one shard has room for, with the matcher's defaults filled in.
type Size struct {
	Orders, Special, QuoteWindows, Strategies int
	// Symbols is the room for them, of which the venue already lists Listed.
	Symbols, Listed int
	// PagesForOrders and PagesForStrategies are how many of the Pages are there only because of those.
	Pages, PagesForOrders, PagesForStrategies int
}

// SizeOf returns the size that New gives a shard, without allocating it.
func SizeOf(v *venue.Venue, shard, shards int) Size {
	c := Catalog{Directory: &command.Directory{Venue: v, Shards: shards}, shard: shard}
	s := Size{Orders: c.OrderRoom(), Strategies: c.StrategyRoom(), Symbols: c.SymbolRoom(), Listed: c.ownSymbols(), Pages: v.Limits.Pages}
	// These are the defaults that core.Config promises.
	s.Special = min(cmp.Or(v.Limits.Special, 1<<14+s.Orders/8), s.Orders)
	s.QuoteWindows = cmp.Or(v.Limits.QuoteWindows, 256)
	if s.Pages == 0 {
		s.PagesForOrders, s.PagesForStrategies = s.Orders/64, 8*s.Strategies
		s.Pages = min(8192+8*s.Symbols+s.PagesForOrders+s.PagesForStrategies, 1<<26)
	}
	return s
}

// matcherBytes returns about how much of the heap the matcher's tables take.
func (c *Catalog) matcherBytes() (bytes int64) {
	for _, field := range reflect.ValueOf(c.matcher).Elem().Fields() {
		if field.Kind() == reflect.Slice {
			bytes += int64(field.Cap()) * int64(field.Type().Elem().Size())
		}
	}
	for _, slab := range c.slabs {
		bytes -= int64(len(slab))
	}
	return max(bytes, 0)
}
