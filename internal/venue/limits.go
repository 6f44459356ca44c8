package venue

import "github.com/curb/curb/core"

const (
	maxSymbols = 1 << 24
	// spareSymbols is the default room for listings while running.
	spareSymbols = 1024
)

func (b *builder) limits(root *table) {
	t := root.sub("limits")
	t.allow("connections", "orders", "special", "pages", "symbols", "strategies", "quote-windows")
	b.Limits = Limits{
		Connections:   t.number("connections", 1024, 1, 1<<16-1),
		Orders:        t.number("orders", 1<<20, 1, core.MaxOrders),
		Special:       t.number("special", 0, 1, core.MaxOrders),
		Pages:         t.number("pages", 0, 64, 1<<25),
		Symbols:       t.number("symbols", defaultSymbolLimit(len(b.Symbols)), 1, maxSymbols),
		SymbolsStated: t.has("symbols"),
		Strategies:    t.number("strategies", 0, 1, 1<<16),
		QuoteWindows:  t.number("quote-windows", 0, 1, 1<<16),
	}
	if b.Limits.Symbols < len(b.Symbols) {
		t.fail("symbols", "the file lists %d symbols, which is more", len(b.Symbols))
	}
}

func defaultSymbolLimit(listed int) int { return min(listed+spareSymbols, maxSymbols) }
