// Package client trades on a Pillar gateway: NYSE American equities (XASE),
// American options (AMXO) or Arca options (ARCO).
//
// [Dial] logs in and opens the session's streams. Requests are buffered until
// [Client.Flush]; replies come from [Client.Receive] or [Client.Poll]. Neither
// direction allocates, and both make their system calls on the caller's thread.
// Heartbeats are sent in the background.
//
// After a broken connection, [Client.Reconnect] resumes both directions at their
// sequence numbers, so that no request or reply is lost or doubled.
package client

import (
	"context"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/curb/curb/wire/pillar"
)

// Client is one session. One goroutine may send (Send, SendRaw, Flush,
// NextClOrdID and the order calls) while one other receives (Receive, Poll,
// NextSeq and Reconnect). Any goroutine may call Close and Reference.
type Client struct {
	config    Config
	options   bool
	tg, gt    pillar.StreamID
	reference Reference
	life      context.Context // ends with Close
	end       context.CancelFunc
	link      atomic.Pointer[link] // replaced under flushing

	// flushing is held for a whole flush or reconnect, never for one message.
	flushing sync.Mutex
	history  history
	stopped  error // what Receive last reported, until a Reconnect succeeds

	_   [cacheLineBytes]byte
	out sender
	_   [cacheLineBytes]byte
	in  receiver
}

// cacheLineBytes keeps the two goroutines' fields apart, prefetched pairs included.
const cacheLineBytes = 128

const (
	// How long to wait for another connection to give up TG. Dial allows for one
	// that has just closed, Reconnect for the gateway to time a dead one out.
	dialWriterWait      = time.Second
	reconnectWriterWait = 8 * time.Second

	firstBackOff = 20 * time.Millisecond
	maxBackOff   = time.Second
)

// Dial tries each address once and returns the first session that opens. The
// context bounds only the dialling. A refusal is a *StatusError.
func Dial(ctx context.Context, config Config) (*Client, error) {
	if err := config.check(); err != nil {
		return nil, err
	}
	c := &Client{config: config.withDefaults(), options: config.MIC != pillar.XASE}
	c.history = newHistory(c.config.ResendBytes)
	if err := c.connectAny(ctx, dialWriterWait); err != nil {
		return nil, err
	}
	c.life, c.end = context.WithCancel(context.Background())
	c.out = newSender(c)
	return c, nil
}

// Reconnect drops the connection and tries all addresses, with back-off, until
// one works, the context or Config.ReconnectTimeout ends, or a refusal is final.
// It resumes GT at NextSeq and resends the flushed messages that the gateway
// lacks. Flush blocks meanwhile.
//
// The gateway runs cancel-on-disconnect as usual. Nobody else may write to the
// user's TG stream between the two connections.
func (c *Client) Reconnect(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, c.config.ReconnectTimeout)
	defer cancel()
	defer context.AfterFunc(c.life, cancel)()

	c.link.Load().close(fmt.Errorf("%w: reconnecting", ErrDisconnected))
	c.flushing.Lock()
	defer c.flushing.Unlock()
	err := ErrClosed
	if c.life.Err() == nil {
		err = c.connectWithBackOff(ctx)
	}
	if c.life.Err() != nil {
		err = ErrClosed
	}
	c.stopped, c.in.err = err, err
	return err
}

func (c *Client) connectWithBackOff(ctx context.Context) error {
	for pause := firstBackOff; ; pause = min(2*pause, maxBackOff) {
		err := c.connectAny(ctx, reconnectWriterWait)
		if err == nil || !transient(err) {
			return err
		}
		select {
		case <-ctx.Done():
			return fmt.Errorf("client: gave up reconnecting: %w: %w", ctx.Err(), err)
		case <-time.After(pause):
		}
	}
}

func (c *Client) connectAny(ctx context.Context, writerWait time.Duration) error {
	var failures addressErrors
	for i, addr := range c.config.Addrs {
		err := c.connect(ctx, addr, writerWait)
		if err == nil {
			// Next time it goes last: a frozen gateway would cost a silence limit.
			c.config.Addrs = slices.Concat(c.config.Addrs[i+1:], c.config.Addrs[:i+1])
			return nil
		}
		failures = append(failures, fmt.Errorf("%s: %w", addr, err))
		if ctx.Err() != nil {
			break
		}
	}
	return failures
}

// Close drops the connection and wakes any blocked call. It neither flushes nor
// waits: only a reply shows that a request arrived.
func (c *Client) Close() error {
	c.end()
	c.link.Load().close(ErrClosed)
	c.flushing.Lock()
	defer c.flushing.Unlock()
	c.link.Load().close(ErrClosed) // a Reconnect may have just finished
	c.stopped = ErrClosed
	return nil
}

// Reference returns the session's reference data.
func (c *Client) Reference() *Reference { return &c.reference }
