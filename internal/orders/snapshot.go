package orders

import (
	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/command"
	"github.com/curb/curb/internal/report"
	"github.com/curb/curb/internal/snapshot"
	"github.com/curb/curb/internal/ticket"
)

// Each pass function below both saves and loads its part of a shard; see snapshot.Archive.
// The order of the fields is the stored format.

// Append appends the shard's whole state to dst.
func (d *Desk) Append(dst []byte) []byte {
	a := snapshot.Save(dst)
	d.pass(a, d.rules)
	return a.Bytes()
}

// Restore loads what Append saved into a new Desk of the same shard. After an error the Desk
// must not be used.
func (d *Desk) Restore(saved []byte) error { return d.RestoreFrom(d.rules, saved) }

// RestoreFrom is Restore for what a Desk saved under the same rules or older ones.
func (d *Desk) RestoreFrom(savedUnder *command.Rules, saved []byte) error {
	a := snapshot.Load(saved)
	if d.pass(a, savedUnder); a.Require(len(a.Bytes()) == 0) {
		d.risk.ReadVenueFile()
	}
	return a.Err()
}

func (d *Desk) pass(a *snapshot.Archive, savedUnder *command.Rules) {
	d.counters.pass(a)
	if d.PassStrategies(a); a.Err() != nil {
		return
	}
	if d.matcher != d.Matcher() {
		d.matcher = d.Matcher()
		d.risk.SetMatcher(d.matcher)
	}
	d.risk.PassLimits(a)
	d.PassBooks(a)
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
	if savedUnder.FixedScales {
		d.risk.PassMakers(a)
		d.passScales(a)
	} else if a.Loading() { // the first version of the rules saved no more
		d.fixScales()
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

func (d *Desk) passTape(a *snapshot.Archive) {
	t := &d.tape
	snapshot.Number(a, &t.dueNanos)
	t.books = t.books[:a.Count(len(t.books), min(len(d.Listings), cap(t.books)))]
	for i := range t.books {
		if snapshot.Number(a, &t.books[i]); a.Require(int(t.books[i]) < len(d.Listings)) {
			snapshot.Number(a, &d.Listings[t.books[i]].Untaped)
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
func (d *Desk) passTickets(a *snapshot.Archive, s *session, list *ticket.List) {
	if !a.Loading() {
		a.Count(list.Count, list.Count)
		for ref := list.First; ref != 0; ref = d.tickets.After(ref) {
			resting, _ := d.matcher.Describe(ref)
			passKey(a, &core.Key{ID: resting.ID, Owner: resting.Owner})
			d.tickets.Pass(a, ref)
		}
		return
	}
	for range a.Count(0, d.matcher.Len()) {
		var key core.Key
		passKey(a, &key)
		ref := d.matcher.Lookup(key)
		t := d.tickets.At(ref)
		if !a.Require(ref != 0 && t.OrderID == 0 && SessionOf(key.Owner) == s.id && d.listOf(key.Owner) == list && int(FirmOf(key.Owner)) < len(d.Firms)) {
			return
		}
		d.tickets.Pass(a, ref)
		strategy := int(d.tickets.Extra(ref).Strategy)
		if !a.Require(t.OrderID != 0 && (t.Marks&report.Complex == 0 || strategy < len(d.Listings) && d.Listings[strategy].IsStrategy())) {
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
