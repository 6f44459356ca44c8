package cluster

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/curb/curb/internal/replica"
	"github.com/curb/curb/internal/thread"
)

// A member keeps two connections, to different servers. A server that falls silent looks just like one
// that is busy, and takes seconds to be found out. With a second connection nothing has to wait for that.
const connections = 2

const (
	minPayloadBytes = max(replica.MinChunkBytes, minObjectChunkBytes) + envelopeBytes
	// requestTimeout bounds one request to JetStream with its repeats, and retryPause precedes the next.
	requestTimeout = 2 * time.Second
	retryPause     = 50 * time.Millisecond

	// tendInterval is how often the connections are looked at. While they cannot be kept apart, as when
	// only one server can be reached, it doubles up to maxTendInterval.
	tendInterval    = 250 * time.Millisecond
	maxTendInterval = 8 * time.Second
)

// connection is one way to NATS. The NATS client moves it to another server when its own is lost.
type connection struct {
	*nats.Conn
	js jetstream.JetStream
	// These repeat what Conn knows, because Conn holds its lock for as long as a dial takes.
	up, closed atomic.Bool
}

func (n *Node) connectOptions() ([]nats.Option, error) {
	c := &n.config
	options := []nats.Option{
		nats.Name("curb"), nats.DontRandomize(), nats.MaxReconnects(-1), nats.ReconnectWait(100 * time.Millisecond),
		nats.ReconnectJitter(retryPause, retryPause), nats.PingInterval(time.Second), nats.MaxPingsOutstanding(2),
		// Every write is tried again by its caller, so none is kept while disconnected.
		nats.ReconnectBufSize(-1), nats.FlusherTimeout(requestTimeout), nats.Timeout(requestTimeout),
		nats.ErrorHandler(func(_ *nats.Conn, _ *nats.Subscription, err error) {
			n.warn("NATS reports an error", n.servers.withoutAddress(err))
		}),
	}
	if c.Credentials != "" {
		options = append(options, nats.UserCredentials(c.Credentials))
	}
	if c.NKey != "" {
		option, err := nats.NkeyOptionFromSeed(c.NKey)
		if err != nil {
			return nil, err
		}
		options = append(options, option)
	}
	if c.CA != "" {
		options = append(options, nats.RootCAs(c.CA))
	}
	if c.Cert != "" {
		options = append(options, nats.ClientCert(c.Cert, c.Key))
	}
	return options, nil
}

// connect dials both connections at once, from different places in the list, and returns as soon as
// either is made.
func (n *Node) connect() (err error) {
	first, dialed := rand.IntN(len(n.servers)), make(chan error, connections)
	for slot := range connections {
		n.workers.Go(func() {
			dialed <- n.dial(slot, first+slot)
			n.tend(slot, first+slot)
		})
	}
	for range connections {
		if err = <-dialed; err == nil {
			return nil
		}
	}
	return err
}

// dial fills one of the slots, trying the servers in turn from the given one.
func (n *Node) dial(slot, server int) error {
	options, err := n.connectOptions()
	if err != nil {
		return err
	}
	c := &connection{}
	c.up.Store(true)
	c.Conn, err = nats.Connect(n.servers.from(server), append(options,
		nats.DisconnectErrHandler(func(*nats.Conn, error) { c.up.Store(false); n.disconnected.note() }),
		nats.ReconnectHandler(func(*nats.Conn) { c.up.Store(true) }),
		nats.ClosedHandler(func(conn *nats.Conn) { c.closed.Store(true); n.endIfAllClosed(conn.LastError()) }),
	)...)
	if err != nil {
		return n.servers.withoutAddress(err)
	}
	payloadBytes := c.MaxPayload()
	if c.js, err = jetstream.New(c.Conn); err == nil && payloadBytes < minPayloadBytes {
		err = fmt.Errorf("the server's max_payload is %d bytes, and curb needs %d", payloadBytes, minPayloadBytes)
	}
	if err != nil {
		c.SetClosedHandler(nil)
		c.Close()
		return err
	}
	n.payloadBytes.CompareAndSwap(0, payloadBytes)
	n.conns[slot].Store(c)
	return nil
}

func (n *Node) endIfAllClosed(cause error) {
	for slot := range n.conns {
		if c := n.conns[slot].Load(); c != nil && !c.closed.Load() {
			return
		}
	}
	n.end(errors.Join(errors.New("NATS has closed the connection for good"), n.servers.withoutAddress(cause)))
}

// tend keeps a slot filled, and its connection off the other's server, until the member leaves.
func (n *Node) tend(slot, server int) {
	for wait := tendInterval; thread.Sleep(n.life, wait); {
		c, other := n.conns[slot].Load(), n.conns[(slot+1)%connections].Load()
		switch {
		case c == nil || c.closed.Load():
			if err := n.dial(slot, server); err != nil {
				n.warn("there is no second connection to NATS", err)
			}
		case int(n.preferred.Load()) != slot && sameServer(c, other):
			_ = c.ForceReconnect() // to the next server that it knows of
		default:
			wait = tendInterval
			continue
		}
		wait = min(2*wait, maxTendInterval)
	}
}

func sameServer(a, b *connection) bool {
	if b == nil || !a.up.Load() || !b.up.Load() {
		return false
	}
	id := a.ConnectedServerId()
	return id != "" && id == b.ConnectedServerId()
}

// isolatedFor returns how long this process has had no connection to any server, or 0 if it has one.
func (n *Node) isolatedFor() time.Duration {
	for slot := range n.conns {
		if c := n.conns[slot].Load(); c != nil && c.up.Load() {
			return 0
		}
	}
	return n.disconnected.since()
}

func (n *Node) disconnect() {
	for slot := range n.conns {
		if c := n.conns[slot].Load(); c != nil {
			c.Close()
		}
	}
}

// moment is the time of an event, on the monotonic clock. Any goroutine may call it.
type moment struct{ nanos atomic.Int64 }

var epoch = time.Now()

func (m *moment) note()                { m.nanos.Store(int64(time.Since(epoch))) }
func (m *moment) since() time.Duration { return time.Since(epoch) - time.Duration(m.nanos.Load()) }

// retry calls try until it succeeds or ctx ends, and then returns its last error.
func retry(ctx context.Context, try func() error) error {
	for {
		if err := try(); err == nil || !thread.Sleep(ctx, retryPause) {
			return err
		}
	}
}
