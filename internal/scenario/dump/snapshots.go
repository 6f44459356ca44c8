package dump

import (
	"bytes"
	"cmp"
	"reflect"

	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/command"
	"github.com/curb/curb/internal/scenario"
	"github.com/curb/curb/internal/scenario/saved"
	"github.com/curb/curb/internal/shard"
	"github.com/curb/curb/internal/store"
)

// Reach is called at each snapshot, from whose state the replay goes on. replayed is the state
// that the journal led to, or nil at a shard's first snapshot. The scenario carries on where its
// matcher already has the snapshot's settings and state. Otherwise it starts another venue with
// those. Reach accepts every snapshot, since comparing them is Verify's job.
func (d *dumper) Reach(replayed, loaded *shard.State) bool {
	if d.failed() {
		return false // to end the replay, whose error then gives way to the real one
	}
	d.state = loaded
	loaded.SetWatcher(d)
	if replayed == nil {
		d.orders = map[core.Key]string{}
		if version := loaded.Rules().Version; version != command.LatestRules().Version {
			d.comment("The venue ran under version %d of the rules.", version)
		}
		d.startVenue()
		return true
	}
	if !store.SameVenue(replayed.Venue(), loaded.Venue()) {
		d.comment("The venue file changed here.")
	}
	if was, is := replayed.Rules().Version, loaded.Rules().Version; was != is {
		d.comment("The venue moved here from version %d of the rules to version %d.", was, is)
	}
	if !d.carriesOn(replayed) {
		d.startVenue()
		return true
	}
	d.followVersion()
	d.declareNew()
	return true
}

// carriesOn reports whether the shard is as old left it, apart from new firms and symbols.
func (d *dumper) carriesOn(old *shard.State) bool {
	was, is := old.Matcher(), d.state.Matcher()
	if d.settings != d.venueSettings() || old.Commands() != d.state.Commands() || len(old.Listings) > len(d.state.Listings) ||
		!bytes.Equal(was.AppendShared(nil), is.AppendShared(nil)) {
		return false
	}
	for i, listing := range old.Listings {
		book := core.SymbolID(i)
		if listing.Index != d.state.Listings[i].Index || !bytes.Equal(was.AppendBook(nil, book), is.AppendBook(nil, book)) ||
			!listing.IsStrategy() && !reflect.DeepEqual(old.Venue().Symbols[listing.Index].Settings, d.state.Venue().Symbols[listing.Index].Settings) {
			return false
		}
	}
	return true
}

// venueSettings returns those of a shard that has just been loaded. A scenario has no limit that it
// does not state, so this spells out the defaults of core.Config.
func (d *dumper) venueSettings() scenario.VenueSettings {
	v, strategies := d.state.Venue(), 0
	for i := range d.state.Listings {
		if d.state.Listings[i].IsStrategy() {
			strategies++
		}
	}
	orders, books := d.state.OrderRoom(), d.state.SymbolRoom()+max(d.state.StrategyRoom(), strategies)
	return scenario.VenueSettings{
		FillPercent: v.Away.FillPercent, Orders: orders,
		Special: min(cmp.Or(v.Limits.Special, 1<<14+orders/8), orders),
		Pages:   cmp.Or(v.Limits.Pages, min(8192+8*books+orders/64, scenario.MaxPages)),
	}
}

// startVenue starts an empty venue in the scenario, and gives it the shard's settings and state.
func (d *dumper) startVenue() {
	d.venueState = venueState{settings: d.venueSettings(), version: scenario.LatestVersion, symbolNamed: map[string]bool{}, selected: noBook}
	d.line(scenario.VenueLine(d.settings))
	d.followVersion()
	d.declareNew()
	if d.state.Commands() == 0 {
		return
	}
	d.comment("The state after the shard's command %d, at %s.", d.state.Commands(), scenario.TimeText(d.state.NowNanos()))
	shared := saved.ReadShared(d.state.Matcher().AppendShared(nil))
	d.printSavedRisk(&shared)
	for book := range core.SymbolID(len(d.symbols)) {
		d.printSavedBook(book)
	}
	for _, r := range shared.Restrictions {
		d.use(r.Symbol)
		d.line(scenario.RestrictLine(d.firmName(r.Firm), true))
	}
	d.printControlsInForce()
	d.printStanding()
}

// followVersion puts the scenario under the rules that the shard runs from here on.
func (d *dumper) followVersion() {
	if version := d.state.Rules().Version; version != d.version {
		d.version = version
		d.line(scenario.VersionLine(version))
	}
}

// printSavedRisk has nothing to print until the matcher counts exposure, which any limit starts.
func (d *dumper) printSavedRisk(shared *saved.Shared) {
	if !shared.Counting {
		return
	}
	d.line(scenario.SavedClockLine(shared))
	d.clockNanos, d.hasWindows = shared.NowNanos, len(shared.Windows) > 0
	for _, a := range shared.Accounts {
		d.line(scenario.SavedAccountLine(d.firmName(a.Firm), &a))
	}
	for _, w := range shared.Windows {
		d.line(scenario.SavedWindowLine(d.watchedNames(w.Watched), &w))
		for _, t := range w.Tallies {
			d.line(scenario.SavedTallyLine(&t))
		}
	}
}

// printSavedBook prints nothing for a book that is as its declaration leaves it.
func (d *dumper) printSavedBook(book core.SymbolID) {
	state, tick := d.state.Matcher().AppendBook(nil, book), core.TickCent
	declared := saved.Book{State: core.Open}
	if listing := &d.state.Listings[book]; !listing.IsStrategy() {
		tick, declared.State = d.state.Venue().Symbols[listing.Index].Settings.Tick, listing.State
	}
	hasOrders := false
	b := saved.ReadBook(state, tick, func(*saved.Part) { hasOrders = true })
	if declared.Entries = b.Entries; b == declared && !hasOrders {
		return
	}
	d.use(book)
	d.line(scenario.SavedBookLine(&b))
	if b.Cube != (saved.Cube{}) {
		d.line(scenario.SavedCubeLine(&b.Cube))
	}
	saved.ReadBook(state, tick, func(part *saved.Part) { d.printSavedPart(book, part) })
}

func (d *dumper) printSavedPart(book core.SymbolID, part *saved.Part) {
	d.dropIdleTerms(book, &part.Order)
	key, named := core.Key{ID: part.ID, Owner: part.Owner}, d.namesOf(&part.Order)
	if !part.Type.IsQuote() {
		if named.ID = d.orders[key]; named.ID == "" {
			named.ID = d.newOrderName()
		}
		if !part.Reserve {
			d.comment("%s", d.identity(named.ID, key))
		}
	}
	d.orders[key] = named.ID
	d.line(scenario.SavedPartLine(part, named))
}
