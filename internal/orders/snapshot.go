package orders

import (
	"encoding/binary"

	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/report"
	"github.com/curb/curb/internal/request"
	"github.com/curb/curb/internal/snapshot"
)

// Each pass function below both saves and loads its part of a shard; see snapshot.Archive.
// The order of the fields is the stored format.

// Append appends the shard's whole state to dst.
func (d *Desk) Append(dst []byte) []byte {
	a := snapshot.Save(dst)
	d.pass(a)
	return a.Bytes()
}

// Restore loads what Append saved into a new Desk of the same shard. After an error the Desk
// must not be used.
func (d *Desk) Restore(saved []byte) error {
	a := snapshot.Load(saved)
	if d.pass(a); a.Require(len(a.Bytes()) == 0) {
		d.risk.ReadVenueFile()
	}
	return a.Err()
}

func (d *Desk) pass(a *snapshot.Archive) {
	d.counters.pass(a)
	if d.passStrategies(a); a.Err() != nil {
		return
	}
	d.risk.PassLimits(a)
	d.passBooks(a)
	d.passTape(a)
	d.risk.PassBlocks(a)
	tickets := 0
	for i := range a.Count(len(d.sessions), len(d.sessions)) {
		s := &d.sessions[i]
		s.pass(a)
		d.passTickets(a, s, &s.orders)
		d.passTickets(a, s, &s.quotes)
		tickets += d.OpenOrders(s.id)
	}
	a.Require(tickets == d.matcher.Len())
	// The first version of the rules saved no more.
	if a.Loading() && len(a.Bytes()) == 0 {
		d.fixScales()
	} else if d.rules.FixedScales {
		d.risk.PassMakers(a)
		d.passScales(a)
	}
}

func (c *counters) pass(a *snapshot.Archive) {
	snapshot.Number(a, &c.commands)
	snapshot.Number(a, &c.nowNanos)
	snapshot.Number(a, &c.orderIDs)
	snapshot.Number(a, &c.tradeIDs)
	snapshot.Number(a, &c.day)
	a.Flag(&c.dayEnded)
	snapshot.Number(a, &c.scheduledNanos)
}

// passStrategies comes before the books, because it decides which id the matcher gives each.
func (d *Desk) passStrategies(a *snapshot.Archive) {
	saved := d.strategies
	n := a.Count(len(saved), len(a.Bytes())+len(saved))
	if a.Loading() {
		saved = make([]strategy, n)
	}
	for i := range saved {
		st := &saved[i]
		snapshot.Number(a, &st.book)
		st.count = a.Count(st.count, core.MaxLegs)
		for j := range st.legs[:st.count] {
			snapshot.Number(a, &st.legs[j].Symbol)
			snapshot.Number(a, &st.legs[j].Side)
			snapshot.Number(a, &st.legs[j].Ratio)
		}
	}
	if a.Loading() && a.Err() == nil && n > 0 {
		a.Fail(d.relist(saved))
		d.risk.SetMatcher(d.matcher)
	}
}

// relist gives saved strategies the books that they had. New has listed all of the venue's
// symbols already. If one of those was first listed after a strategy, its book must come after
// that strategy's again, and so the listing starts afresh in a new matcher.
func (c *catalog) relist(saved []strategy) error {
	if int(saved[0].book) < len(c.listings) || len(saved) > c.strategyRoom() {
		if err := c.newMatcher(max(len(saved), c.strategyRoom())); err != nil {
			return err
		}
	}
	for i := range saved {
		want := saved[i].book
		if err := c.listSymbols(int(want)); err != nil {
			return err
		}
		if book, err := c.listStrategy(&saved[i]); err != nil || book != want {
			return snapshot.ErrMisfit
		}
	}
	return c.listNewSymbols()
}

func (c *catalog) passBooks(a *snapshot.Archive) {
	for book := range core.SymbolID(a.Count(len(c.listings), len(c.listings))) {
		listing, name := &c.listings[book], "a strategy"
		if a.Loading() && !listing.isStrategy() {
			name = "symbol " + c.Venue().Symbols[listing.index].Name
		}
		a.Part(name, func(dst []byte) []byte { return c.matcher.AppendBook(dst, book) },
			func(saved []byte) error { return c.matcher.RestoreBook(book, saved) })
		listing.state = c.matcher.Status(book).State
	}
}

func (d *Desk) passTape(a *snapshot.Archive) {
	t := &d.tape
	snapshot.Number(a, &t.dueNanos)
	t.books = t.books[:a.Count(len(t.books), min(len(d.listings), cap(t.books)))]
	for i := range t.books {
		if snapshot.Number(a, &t.books[i]); a.Require(int(t.books[i]) < len(d.listings)) {
			snapshot.Number(a, &d.listings[t.books[i]].untaped)
		}
	}
}

func (s *session) pass(a *snapshot.Archive) {
	snapshot.Number(a, &s.Ordinal)
	snapshot.Number(a, &s.Seq)
	snapshot.Number(a, &s.TopClOrdID)
	a.Flag(&s.announced.Started)
	snapshot.Number(a, &s.announced.Symbols)
	snapshot.Number(a, &s.announced.Firms)
	a.Require(s.announced.Firms >= 0)
	// Preferences that no request has set follow the venue file, which may have changed.
	if a.Flag(&s.configured); s.configured {
		snapshot.Number(a, &s.CancelOnDisconnect)
		a.Flag(&s.RejectThrottled)
		snapshot.Number(a, &s.SelfTrade)
		snapshot.Number(a, &s.Updates)
	}
}

// passTickets stores each ticket of a list under its order's key, because a restored matcher
// gives its orders other Refs.
func (d *Desk) passTickets(a *snapshot.Archive, s *session, list *ticketList) {
	if !a.Loading() {
		a.Count(list.count, list.count)
		for ref := list.first; ref != 0; ref = d.tickets.after(ref) {
			resting, _ := d.matcher.Describe(ref)
			passKey(a, &core.Key{ID: resting.ID, Owner: resting.Owner})
			d.passTicket(a, ref)
		}
		return
	}
	for range a.Count(0, d.matcher.Len()) {
		var key core.Key
		passKey(a, &key)
		ref := d.matcher.Lookup(key)
		t := d.tickets.at(ref)
		if !a.Require(ref != 0 && t.OrderID == 0 && SessionOf(key.Owner) == s.id && d.listOf(key.Owner) == list && int(FirmOf(key.Owner)) < len(d.firms)) {
			return
		}
		if d.passTicket(a, ref); !a.Require(t.OrderID != 0) {
			return
		}
		d.noteOpen(key.Owner, ref)
		s.noteMMID(t.MarketMaker.Canonical())
	}
}

func passKey(a *snapshot.Archive, key *core.Key) {
	snapshot.Number(a, &key.ID)
	snapshot.Number(a, &key.Owner)
}

func (d *Desk) passTicket(a *snapshot.Archive, ref core.Ref) {
	t, extra := d.tickets.at(ref), &d.tickets.extras[ref]
	snapshot.Number(a, &t.OrderID)
	snapshot.Number(a, &t.ClOrdID)
	snapshot.Number(a, &t.Limit)
	snapshot.Number(a, &t.Filled)
	a.Text(t.UserData[:])
	a.Text(t.MarketMaker[:])
	a.Text(t.SubID[:])
	snapshot.Number(a, &t.Side)
	snapshot.Number(a, &t.Capacity)
	snapshot.Number(a, &t.Position)
	if snapshot.Number(a, &t.Marks); t.Marks&report.HasAddOn != 0 {
		passAddOn(a, &extra.AddOn)
	}
	if t.Marks&(report.Crossed|report.Complex) != 0 {
		snapshot.Number(a, &extra.CrossID)
		snapshot.Number(a, &extra.CrossKind)
		snapshot.Number(a, &extra.CrossRole)
		snapshot.Number(a, &extra.Strategy)
		snapshot.Number(a, &extra.ClosingLegs)
		a.Require(t.Marks&report.Complex == 0 || int(extra.Strategy) < len(d.listings) && d.listings[extra.Strategy].isStrategy())
	}
}

// passAddOn stores an add-on as one string of fixed fields, after four constant bytes.
func passAddOn(a *snapshot.Archive, addOn *request.AddOn) {
	const heading = 0x002f_0249
	var b [47]byte
	binary.LittleEndian.PutUint32(b[0:], heading)
	binary.LittleEndian.PutUint64(b[4:], uint64(addOn.StopPrice))
	binary.LittleEndian.PutUint32(b[12:], uint32(addOn.Show))
	copy(b[16:], addOn.DirectedTo[:])
	copy(b[21:], addOn.ClearingFirm[:])
	copy(b[26:], addOn.OptionalData[:])
	copy(b[42:], addOn.ClearingAccount[:])

	a.Text(b[:])

	a.Require(binary.LittleEndian.Uint32(b[0:]) == heading)
	*addOn = request.AddOn{
		StopPrice: request.Price(binary.LittleEndian.Uint64(b[4:])), Show: core.Quantity(binary.LittleEndian.Uint32(b[12:])),
		DirectedTo: request.CompID(b[16:]),
		Clearing:   request.Clearing{ClearingFirm: [5]byte(b[21:]), OptionalData: [16]byte(b[26:]), ClearingAccount: [5]byte(b[42:])},
	}
}
