package gateway

import (
	"context"
	"errors"
	"io"
	"net/netip"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/curb/curb/internal/seats"
	"github.com/curb/curb/internal/thread"
	"github.com/curb/curb/internal/venue"
)

// maxOffenders bounds the users and addresses whose failures are counted.
const maxOffenders = 1 << 14

// Greeter reads a new connection's login in one protocol, and has the Door judge it. An
// error means that the client has gone.
type Greeter func(client io.Reader, from netip.Addr, door *Door) (Greeting, error)

// Visitor is a client whose login may have to wait its turn. The reader that a Greeter is given is
// one, unless nothing can happen to it meanwhile.
type Visitor interface {
	// Queue says that the login has been read and now waits. The context ends if it must stop waiting.
	Queue() context.Context
	// Gone reports whether the client has given up.
	Gone() bool
}

// Login is what a client says of itself, and where it is.
type Login struct {
	User, Password, Market string
	From                   netip.Addr
	// Visitor may be nil.
	Visitor Visitor
}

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
	ErrBusy      = errors.New("too many passwords are waiting to be checked")
)

// Door checks logins, and counts the connections that have passed. Any goroutine may call
// it, but no loop may call Admit, which can wait for seconds.
type Door struct {
	venue   *venue.Venue
	clock   *thread.Clock
	users   map[string]venue.SessionID
	hashers *hashers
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
		venue: v, clock: clock, users: map[string]venue.SessionID{}, hashers: newHashers(clock),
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
func (d *Door) Admit(login Login) (venue.SessionID, error) {
	who := offender{d.users[login.User], login.From}
	check := d.check
	// A plain password costs nothing to check, and nor does a user that is unknown or locked out.
	if who.session != 0 && d.venue.Sessions[who.session-1].Password == "" && !d.isLocked(who) {
		check = d.checkInTurn
	}
	if err := check(who, login); err != nil {
		return 0, err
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

func (d *Door) check(who offender, login Login) error {
	if d.isLocked(who) {
		return ErrLockedOut
	}
	if who.session != 0 {
		if s := &d.venue.Sessions[who.session-1]; s.CheckPassword(login.Password) && strings.EqualFold(login.Market, s.Market.String()) {
			return nil
		}
	}
	d.noteFailure(who)
	return ErrBadLogin
}

// checkInTurn is check for a password that has to be hashed. It spends nothing on a client that has
// gone while it waited.
func (d *Door) checkInTurn(who offender, login Login) (err error) {
	ctx := context.Background()
	if login.Visitor != nil {
		ctx = login.Visitor.Queue()
	}
	t, waits := d.hashers.join(who.session, seats.SourceOf(who.from))
	if waits && !d.hashers.await(ctx, t) {
		return ErrBusy
	}
	defer func() { d.hashers.finish(t, err == nil) }()
	if waits && login.Visitor != nil && login.Visitor.Gone() {
		return ErrBusy
	}
	return d.check(who, login)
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
