package dump

import (
	"slices"

	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/command"
	"github.com/curb/curb/internal/scenario"
	"github.com/curb/curb/internal/shard"
	"github.com/curb/curb/internal/store"
)

// Reach is called at each snapshot, from whose state the replay goes on.
// replayed is the state that the journal led to, or nil at a shard's first
// snapshot. A scenario starts empty, so the books of that first one are printed as
// commands that build them. It accepts every snapshot, since comparing them is
// Verify's job.
func (d *dumper) Reach(replayed, loaded *shard.State) bool {
	d.state = loaded
	loaded.SetWatcher(d)
	if replayed != nil {
		if !store.SameVenue(replayed.Venue(), loaded.Venue()) {
			d.comment("The venue file changed here. A scenario keeps the settings that it has declared.")
		}
		if was, is := replayed.Rules().Version, loaded.Rules().Version; was != is {
			d.comment("The venue moved here from version %d of the rules to version %d.", was, is)
		}
		d.followVersion()
		d.declareNew()
		d.renumber(replayed.Matcher())
		return true
	}
	d.firmsDeclared, d.symbolsSeen, d.symbols, d.rules = 0, 0, nil, nil
	d.names, d.traded = map[core.Ref]string{}, map[core.SymbolID]bool{}
	d.cubeNanos, d.dueMillis = map[core.SymbolID]int64{}, map[core.SymbolID]int64{}
	if version := loaded.Rules().Version; version != command.LatestRules().Version {
		d.comment("The venue ran under version %d of the rules.", version)
	}
	d.followVersion()
	if percent := loaded.Venue().Away.FillPercent; percent != 100 {
		d.comment("The away market filled %d%% of each route. In a scenario it fills all.", percent)
	}
	d.declareNew()
	if loaded.Commands() > 0 {
		d.comment("The books after command %d, entered afresh. Priority between repriced or reserve orders, and collars, may differ.", loaded.Commands())
		for symbol := range d.symbols {
			d.enterBook(core.SymbolID(symbol))
			d.traded[core.SymbolID(symbol)] = true
		}
	}
	return true
}

// followVersion puts the scenario under the rules that the shard runs from here on.
func (d *dumper) followVersion() {
	if version := d.state.Rules().Version; version != d.version {
		d.version = version
		d.begin(scenario.VersionLine(version))
	}
}

// renumber carries the orders' names over from the old matcher to the one just
// loaded, which gives the same orders different Refs.
func (d *dumper) renumber(old *core.Matcher) {
	names := map[core.Ref]string{}
	for ref, name := range d.names {
		if resting, ok := old.Describe(ref); ok {
			names[d.state.Matcher().Lookup(core.Key{ID: resting.ID, Owner: resting.Owner})] = name
		}
	}
	d.names = names
}

// enterBook prints the commands that build one book of a snapshot. The away quote
// normally comes after the orders, so that none of them is routed. It comes first
// if some order is repriced, since that order needs it to rest where it does.
func (d *dumper) enterBook(symbol core.SymbolID) {
	m := d.state.Matcher()
	parts := slices.AppendSeq(slices.Collect(m.Book(symbol, core.Buy)), m.Book(symbol, core.Sell))
	repriced := slices.ContainsFunc(parts, func(p core.Part) bool {
		return p.Working != p.Price || p.Display != p.Price && p.Type != core.Hidden
	})
	status := m.Status(symbol)
	if repriced {
		d.enterMarket(symbol, status)
	}
	for _, p := range parts {
		if _, entered := d.names[p.Ref]; !entered {
			d.names[p.Ref] = d.enter(&p.Order)
			rest := core.Event{Kind: core.Rest, Quantity: p.Quantity, Price: p.Working, Display: p.Display, Order: core.Party{Shown: p.Shown}}
			d.open.events = []string{scenario.EventText(&rest, scenario.EventNames{Order: d.names[p.Ref]})}
		}
	}
	for side := range core.Sell + 1 {
		for o := range m.Parked(symbol, side) {
			if o.TimeInForce != core.AtOpen && o.TimeInForce != core.OnClose {
				d.names[o.Ref] = "in-a-cube"
				continue
			}
			d.names[o.Ref] = d.enter(&o.Order)
			d.open.unchecked = true
		}
	}
	if !repriced {
		d.enterMarket(symbol, status)
	}
	if status.Opening {
		d.beginOn(symbol, scenario.OpenLine)
	}
	d.printBook(symbol)
}

// enterMarket prints a symbol's away quote and last sale, if it has them.
func (d *dumper) enterMarket(symbol core.SymbolID, status core.Status) {
	if bid, offer := status.Away[core.Buy], status.Away[core.Sell]; bid.Size+offer.Size > 0 {
		d.beginOn(symbol, scenario.AwayLine(bid, offer))
	}
	if status.LastSale != 0 {
		d.beginOn(symbol, scenario.LastLine(status.LastSale))
	}
}
