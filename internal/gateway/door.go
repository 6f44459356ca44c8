package gateway

import (
	"net/netip"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/curb/curb/internal/thread"
	"github.com/curb/curb/internal/venue"
	"github.com/curb/curb/wire/pillar"
)

const (
	// maxHashers bounds the memory and CPU that password checks take at once.
	maxHashers = 2
	// maxOffenders bounds the users and addresses whose failures are counted.
	maxOffenders = 1 << 14
)

// Door checks logins. Any goroutine but a loop's may call Admit, which can take
// tens of milliseconds.
type Door struct {
	venue   *venue.Venue
	clock   *thread.Clock
	users   map[string]venue.SessionID
	hashers chan struct{}
	// lockedUntil is by session. Loops set it, so it takes no lock.
	lockedUntil []atomic.Int64

	mu        sync.Mutex
	offenders map[offender]*offence
}

// Failed logins count against a user from one address, so that a stranger
// cannot lock the real user out.
type offender struct {
	session venue.SessionID
	from    netip.Addr
}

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

// Admit returns the session that a Login opens, or the status that refuses it.
func (d *Door) Admit(m *pillar.Login, from netip.Addr) (venue.SessionID, pillar.StreamStatus) {
	if m.Version.String() != pillar.Version {
		return 0, pillar.StatusInvalidVersion
	}
	who := offender{d.users[m.Username.String()], from}
	if d.isLocked(who) {
		return 0, pillar.StatusDenialOfService
	}
	if who.session != 0 {
		settings := &d.venue.Sessions[who.session-1]
		d.hashers <- struct{}{}
		// Others may have failed while this one waited its turn.
		ok := !d.isLocked(who) && settings.CheckPassword(m.Password.String())
		<-d.hashers
		if ok && strings.EqualFold(m.MIC.String(), settings.Market.String()) {
			return who.session, pillar.StatusOK
		}
	}
	d.noteFailure(who)
	return 0, pillar.StatusInvalidLogin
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
