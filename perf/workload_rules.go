package perf

import "github.com/curb/curb/core"

const (
	quotedSeries = 10_000
	busySymbols  = 100
)

// optionsQuotes has a Primary Specialist, two more specialists and a market
// maker send bulk quotes of 20 sides. Half the bulks are followed by a taker.
func (g *generator) optionsQuotes() {
	const makers, taker, seriesPerBulk = 4, 5, benchBatch / 2
	settings := core.AmericanOptions.Defaults()
	settings.Entitlements.Primary, settings.Entitlements.Specialists = 1, []core.FirmID{2, 3}
	g.list(quotedSeries*g.scale, settings)
	g.firms = []core.Firm{{MarketMaker: true}, {MarketMaker: true}, {MarketMaker: true}, {MarketMaker: true}, {}}
	g.orders = 2*makers*len(g.symbols) + 1<<10
	fair := func(series int) int32 { return int32(20 + series*7%270) }
	bulk := func(maker, first int) {
		for i := range benchBatch {
			series, side := first+i/2, core.Side(i%2)
			g.emit(command{
				symbol: core.SymbolID(series), firm: core.FirmID(maker + 1), kind: core.Quote, side: side,
				price: priceBehind(side, fair(series), g.between(1, 2)), quantity: core.Quantity(10 * g.between(1, 20)),
			})
		}
	}
	bulks := len(g.symbols) / seriesPerBulk
	for i := range makers * bulks {
		bulk(i%makers, i/makers*seriesPerBulk)
	}
	for g.endSetup(); g.wantsMore(); {
		if bulk(g.IntN(makers), g.IntN(bulks)*seriesPerBulk); g.chance(50) {
			series := g.IntN(len(g.symbols))
			c := g.order(series)
			c.firm, c.customer, c.timeInForce, c.price = taker, g.chance(70), core.IOC, priceBehind(c.side, fair(series), -2)
			g.emit(c)
		}
	}
}

// busyBook is a symbol whose mid price, in cents, wanders near home.
type busyBook struct {
	home, mid int32
	open      []command
}

// busyBooks runs step on random books. A tenth of the messages move the away
// quote, and cancels hold each book near depth orders.
func (g *generator) busyBooks(home func(symbol int) int32, halfSpread int32, depth int, step func(int, *busyBook)) {
	g.orders = 2 * (depth + 4) * len(g.symbols)
	g.startMirror()
	books := make([]busyBook, len(g.symbols))
	move := func(symbol int) {
		b := &books[symbol]
		b.mid = min(max(b.mid+g.between(-1, 1), b.home-30), b.home+30)
		g.emit(command{
			op: opAway, symbol: core.SymbolID(symbol), price: (b.mid - halfSpread) * cent, offer: (b.mid + halfSpread) * cent, quantity: 500,
		})
	}
	for symbol := range books {
		books[symbol] = busyBook{home: home(symbol), mid: home(symbol)}
		move(symbol)
	}
	for g.endSetup(); g.wantsMore(); {
		switch symbol := g.IntN(len(books)); {
		case g.chance(10):
			move(symbol)
		case g.crowded(books[symbol].open, depth):
			g.cancelAny(&books[symbol].open)
		default:
			step(symbol, &books[symbol])
		}
	}
}

// repricing sends Arca's order and quote types around a moving away quote.
func (g *generator) repricing() {
	const maker, broker = 1, 2
	g.firms = []core.Firm{{MarketMaker: true}, {}}
	g.list(busySymbols*g.scale, core.ArcaOptions.Defaults())
	kinds := []core.Type{core.RPNP, core.RPNP, core.RALO, core.RALO, core.PNPB, core.PNP, core.ALO, core.MMRP, core.MMALO, core.Limit}
	g.busyBooks(func(symbol int) int32 { return int32(100 + symbol%150) }, 1, 20, func(symbol int, b *busyBook) {
		c := g.order(symbol)
		c.firm, c.kind, c.price = broker, kinds[g.IntN(len(kinds))], priceBehind(c.side, b.mid, g.between(-3, 6))
		switch c.kind {
		case core.MMRP, core.MMALO:
			c.firm = maker
			g.emit(c)
			return
		case core.ALO:
			c.price = priceBehind(c.side, b.mid, g.between(3, 8))
		case core.Limit:
			c.timeInForce = core.IOC
		}
		g.submit(&b.open, c)
	})
}

// equities has the collar and limit price protection on, and a self-trade
// modifier on most orders, under each kind of identifier.
func (g *generator) equities() {
	const firms = 12
	for i := range uint32(firms) {
		g.firms = append(g.firms, core.Firm{Member: 1 + i/2, Affiliate: 1 + i/4})
	}
	home := func(symbol int) int32 { return int32(500 + symbol%100*97) }
	for symbol := range busySymbols * g.scale {
		settings := core.AmericanEquities.Defaults()
		settings.Close = core.Price(home(symbol) * cent)
		g.list(1, settings)
	}
	g.busyBooks(home, 3, 100, func(symbol int, b *busyBook) {
		c := g.order(symbol)
		c.firm, c.quantity = core.FirmID(g.between(1, firms)), core.Quantity(100*g.between(1, 10))
		c.price = priceBehind(c.side, b.mid, g.between(1, 15))
		c.selfTrade = core.SelfTrade(g.between(int32(core.SelfTradeNone), int32(core.Decrement)))
		c.scope, c.tag = core.Scope((c.firm-1)/4), uint8(g.between(1, 2))
		switch draw := g.IntN(1000); {
		case draw < 40:
			g.emit(command{op: opLastSale, symbol: c.symbol, price: b.mid * cent})
			return
		case draw < 43: // a slip of the finger
			c.price = priceBehind(c.side, b.mid, -b.mid/5)
		case draw < 60:
			c.price = marketPrice
		case draw < 160:
			c.price, c.timeInForce = priceBehind(c.side, b.mid, -3), core.IOC
		case draw < 220:
			c.show, c.quantity = 100, c.quantity+100
		}
		g.submit(&b.open, c)
	})
}
