package load

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/curb/curb/wire/client"
	"github.com/curb/curb/wire/pillar"
)

// maxInFlight is the most unanswered requests on one connection. That many fit in a
// socket's buffers, so a write never blocks the thread that must also read the
// replies.
const maxInFlight = 1024

// login is the identity of one session.
type login struct {
	user, password string
	// quotes is set for an options market maker, which may send bulk quotes.
	quotes bool
}

// connection is one session's link to one gateway, with the requests that await a
// reply on it. Only the generator's goroutine may use it.
type connection struct {
	*client.Client
	login
	name      string
	isEcho    bool
	lastID    uint64
	inFlight  int
	unflushed bool
	// pending is indexed by ClOrdID modulo its length. ClOrdIDs count up, so it
	// needs no map.
	pending [maxInFlight]pending

	// These fields mirror the venue's throttle, which admits len(admitAt) messages
	// in any throttleNanos. admitAt is a ring of the times at which the latest
	// messages stop counting against it, and oldest indexes the earliest. It is
	// empty if there is no throttle.
	throttleNanos int64
	admitAt       []int64
	oldest        int
}

// pending is a request that awaits its first reply.
type pending struct {
	// clOrdID is 0 once the request is answered, which frees the entry.
	clOrdID uint64
	// dueNanos is negative once the request has been counted as unanswered.
	dueNanos  int64
	sentNanos int64
	isCancel  bool
}

func dial(ctx context.Context, addr string, t *Target, l login) (*connection, error) {
	// The client keeps what it sent in order to resend it after reconnecting. A
	// load never reconnects, and a small buffer stays in the CPU's cache.
	const resendBytes = 4096
	name := l.user + " at " + addr
	config := client.Config{Addrs: []string{addr}, User: l.user, Password: l.password, MIC: t.MIC, ResendBytes: resendBytes}
	if t.IsEcho {
		config.SkipReference, config.MPID = true, "CURB"
	}
	c, err := client.Dial(ctx, config)
	if err != nil {
		return nil, fmt.Errorf("%s cannot log in: %w", l.user, err)
	}
	session := c.Reference().Session()
	return &connection{
		Client: c, login: l, name: name, isEcho: t.IsEcho, lastID: c.NextClOrdID(),
		throttleNanos: int64(session.ThrottleWindow) * int64(time.Millisecond), admitAt: make([]int64, session.ThrottleThreshold),
	}, nil
}

// bytes returns about how much memory the connection takes. Each keeps its own copy of the reference data.
func (c *connection) bytes(mic string) int {
	const bufferBytes, listingBytes = 512 << 10, 512
	return bufferBytes + 8*len(c.admitAt) + listingBytes*len(c.listings(mic))
}

// full reports whether the next request must wait, because its entry in pending is
// still in use.
func (c *connection) full() bool { return c.pending[(c.lastID+1)%maxInFlight].clOrdID != 0 }

// exceedsThrottle counts a message, and reports whether the venue's throttle would
// hold it back if every message arrived when due. This lets a report blame the
// throttle for latency that would otherwise look like a slow venue.
func (c *connection) exceedsThrottle(dueNanos int64) bool {
	if len(c.admitAt) == 0 {
		return false
	}
	exceeds := dueNanos < c.admitAt[c.oldest]
	c.admitAt[c.oldest] = dueNanos + c.throttleNanos
	c.oldest = (c.oldest + 1) % len(c.admitAt)
	return exceeds
}

// listings returns what the gateway's reference data offers to trade: symbols on
// the equities market, and option series on the others.
func (c *connection) listings(mic string) []client.Symbol {
	if c.isEcho {
		return []client.Symbol{{ID: 1, Name: "ECHO"}}
	}
	if mic == pillar.XASE {
		return c.Reference().AllSymbols()
	}
	var series []client.Symbol
	for _, s := range c.Reference().AllSeries() {
		series = append(series, client.Symbol{ID: s.Index, Name: s.Name})
	}
	return series
}

// route says how one session trades one symbol: over which connection, and under
// which id.
type route struct {
	connection *connection
	symbolID   uint32
}

// firstSymbols returns up to count names. It takes them from a session's
// gateways in turn, so that each part of a partitioned venue gets load.
func firstSymbols(session []*connection, mic string, count int) (names []string) {
	type ranked struct {
		rank int
		name string
	}
	var all []ranked
	for _, c := range session {
		for rank, s := range c.listings(mic) {
			all = append(all, ranked{rank, s.Name})
		}
	}
	slices.SortStableFunc(all, func(a, b ranked) int { return a.rank - b.rank })
	seen := map[string]bool{}
	for _, s := range all {
		if !seen[s.name] && len(names) < count {
			seen[s.name], names = true, append(names, s.name)
		}
	}
	return names
}

// routesOf returns a session's route for each symbol. It chooses the first
// connection whose reference data lists the symbol, since that is a client's only
// way to learn which partition trades what.
func routesOf(session []*connection, mic string, symbols []string) ([]route, error) {
	if len(symbols) == 0 {
		return nil, errors.New("the venue lists nothing on " + mic)
	}
	listed := map[string]route{}
	for _, c := range slices.Backward(session) {
		for _, s := range c.listings(mic) {
			listed[s.Name] = route{c, s.ID}
		}
	}
	routes := make([]route, len(symbols))
	for i, name := range symbols {
		var found bool
		if routes[i], found = listed[name]; !found {
			return nil, fmt.Errorf("no gateway lists %q on %s for %s", name, mic, session[0].user)
		}
	}
	return routes, nil
}
