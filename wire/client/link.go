package client

import (
	"errors"
	"fmt"
	"io"
	"math"
	"sync"
	"sync/atomic"
	"time"

	"github.com/curb/curb/wire/pillar"
)

const (
	// readBufferBytes holds the longest frame that a 16-bit length allows, with
	// room left for a large read.
	readBufferBytes = 256 << 10
	// readSlices is how often in one silence limit a waiting reader wakes to check it.
	readSlices = 5
)

// link is one connection: framing, liveness in both directions, and the first
// cause of its failure. Any goroutine may call write, fail, failure and close;
// the rest belongs to the receiving goroutine.
type link struct {
	transport transport
	writing   sync.Mutex // keeps a heartbeat out of the middle of a batch
	cause     atomic.Pointer[error]
	failed    chan struct{}

	silenceLimit time.Duration
	silentSince  time.Time // zero while reads find something
	buffer       []byte
	unread       []byte // the part of buffer that is not yet split
}

func newLink(t transport, silenceLimit time.Duration) *link {
	buffer := prefaulted(readBufferBytes, readBufferBytes)[:readBufferBytes]
	return &link{
		transport: t, failed: make(chan struct{}),
		silenceLimit: silenceLimit, buffer: buffer,
	}
}

// fail ends the link, wakes whoever is blocked on it, and returns the first cause.
func (l *link) fail(cause error) error {
	if l.cause.CompareAndSwap(nil, &cause) {
		close(l.failed)
		l.transport.interrupt()
	}
	return l.failure()
}

func (l *link) failure() error {
	if cause := l.cause.Load(); cause != nil {
		return *cause
	}
	return nil
}

func (l *link) close(cause error) {
	_ = l.fail(cause) // an earlier cause was reported when it arose
	l.transport.close()
}

func (l *link) write(b []byte) error {
	l.writing.Lock()
	defer l.writing.Unlock()
	if err := l.transport.write(b); err != nil {
		return l.fail(fmt.Errorf("%w: %w", ErrDisconnected, err))
	}
	return nil
}

// sendHeartbeats runs on a goroutine of its own until the link fails.
func (l *link) sendHeartbeats(every time.Duration) {
	heartbeat := new(pillar.Heartbeat).Append(nil)
	ticker := time.NewTicker(every)
	defer ticker.Stop()
	for {
		select {
		case <-l.failed:
			return
		case <-ticker.C:
			if l.write(heartbeat) != nil {
				return
			}
		}
	}
}

// nextFrame returns the next frame already read, or nil. It is valid until fill.
func (l *link) nextFrame() ([]byte, error) {
	frame, rest, err := pillar.Split(l.unread, math.MaxUint16)
	if err != nil {
		return nil, fmt.Errorf("%w: %w", ErrProtocol, err)
	}
	l.unread = rest
	return frame, nil
}

// fill reads once. Silence counts only when a read finds nothing, so a caller
// that was busy for a long time does not blame the gateway.
func (l *link) fill(wait time.Duration) error {
	kept := copy(l.buffer, l.unread)
	wait = max(min(wait, l.silenceLimit/readSlices), 0)
	n, err := l.transport.read(l.buffer[kept:], wait)
	l.unread = l.buffer[:kept+n]
	switch {
	case n > 0:
		l.silentSince = time.Time{}
	case errors.Is(err, io.EOF):
		return l.fail(fmt.Errorf("%w: the gateway closed it", ErrDisconnected))
	case err != nil:
		return l.fail(fmt.Errorf("%w: %w", ErrDisconnected, err))
	case l.silentSince.IsZero():
		l.silentSince = time.Now().Add(-wait)
	case time.Since(l.silentSince) >= l.silenceLimit:
		return l.fail(fmt.Errorf("%w: the gateway was silent for %v", ErrDisconnected, l.silenceLimit))
	}
	return nil
}

// prefaulted returns an empty buffer whose first touchBytes are backed by
// memory, to keep page faults out of measured latencies.
func prefaulted(touchBytes, capacity int) []byte {
	const pageBytes = 4096
	b := make([]byte, capacity)
	for i := 0; i < touchBytes; i += pageBytes {
		b[i] = 1
	}
	return b[:0]
}
