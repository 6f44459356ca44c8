package scenario

import (
	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/scenario/headroom"
)

// direct is the Backend that calls a matcher of its own, with nothing in between.
//
// A matcher's size and rules are fixed when it is made. To change either, direct does what
// a venue does: it saves the matcher's state, and loads that into a new one. So it starts
// small, and its memory follows the orders that rest rather than those in the file.
type direct struct {
	script     *Script
	transcript *Transcript
	explains   bool
	// room is how many orders the matcher has room for, and mostRoom how many it may come to.
	room, mostRoom int
	without        core.Corrections
	matcher        *core.Matcher
	slabs          headroom.Slabs
	// start collects the "saved" lines until the first other command. It is nil at other times.
	start *startingState
}

const (
	// A matcher starts with room for firstRoom orders, and roomForSymbol more for each book,
	// since many books are dear to move.
	firstRoom, roomForSymbol = 1 << 12, 2
	// roomForCommand is the most orders that one command adds: the two of a cross.
	roomForCommand = 2
)

// OpenDirect is the Opener that plays commands directly on a new matcher.
func OpenDirect(s *Script, t *Transcript) (Backend, error) {
	d, err := newDirect(s, t, false)
	if err != nil {
		return nil, err
	}
	return d, nil
}

// newDirect with explains set gives the transcript notes as well as events.
func newDirect(s *Script, t *Transcript, explains bool) (*direct, error) {
	d := &direct{script: s, transcript: t, explains: explains, mostRoom: s.mostOrders()}
	d.room = min(firstRoom+s.savedOrders+roomForSymbol*len(s.Symbols), d.mostRoom)
	if err := d.newMatcher(); err != nil {
		d.slabs.Release()
		return nil, err
	}
	d.countExposure()
	return d, nil
}

// countExposure lets a limit that is set late in the script see the orders before it.
func (d *direct) countExposure() {
	if d.script.HasRiskCommands() && !d.script.CountsLate {
		d.matcher.CountExposure()
	}
}

// newMatcher replaces the matcher with an empty one that lists the script's firms and symbols.
func (d *direct) newMatcher() error {
	d.matcher = nil
	d.slabs.Release()
	config, err := d.script.MatcherConfig(d.room)
	if err != nil {
		return err
	}
	config.Sink, config.Memory, config.Without = d.transcript.Record, d.slabs.Take, d.without
	if config.Router = awayMarket(d.script.Venue.FillPercent); d.explains {
		config.Explainer = explainer{d.transcript}
	}
	m, err := core.New(config)
	if err != nil {
		return err
	}
	for _, f := range d.script.Firms {
		if _, err := m.AddFirm(f.Firm); err != nil {
			return err
		}
	}
	for _, listed := range d.script.Symbols {
		if err := listed.list(m); err != nil {
			return err
		}
	}
	d.matcher = m
	return nil
}

// moveToNewMatcher follows a change of room or of the rules.
func (d *direct) moveToNewMatcher() error {
	const savedBytesForOrder, savedBytesForBook = 256, 128
	if err := headroom.Need(savedBytesForOrder*d.matcher.Len() + savedBytesForBook*len(d.script.Symbols)); err != nil {
		return err
	}
	shared, books := d.matcher.AppendShared(nil), make([][]byte, len(d.script.Symbols))
	for i := range books {
		books[i] = d.matcher.AppendBook(nil, core.SymbolID(i))
	}
	if err := d.newMatcher(); err != nil {
		return err
	}
	if err := d.matcher.RestoreShared(shared); err != nil {
		return err
	}
	for i, book := range books {
		if err := d.matcher.RestoreBook(core.SymbolID(i), book); err != nil {
			return err
		}
	}
	return nil
}

func (d *direct) Play(c Command) error {
	if line, ok := c.(savedLine); ok {
		if d.start == nil {
			d.start = newStartingState(d.script, line.number)
		}
		line.addTo(d.start)
		return nil
	}
	if err := d.loadStart(); err != nil {
		return err
	}
	if c, ok := c.(UseVersion); ok {
		return d.useVersion(c)
	}
	if d.matcher.Len()+roomForCommand > d.room && d.room < d.mostRoom {
		d.room = min(2*d.room, d.mostRoom)
		if err := d.moveToNewMatcher(); err != nil {
			return err
		}
	}
	err := c.apply(d.matcher, d.transcript)
	d.matcher.Flush()
	return err
}

// loadStart gives the matcher the starting state, if one has been collected.
func (d *direct) loadStart() error {
	start := d.start
	if d.start = nil; start == nil {
		return nil
	}
	if err := d.newMatcher(); err != nil {
		return &lineError{start.line, err}
	}
	if err := start.load(d.matcher); err != nil {
		return err
	}
	d.countExposure()
	return nil
}

func (d *direct) IsOpen(key core.Key) bool { return d.start != nil || d.matcher.Lookup(key) != 0 }

// Close reports a fault in a starting state that no command followed.
func (d *direct) Close() error {
	defer d.slabs.Release()
	return d.loadStart()
}

// awayMarket fills this percentage of each order that is routed to it, as a venue's does.
type awayMarket uint32

// Route implements core.Router.
func (percent awayMarket) Route(_ core.SymbolID, _ core.Side, size core.Quantity, _ core.Price) core.Quantity {
	return core.Quantity(uint64(size) * uint64(percent) / 100)
}
