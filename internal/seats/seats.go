// Package seats shares a limited number of connections among peers that have not proved who they
// are. A server that turned newcomers away when it was full could be shut by anyone who opened
// enough connections and did nothing. Here the newcomer gets in, and another connection goes.
package seats

import (
	"net"
	"net/netip"
	"slices"
	"sync"
	"syscall"
	"time"
)

// Source is where a connection comes from, as far as that tells one party from another: an IPv4
// address, or an IPv6 network, all of whose addresses one host may use. Unix sockets share the zero value.
type Source netip.Prefix

// SourceOf returns the source of an address.
func SourceOf(addr netip.Addr) Source {
	const networkBits = 64
	addr = addr.Unmap()
	prefix, _ := addr.Prefix(min(addr.BitLen(), networkBits))
	return Source(prefix)
}

// PeerOf returns the address at a connection's other end. A Unix socket has none.
func PeerOf(conn net.Conn) netip.Addr {
	addr, _ := conn.RemoteAddr().(*net.TCPAddr)
	return addr.AddrPort().Addr().Unmap()
}

// Room is a number of seats. When it is full, a newcomer takes the seat of the connection that has
// been idle longest, among those of the source that has the most. Any goroutine may call it.
type Room struct {
	size  int
	grace time.Duration

	mu      sync.Mutex
	seats   []*Seat // oldest first
	parties map[Source]*party
	trusted int
}

// party is the connections of one source.
type party struct {
	source Source
	seats  int
}

// Seat is one connection's place in a Room. Any goroutine may call it, also after it is lost.
type Seat struct {
	room            *Room
	party           *party // nil once the seat is given up or lost
	evict           func()
	entered, active time.Time
	trusted, held   bool
}

// NewRoom returns a room of size seats, or of an eighth of the files that the process may open if
// that is less, so that strangers cannot use those up. A connection keeps its seat for at least
// grace, in which it can say what it wants however fast others arrive.
func NewRoom(size int, grace time.Duration) *Room {
	var files syscall.Rlimit
	if syscall.Getrlimit(syscall.RLIMIT_NOFILE, &files) == nil {
		size = int(min(uint64(size), max(files.Cur/8, 1)))
	}
	return &Room{size: size, grace: grace, parties: map[Source]*party{}}
}

// Enter seats a connection, and may wait for up to the room's grace to do so. evict is called if the
// connection loses its seat, and must end it. Enter returns nil if every seat is held.
func (r *Room) Enter(from netip.Addr, evict func()) *Seat {
	r.mu.Lock()
	loser := r.loser()
	if loser != nil && time.Since(loser.entered) < r.grace {
		r.mu.Unlock()
		time.Sleep(r.grace - time.Since(loser.entered))
		r.mu.Lock()
		loser = r.loser()
	}
	if loser != nil {
		r.remove(loser)
		defer loser.evict() // outside the lock
	}
	defer r.mu.Unlock()
	if len(r.seats) == r.size {
		return nil
	}
	source, now := SourceOf(from), time.Now()
	if r.parties[source] == nil {
		r.parties[source] = &party{source: source}
	}
	s := &Seat{room: r, party: r.parties[source], evict: evict, entered: now, active: now}
	s.party.seats++
	r.seats = append(r.seats, s)
	return s
}

// loser returns the seat that a newcomer takes, or nil if one is free or all are held.
func (r *Room) loser() (loser *Seat) {
	if len(r.seats) < r.size {
		return nil
	}
	graceBegan := time.Now().Add(-r.grace)
	// The seats are in order of entry, so this says whether most are past their grace.
	mostlyOld := !r.seats[r.size/2].entered.After(graceBegan)
	for _, s := range r.seats {
		if !s.held && (loser == nil || r.goesBefore(s, loser, graceBegan, mostlyOld)) {
			loser = s
		}
	}
	return loser
}

// goesBefore reports whether a is to lose its seat rather than b. Waiting for a grace to end keeps
// every later arrival waiting too. So neither trust nor a source's share may narrow the choice to a
// few newcomers: about half of the room can always change hands in each grace.
func (r *Room) goesBefore(a, b *Seat, graceBegan time.Time, mostlyOld bool) bool {
	aIsNew, bIsNew := a.entered.After(graceBegan), b.entered.After(graceBegan)
	switch {
	case a.trusted != b.trusted && r.trusted <= r.size/2:
		return b.trusted
	case aIsNew != bIsNew && (mostlyOld || a.party.seats == b.party.seats):
		return bIsNew
	case a.party.seats != b.party.seats:
		return a.party.seats > b.party.seats
	}
	return a.active.Before(b.active)
}

func (r *Room) remove(s *Seat) {
	if s.party.seats--; s.party.seats == 0 {
		delete(r.parties, s.party.source)
	}
	if s.party = nil; s.trusted {
		r.trusted--
	}
	at := slices.Index(r.seats, s)
	r.seats = slices.Delete(r.seats, at, at+1)
}

// change runs f under the room's lock, unless the seat is gone.
func (s *Seat) change(f func()) {
	s.room.mu.Lock()
	defer s.room.mu.Unlock()
	if s.party != nil {
		f()
	}
}

// Leave gives the seat up.
func (s *Seat) Leave() { s.change(func() { s.room.remove(s) }) }

// Touch notes that the connection is in use.
func (s *Seat) Touch() { s.change(func() { s.active = time.Now() }) }

// Trust has the connection outlast those that have shown no sign of being real clients.
func (s *Seat) Trust() {
	s.change(func() {
		if !s.trusted {
			s.trusted = true
			s.room.trusted++
		}
	})
}

// Hold keeps the seat from being taken at all, or ends that.
func (s *Seat) Hold(held bool) { s.change(func() { s.held = held }) }
