package gateway

import (
	"errors"
	"io"
	"net/netip"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/curb/curb/internal/thread"
	"github.com/curb/curb/internal/venue"
)

const (
	// maxHashers bounds the memory and CPU that password checks take at once.
	maxHashers = 2
	// maxOffenders bounds the users and addresses whose failures are counted.
	maxOffenders = 1 << 14
)

// Greeter reads a new connection's login in one protocol, and has the Door judge it. An
// error means that the client has gone.
type Greeter func(client io.Reader, from netip.Addr, door *Door) (Greeting, error)

// Greeting is the outcome of a login.
type Greeting struct {
	// User is the name that the client gave.
	User string
	// Conn is set if the client is admitted, as Session.
	Conn    *Conn
	Session venue.SessionID
	// Otherwise Refusal is the answer to send it, and Why says the same for the log.
	Refusal []byte
	Why     string
}

// The reasons for which the Door refuses a login.
var (
	ErrBadLogin  = errors.New("the user, password or market is wrong")
	ErrLockedOut = errors.New("the user is locked out")
	ErrFull      = errors.New("the venue has as many connections as it may")
)

// Door checks logins, and counts the connections that have passed. Any goroutine may call
// it, but no loop may call Admit, which can take tens of milliseconds.
type Door struct {
	venue   *venue.Venue
	clock   *thread.Clock
	users   map[string]venue.SessionID
	hashers chan struct{}
	// lockedUntil is by session. Loops set it, so it takes no lock.
	lockedUntil []atomic.Int64
	connections atomic.Int64

	mu        sync.Mutex
	offenders map[offender]*offence
}

// offender is a user at one address. Failed logins count against that pair, so that a
// stranger cannot lock the real user out.
type offender struct {
	session venue.SessionID
	from    netip.Addr
}

// offence counts the failed logins that lead to a lock-out.
type offence struct {
	failures    int
	lockedUntil int64
}

// NewDoor returns the door of a venue whose sessions have their passwords.
func NewDoor(v *venue.Venue, clock *thread.Clock) *Door {
	d := &Door{
		venue: v, clock: clock, users: map[string]venue.SessionID{}, hashers: make(chan struct{}, maxHashers),
		lockedUntil: make([]atomic.Int64, len(v.Sessions)+1), offenders: map[offender]*offence{},
	}
	for i := range v.Sessions {
		if !v.Sessions[i].Retired {
			d.users[v.Sessions[i].User] = venue.SessionID(i + 1)
		}
	}
	return d
}

// Admit returns the session that a login opens. The caller must call Leave once that
// connection has gone.
func (d *Door) Admit(user, password, market string, from netip.Addr) (venue.SessionID, error) {
	who := offender{d.users[user], from}
	if d.isLocked(who) {
		return 0, ErrLockedOut
	}
	if who.session == 0 || !d.checkPassword(who, password) || !strings.EqualFold(market, d.venue.Sessions[who.session-1].Market.String()) {
		d.noteFailure(who)
		return 0, ErrBadLogin
	}
	if d.connections.Add(1) > int64(d.venue.Limits.Connections) {
		d.Leave()
		return 0, ErrFull
	}
	return who.session, nil
}

// Leave counts out a connection that Admit counted in.
func (d *Door) Leave() { d.connections.Add(-1) }

// Connections returns how many are logged in.
func (d *Door) Connections() int { return int(d.connections.Load()) }

func (d *Door) checkPassword(who offender, password string) bool {
	d.hashers <- struct{}{}
	defer func() { <-d.hashers }()
	// Other tries may have failed while this one waited its turn.
	return !d.isLocked(who) && d.venue.Sessions[who.session-1].CheckPassword(password)
}

func (d *Door) isLocked(who offender) bool {
	d.mu.Lock()
	defer d.mu.Unlock()
	now, o := d.clock.Now(), d.offenders[who]
	return now < d.lockedUntil[who.session].Load() || o != nil && now < o.lockedUntil
}

func (d *Door) noteFailure(who offender) {
	d.mu.Lock()
	defer d.mu.Unlock()
	o := d.offenders[who]
	if o == nil {
		for other := range d.offenders {
			if len(d.offenders) < maxOffenders {
				break
			}
			delete(d.offenders, other)
		}
		o = &offence{}
		d.offenders[who] = o
	}
	if o.failures++; o.failures >= d.venue.Gateway.LockoutAfter {
		*o = offence{lockedUntil: d.clock.Now() + int64(d.venue.Gateway.Lockout)}
	}
}

func (d *Door) lockOut(id venue.SessionID) {
	d.lockedUntil[id].Store(d.clock.Now() + int64(d.venue.Gateway.Lockout))
}
