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

// maxInFlight is the most requests in flight on a connection. It fits the socket's
// buffers, so that a write does not block while replies wait to be read.
const maxInFlight = 1024

// login is one session of the load.
type login struct {
	user, password string
	quotes         bool // it is a market maker in options
}

// connection is a session at one gateway. It belongs to the generator's thread.
type connection struct {
	*client.Client
	login
	name      string
	lastID    uint64
	inFlight  int
	unflushed bool
	pending   [maxInFlight]pending // by ClOrdID, which counts up

	// The venue's throttle admits len(admitAt) messages in any throttleNanos.
	throttleNanos int64
	admitAt       []int64
	oldest        int
}

// pending is a request that awaits its first reply.
type pending struct {
	clOrdID   uint64 // 0 once answered
	dueNanos  int64  // negative once given up on
	sentNanos int64
	isCancel  bool
}

func dial(ctx context.Context, addr, mic string, l login) (*connection, error) {
	const resendBytes = 4096 // it never reconnects, and a small history stays in the cache
	name := l.user + " at " + addr
	c, err := client.Dial(ctx, client.Config{Addrs: []string{addr}, User: l.user, Password: l.password, MIC: mic, ResendBytes: resendBytes})
	if err != nil {
		return nil, fmt.Errorf("%s cannot log in: %w", l.user, err)
	}
	session := c.Reference().Session()
	return &connection{
		Client: c, login: l, name: name, lastID: c.NextClOrdID(),
		throttleNanos: int64(session.ThrottleWindow) * int64(time.Millisecond), admitAt: make([]int64, session.ThrottleThreshold),
	}, nil
}

func (c *connection) full() bool { return c.pending[(c.lastID+1)%maxInFlight].clOrdID != 0 }

// exceedsThrottle counts a message, and reports whether the venue would hold it
// back if it came on time.
func (c *connection) exceedsThrottle(dueNanos int64) bool {
	if len(c.admitAt) == 0 {
		return false
	}
	exceeds := dueNanos < c.admitAt[c.oldest]
	c.admitAt[c.oldest] = dueNanos + c.throttleNanos
	c.oldest = (c.oldest + 1) % len(c.admitAt)
	return exceeds
}

// listings returns what the reference data offers to trade.
func (c *connection) listings(mic string) []client.Symbol {
	if mic == pillar.XASE {
		return c.Reference().AllSymbols()
	}
	var series []client.Symbol
	for _, s := range c.Reference().AllSeries() {
		series = append(series, client.Symbol{ID: s.Index, Name: s.Name})
	}
	return series
}

// route is where one session sends one symbol's requests.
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

// routesOf chooses a session's connection for each symbol: the first whose
// reference data lists it. Nothing else knows which gateway trades what.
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
