// Package dump prints the journal in a data directory as a scenario.
package dump

import (
	"bufio"
	"fmt"
	"io"
	"slices"

	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/assembly"
	"github.com/curb/curb/internal/journal"
	"github.com/curb/curb/internal/shard"
	"github.com/curb/curb/internal/venue"
)

// Dump prints the history that a directory keeps as a scenario, one shard after
// another. It returns how many commands play differently there than in the venue.
func Dump(disk journal.Disk, out io.Writer) (differences int, err error) {
	return dump(disk, out, maxHeldBytes)
}

func dump(disk journal.Disk, out io.Writer, heldBytes int) (differences int, err error) {
	survey, err := assembly.Inspect(disk)
	if err != nil {
		return 0, err
	}
	defer survey.Close()
	d := &dumper{script: script{out: bufio.NewWriter(out), limit: heldBytes}, declared: map[string]bool{}}
	for _, tail := range survey.Tails {
		d.comment("Left out: %s", tail)
	}
	for i, found := range survey.Shards {
		d.shard = i
		d.comment("Shard %d", i)
		if _, err := replay(disk, i, found, d.reach, d.apply); err != nil {
			return 0, err
		}
		for symbol := range d.symbols {
			d.showBook(core.SymbolID(symbol))
		}
	}
	return d.finish()
}

// dumper watches a shard replay, and words its steps.
type dumper struct {
	script
	shard.Discard
	shard    int
	state    *shard.State
	declared map[string]bool // "firm NAME" and "symbol NAME"
	selected string
	orders   int // how many have been named

	firms, listed int          // how far the venue's lists have been declared
	symbols       []string     // by core.SymbolID
	rules         []core.Rules // likewise; only options ask who is a Customer
	names         map[core.Ref]string
	traded        map[core.SymbolID]bool // whose last sales a Timer may move
	cubeNanos     map[core.SymbolID]int64

	cubeClock
	current
}

// reach takes over a snapshot's state. The first one becomes opening commands.
func (d *dumper) reach(replayed, loaded *shard.State) bool {
	d.state = loaded
	loaded.SetWatcher(d)
	loaded.SetOutput(d)
	if replayed != nil {
		if !sameVenue(replayed, loaded) {
			d.comment("The venue file changed here. A scenario keeps the settings that it has declared.")
		}
		d.declare()
		d.renumber(replayed.Matcher())
		return true
	}
	d.firms, d.listed, d.symbols, d.rules = 0, 0, nil, nil
	d.names, d.traded = map[core.Ref]string{}, map[core.SymbolID]bool{}
	d.cubeNanos, d.dueMillis = map[core.SymbolID]int64{}, map[core.SymbolID]int64{}
	if percent := loaded.Venue().Away.FillPercent; percent != 100 {
		d.comment("The away market filled %d%% of each route. In a scenario it fills all.", percent)
	}
	d.declare()
	if loaded.Commands() > 0 {
		d.comment("The books after command %d, entered afresh. Priority between repriced or reserve orders, and collars, may differ.", loaded.Commands())
		for symbol := range d.symbols {
			d.openBook(core.SymbolID(symbol))
			d.traded[core.SymbolID(symbol)] = true
		}
	}
	return true
}

// renumber carries the orders' names over to the Refs of a loaded snapshot.
func (d *dumper) renumber(old *core.Matcher) {
	names := map[core.Ref]string{}
	for ref, name := range d.names {
		if resting, ok := old.Describe(ref); ok {
			names[d.state.Matcher().Lookup(core.Key{ID: resting.ID, Owner: resting.Owner})] = name
		}
	}
	d.names = names
}

// declare prints the firms, and the shard's symbols, that are new.
func (d *dumper) declare() {
	v := d.state.Venue()
	for ; d.firms < len(v.Firms); d.firms++ {
		d.declareFirm(&v.Firms[d.firms], false)
	}
	for ; d.listed < len(v.Symbols); d.listed++ {
		book, here := d.state.Book(d.listed)
		if !here {
			continue
		}
		d.declareStrategies()
		symbol := &v.Symbols[d.listed]
		name := word(symbol.Name)
		if d.declared["symbol "+name] {
			name += "/" + symbol.Market().String()
		}
		options, whole := symbolOptions(v, symbol, d.state.Matcher().Status(book))
		if st := d.begin("symbol %s %s", name, options); !whole {
			st.comments = []string{"Its round lot, protection or entitlements are not the defaults, which a scenario cannot change."}
		}
		d.declared["symbol "+name], d.selected, d.symbols = true, name, append(d.symbols, name)
		d.rules, d.cubeNanos[book] = append(d.rules, symbol.Settings.Rules), symbol.Settings.CubeNanos
	}
	d.declareStrategies()
}

func (d *dumper) declareFirm(f *venue.Firm, customer bool) string {
	name := firmName(f, customer)
	if !d.declared["firm "+name] {
		d.declared["firm "+name] = true
		d.begin("%s", firmLine(f, customer))
	}
	return name
}

// on begins a command on a symbol.
func (d *dumper) on(symbol core.SymbolID, format string, args ...any) *step {
	if name := d.symbols[symbol]; name != d.selected {
		d.selected = name
		d.begin("use %s", name)
	}
	st := d.begin(format, args...)
	st.comments, d.heading = d.heading, nil
	return st
}

// enter begins the command that enters an order or quote, and returns its name.
func (d *dumper) enter(o *core.Order) string {
	v := d.state.Venue()
	firm := d.declareFirm(&v.Firms[o.Firm-1], o.Customer && d.rules[o.Symbol].IsOptions())
	if o.Type.IsQuote() {
		d.on(o.Symbol, "quote %s %v %d@%v%s", firm, o.Side, o.Quantity, o.Price, terms(v, o))
		return firm + "." + sideName(o.Side)
	}
	// A ClOrdID is unique only for a user and firm, and changes with each request.
	d.orders++
	name := fmt.Sprintf("o%d", d.orders)
	st := d.on(o.Symbol, "%v %s %d@%v firm=%s%s", o.Side, name, o.Quantity, o.Price, firm, terms(v, o))
	st.comments = append(st.comments, fmt.Sprintf("%s is ClOrdID %d of %s", name, o.ID, d.user(shard.SessionOf(o.Owner))))
	return name
}

func (d *dumper) user(id venue.SessionID) string {
	if id == 0 {
		return "the operator"
	}
	return word(d.state.Venue().Sessions[id-1].User)
}

// openBook enters a snapshot's orders. The outside market comes last, so that it
// routes none of them, unless some rest where they do because of it.
func (d *dumper) openBook(symbol core.SymbolID) {
	m := d.state.Matcher()
	parts := slices.AppendSeq(slices.Collect(m.Book(symbol, core.Buy)), m.Book(symbol, core.Sell))
	repriced := slices.ContainsFunc(parts, func(p core.Part) bool {
		return p.Working != p.Price || p.Display != p.Price && p.Type != core.Hidden
	})
	status := m.Status(symbol)
	if repriced {
		d.openMarket(symbol, status)
	}
	for _, p := range parts {
		if _, entered := d.names[p.Ref]; !entered {
			d.names[p.Ref] = d.enter(&p.Order)
			rest := core.Event{Kind: core.Rest, Quantity: p.Quantity, Price: p.Working, Display: p.Display, Order: core.Party{Shown: p.Shown}}
			d.open.events = []string{eventText(&rest, "", d.names[p.Ref], "")}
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
		d.openMarket(symbol, status)
	}
	if status.Opening {
		d.on(symbol, "open")
	}
	d.showBook(symbol)
}

func (d *dumper) openMarket(symbol core.SymbolID, status core.Status) {
	if bid, offer := status.Away[core.Buy], status.Away[core.Sell]; bid.Size+offer.Size > 0 {
		d.on(symbol, "away %s %s", levelText(bid), levelText(offer))
	}
	if status.LastSale != 0 {
		d.on(symbol, "last %v", status.LastSale)
	}
}

// showBook has the scenario check a book that is not empty against the venue's.
func (d *dumper) showBook(symbol core.SymbolID) {
	var lines []string
	for side := range core.Sell + 1 {
		for part := range d.state.Matcher().Book(symbol, side) {
			line := fmt.Sprintf("%s %s %d@%v", sideName(side), d.names[part.Ref], part.Size, part.Working)
			if !part.Displayed {
				line += " undisplayed"
			}
			lines = append(lines, line)
		}
	}
	if len(lines) > 0 {
		d.on(symbol, "book").events = lines
	}
}
