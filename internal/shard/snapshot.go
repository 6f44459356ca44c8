package shard

import (
	"encoding/binary"
	"errors"
	"fmt"

	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/venue"
	"github.com/curb/curb/wire/pillar"
)

// A saved State is varints and counted byte strings: no memory layout, no Refs
// and no settings, so equal shards save equal bytes, and it loads under a venue
// that has grown. One function for each part both saves and loads it, so the
// two cannot drift apart.

// archive either appends to bytes or consumes them.
type archive struct {
	bytes   []byte
	loading bool
	err     error
	scratch []byte
}

var errSnapshot = errors.New("the snapshot does not fit the venue, or is damaged")

func (a *archive) require(ok bool) bool {
	if !ok && a.err == nil {
		a.err = errSnapshot
	}
	return a.err == nil
}

type integer interface {
	~int | ~int32 | ~int64 | ~uint8 | ~uint16 | ~uint32 | ~uint64
}

func number[T integer](a *archive, value *T) {
	if !a.loading {
		a.bytes = binary.AppendUvarint(a.bytes, uint64(*value))
	} else if n, size := binary.Uvarint(a.bytes); a.require(size > 0) {
		*value, a.bytes = T(n), a.bytes[size:]
	}
}

// count passes the length of a list, which may be at most limit.
func (a *archive) count(n, limit int) int {
	if number(a, &n); !a.require(n >= 0 && n <= limit) {
		return 0
	}
	return n
}

func (a *archive) flag(value *bool) {
	n := wireBool(*value)
	number(a, &n)
	*value = n != 0
}

// text passes a fixed field without its trailing zeros.
func (a *archive) text(field []byte) {
	n := len(field)
	for n > 0 && field[n-1] == 0 {
		n--
	}
	if n = a.count(n, len(field)); !a.loading {
		a.bytes = append(a.bytes, field[:n]...)
	} else if a.require(n <= len(a.bytes)) {
		clear(field[copy(field, a.bytes[:n]):])
		a.bytes = a.bytes[n:]
	}
}

// Append appends the whole State to dst.
func (s *State) Append(dst []byte) []byte {
	a := &archive{bytes: dst}
	s.pass(a)
	return a.bytes
}

// Restore loads what Append saved into a new State of the same shard. After an
// error the State must not be used.
func (s *State) Restore(saved []byte) error {
	a := &archive{bytes: saved, loading: true}
	s.pass(a)
	if a.require(len(a.bytes) == 0) {
		s.noteVenueLimits()
	}
	return a.err
}

func (s *State) pass(a *archive) {
	number(a, &s.mark.Command)
	number(a, &s.nowNanos)
	number(a, &s.orderIDs)
	number(a, &s.tradeIDs)
	number(a, &s.day)
	a.flag(&s.dayEnded)
	number(a, &s.scheduledNanos)
	if s.passStrategies(a); a.err != nil {
		return
	}
	s.passControls(a)
	a.part("the risk state", s.matcher.AppendShared, s.matcher.RestoreShared)
	s.passBooks(a)
	s.passTape(a)
	s.passBlocks(a)
	tickets := 0
	for i := range a.count(len(s.sessions), len(s.sessions)) {
		session := &s.sessions[i]
		session.pass(a)
		s.passTickets(a, session, &session.orders)
		s.passTickets(a, session, &session.quotes)
		tickets += s.OpenOrders(session.id)
	}
	a.require(tickets == s.matcher.Len())
}

// part passes what the matcher saves in its own form.
func (a *archive) part(name string, save func([]byte) []byte, load func([]byte) error) {
	if !a.loading {
		a.scratch = save(a.scratch[:0])
		a.count(len(a.scratch), len(a.scratch))
		a.bytes = append(a.bytes, a.scratch...)
	} else if size := a.count(0, len(a.bytes)); a.require(size <= len(a.bytes)) {
		if err := load(a.bytes[:size]); err != nil {
			a.err = fmt.Errorf("%s: %w", name, err)
		}
		a.bytes = a.bytes[size:]
	}
}

func (s *State) passBooks(a *archive) {
	for i := range core.SymbolID(a.count(len(s.listings), len(s.listings))) {
		listing, name := &s.listings[i], "a strategy"
		if a.loading && !listing.isStrategy() {
			name = "symbol " + s.Venue().Symbols[listing.index].Name
		}
		a.part(name, func(dst []byte) []byte { return s.matcher.AppendBook(dst, i) },
			func(saved []byte) error { return s.matcher.RestoreBook(i, saved) })
		listing.state = s.matcher.Status(i).State
	}
}

func (s *State) passTape(a *archive) {
	number(a, &s.tape.dueNanos)
	s.tape.symbols = s.tape.symbols[:a.count(len(s.tape.symbols), len(s.listings))]
	for i := range s.tape.symbols {
		if number(a, &s.tape.symbols[i]); a.require(int(s.tape.symbols[i]) < len(s.listings)) {
			number(a, &s.listings[s.tape.symbols[i]].untaped)
		}
	}
}

func (s *State) passBlocks(a *archive) {
	s.blocks = s.blocks[:a.count(len(s.blocks), maxBlocks)]
	for i := range s.blocks {
		b := &s.blocks[i]
		number(a, &b.market)
		number(a, &b.what)
		a.flag(&b.blocked)
		number(a, &b.firm)
		number(a, &b.underlying)
		number(a, &b.group)
		if a.loading && a.require(int(b.firm) < len(s.firms) && b.market < venue.Markets) {
			s.firms[b.firm].blocks++
		}
	}
}

func (s *session) pass(a *archive) {
	number(a, &s.Ordinal)
	number(a, &s.Seq)
	number(a, &s.TopClOrdID)
	a.flag(&s.announced.started)
	number(a, &s.announced.symbols)
	number(a, &s.announced.firms)
	a.require(s.announced.firms >= 0)
	if a.flag(&s.configured); s.configured {
		number(a, &s.cancelOnDisconnect)
		number(a, &s.throttle)
		number(a, &s.selfTrade)
		number(a, &s.priorityAcks)
	}
}

func (s *State) passTickets(a *archive, session *session, list *ticketList) {
	if !a.loading {
		a.count(list.count, list.count)
		for ref := list.first; ref != 0; ref = s.tickets[ref].next {
			resting, _ := s.matcher.Describe(ref)
			s.passTicket(a, &core.Key{ID: resting.ID, Owner: resting.Owner}, ref)
		}
		return
	}
	for range a.count(0, s.matcher.Len()) {
		var key core.Key
		s.passTicket(a, &key, 0)
		ref := s.matcher.Lookup(key)
		if !a.require(ref != 0 && s.tickets[ref].orderID == 0 && s.tickets[0].orderID != 0 &&
			SessionOf(key.Owner) == session.id && s.listOf(key.Owner) == list && int(FirmOf(key.Owner)) < len(s.firms)) {
			return
		}
		s.file(key.Owner, ref)
		session.noteMMID(s.tickets[ref].marketMaker.Canonical())
	}
}

func (s *State) passTicket(a *archive, key *core.Key, ref core.Ref) {
	t := &s.tickets[ref]
	number(a, &key.ID)
	number(a, &key.Owner)
	number(a, &t.orderID)
	number(a, &t.clOrdID)
	number(a, &t.limit)
	number(a, &t.filled)
	a.text(t.userData[:])
	a.text(t.marketMaker[:])
	a.text(t.subID[:])
	number(a, &t.side)
	number(a, &t.capacity)
	number(a, &t.position)
	if number(a, &t.flags); t.flags&hasAddOn != 0 {
		var encoded [pillar.LenOptOptionalOrderAddOn]byte
		s.addOns[ref].Append(encoded[:0])
		a.text(encoded[:])
		a.require(s.addOns[ref].Decode(encoded[:]) == nil)
	}
	if t.flags&hasExtra != 0 {
		s.passExtra(a, ref)
	}
}
